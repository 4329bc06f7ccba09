//! Which frames are rigidly joined at some instant of a task.

use nalgebra::{Isometry3, Point3, Vector3};
use taskc_ir::{Base, Condition, Drive, FrameId, JointId, Place, Region, Tolerance, Vector, WORLD, World};

use crate::placement::to_isometry;

pub(super) struct Stance<'w> {
    pub world: &'w World,
    pub tolerance: &'w Tolerance,
    /// The frames of the objects that may have been hung elsewhere.
    pub loose: Vec<FrameId>,
}

/// A pose on a rigid group of frames, which is named by its topmost one.
#[derive(Clone, Copy)]
pub(super) struct Rigid {
    pub root: FrameId,
    pub pose: Isometry3<f64>,
}

/// A constraint that puts the origin of `point` in a region.
pub(super) struct PointIn {
    pub point: Rigid,
    pub anchor: Rigid,
    pub region: Region,
}

impl Rigid {
    pub fn origin(&self) -> Point3<f64> {
        self.pose.translation.vector.into()
    }
}

impl Stance<'_> {
    /// The value of a joint that nothing moves.
    pub fn held(&self, joint: JointId) -> Option<f64> {
        let joint = &self.world.joints[joint];
        match joint.drive {
            Drive::Held => Some(joint.start),
            Drive::Mimic { leader, factor, offset } => self.held(leader).map(|leader| factor * leader + offset),
            Drive::Planned | Drive::Gripper | Drive::Passive | Drive::Curve { .. } | Drive::Timed { .. } => None,
        }
    }

    /// `parent_from_frame`, if it cannot change.
    fn fixed(&self, id: FrameId) -> Option<Isometry3<f64>> {
        if id == WORLD || self.loose.contains(&id) {
            return None;
        }
        crate::placement::in_parent(self.world, id, |joint| self.held(joint))
    }

    pub fn on_frame(&self, mut root: FrameId, mut pose: Isometry3<f64>) -> Rigid {
        while let Some(parent_from_root) = self.fixed(root) {
            (root, pose) = (self.world.frames[root].parent, parent_from_root * pose);
        }
        Rigid { root, pose }
    }

    /// `None` for a place that no rigid group carries.
    pub fn rigid(&self, place: &Place) -> Option<Rigid> {
        let Rigid { root, pose } = match &place.base {
            Base::Frame(frame) => self.on_frame(*frame, Isometry3::identity()),
            Base::Chosen(_) => return None,
            Base::Initial(frozen) => self.rigid(frozen).filter(|frozen| frozen.root == WORLD)?,
            Base::Mixed { origin, axes } => {
                let (origin, axes) = self.rigid(origin).zip(self.rigid(axes)).filter(|(a, b)| a.root == b.root)?;
                Rigid { pose: Isometry3::from_parts(origin.pose.translation, axes.pose.rotation), ..origin }
            }
        };
        Some(Rigid { root, pose: pose * to_isometry(&place.offset) })
    }

    /// The rigid group that a direction turns with, and the direction in that group's frame.
    pub fn direction(&self, feature: &Vector) -> Option<(FrameId, Vector3<f64>)> {
        let Vector::Direction { of, axis } = feature else { return None };
        self.rigid(of).map(|of| (of.root, of.pose.rotation * Vector3::from(*axis)))
    }

    pub fn point_in(&self, condition: &Condition) -> Option<PointIn> {
        let (point, anchor, region) = match condition {
            Condition::Vector { feature: Vector::Position(point), anchor, region } => (point, anchor, region.clone()),
            Condition::Pose { frame, anchor, xyz, .. } => (frame, anchor, Region::Box(*xyz)),
            _ => return None,
        };
        Some(PointIn { point: self.rigid(point)?, anchor: self.rigid(anchor)?, region })
    }
}
