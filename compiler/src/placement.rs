//! Poses that may still wait for the frame that they lie in.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};
use taskc_ir::{Base, Frame, FrameId, JointId, JointKind, Place, Pose, World};

/// With the frame's joint, if it has one, at `joint_value`. `None` if that is not known.
pub(crate) fn parent_from_frame(
    world: &World,
    frame: FrameId,
    joint_value: impl Fn(JointId) -> Option<f64>,
) -> Option<Isometry3<f64>> {
    let Frame { origin, motion, .. } = &world.frames[frame];
    let parent_from_joint = to_isometry(origin);
    let Some(motion) = motion else { return Some(parent_from_joint) };

    let displacement = Vector3::from(motion.axis) * joint_value(motion.joint)?;
    let joint_from_frame = match world.joints[motion.joint].kind {
        JointKind::Prismatic => displacement.into(),
        _ => Isometry3::rotation(displacement),
    };
    Some(parent_from_joint * joint_from_frame)
}

/// A [`Place`] whose base may still be open.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Placement {
    /// `None` until an `at` or the enclosing declaration gives it.
    pub base: Option<Base>,
    pub offset: Isometry3<f64>,
}

impl Placement {
    pub fn loose(offset: Isometry3<f64>) -> Self {
        Self { base: None, offset }
    }

    /// Lies in `enclosing` unless it was placed.
    pub fn or_in(self, enclosing: FrameId) -> Place {
        Place { base: self.base.unwrap_or(Base::Frame(enclosing)), offset: to_pose(&self.offset) }
    }
}

impl Default for Placement {
    fn default() -> Self {
        Self::loose(Isometry3::identity())
    }
}

impl From<Place> for Placement {
    fn from(place: Place) -> Self {
        Self { offset: to_isometry(&place.offset), base: Some(place.base) }
    }
}

impl From<FrameId> for Placement {
    fn from(frame: FrameId) -> Self {
        Place::from(frame).into()
    }
}

pub(crate) fn to_pose(isometry: &Isometry3<f64>) -> Pose {
    Pose { xyz: isometry.translation.vector.into(), quat: isometry.rotation.coords.into() }
}

pub(crate) fn to_isometry(pose: &Pose) -> Isometry3<f64> {
    Isometry3::from_parts(pose.xyz.into(), UnitQuaternion::new_unchecked(Quaternion::from(pose.quat)))
}

/// `place`, moved by `offset` in its own frame.
pub(crate) fn shifted(place: Place, offset: &Isometry3<f64>) -> Place {
    Place { offset: to_pose(&(to_isometry(&place.offset) * offset)), base: place.base }
}

/// A rotation that takes z to the unit vector `axis`.
pub(crate) fn z_along(axis: Vector3<f64>) -> Isometry3<f64> {
    // If `axis` is along z, any axis across it will do.
    let across = Vector3::z().cross(&axis).try_normalize(0.0).unwrap_or(Vector3::x());
    Isometry3::rotation(across * axis.xy().norm().atan2(axis.z))
}
