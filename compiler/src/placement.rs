//! Poses that may still wait for the frame that they lie in.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};
use taskc_ir::{Base, Frame, FrameId, JointId, JointKind, Place, Pose, World};

/// A frame in its parent, with its joint, if it has one, at the `value` that that has.
pub(crate) fn in_parent(
    world: &World,
    frame: FrameId,
    value: impl Fn(JointId) -> Option<f64>,
) -> Option<Isometry3<f64>> {
    let Frame { origin, motion, .. } = &world.frames[frame];
    let Some(motion) = motion else { return Some(to_isometry(origin)) };
    let step = Vector3::from(motion.axis) * value(motion.joint)?;
    let slides = world.joints[motion.joint].kind == JointKind::Prismatic;
    Some(to_isometry(origin) * if slides { step.into() } else { Isometry3::rotation(step) })
}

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
    let across = Vector3::z().cross(&axis).try_normalize(0.0).unwrap_or(Vector3::x());
    Isometry3::rotation(across * axis.xy().norm().atan2(axis.z))
}
