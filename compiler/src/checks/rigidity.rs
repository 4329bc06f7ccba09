//! Which frames are rigidly joined at some instant of a task.
//!
//! Frames between which nothing can move form a rigid group. A group is named by its topmost frame, its root.

use nalgebra::{Isometry3, Point3, Vector3};
use taskc_ir::{Base, Condition, Drive, FrameId, JointId, Place, Region, Tolerance, Vector, WORLD, World};

use crate::placement::{parent_from_frame, to_isometry};

pub(super) struct Rigidity<'w> {
    pub world: &'w World,
    pub tolerance: &'w Tolerance,
    /// The frames of the objects that may have been hung elsewhere.
    pub detached: Vec<FrameId>,
}

/// A pose that is fixed in a rigid group.
#[derive(Clone, Copy)]
pub(super) struct GroupPose {
    pub root: FrameId,
    pub in_root: Isometry3<f64>,
}

/// A unit vector that is fixed in a rigid group.
#[derive(Clone, Copy)]
pub(super) struct GroupDirection {
    pub root: FrameId,
    pub in_root: Vector3<f64>,
}

/// A constraint that puts the origin of `point` in a region around `anchor`.
pub(super) struct PointInRegion {
    pub point: GroupPose,
    pub anchor: GroupPose,
    pub region: Region,
}

impl GroupPose {
    pub fn origin(&self) -> Point3<f64> {
        self.in_root.translation.vector.into()
    }

    pub fn direction(&self, axis: Vector3<f64>) -> GroupDirection {
        GroupDirection { root: self.root, in_root: self.in_root.rotation * axis }
    }
}

impl Rigidity<'_> {
    /// The value of a joint that nothing moves.
    pub fn fixed_value(&self, joint: JointId) -> Option<f64> {
        let joint = &self.world.joints[joint];
        match joint.drive {
            Drive::Held => Some(joint.start),
            Drive::Mimic { leader, factor, offset } => self.fixed_value(leader).map(|leader| factor * leader + offset),
            Drive::Planned | Drive::Gripper | Drive::Passive | Drive::Curve { .. } | Drive::Timed { .. } => None,
        }
    }

    /// `None` if it can change.
    fn fixed_parent_from_frame(&self, frame: FrameId) -> Option<Isometry3<f64>> {
        if frame == WORLD || self.detached.contains(&frame) {
            return None;
        }
        parent_from_frame(self.world, frame, |joint| self.fixed_value(joint))
    }

    /// A pose that is given in `frame`, in the root of that frame's group.
    pub fn lift(&self, frame: FrameId, in_frame: Isometry3<f64>) -> GroupPose {
        let mut pose = GroupPose { root: frame, in_root: in_frame };
        while let Some(parent_from_root) = self.fixed_parent_from_frame(pose.root) {
            pose = GroupPose { root: self.world.frames[pose.root].parent, in_root: parent_from_root * pose.in_root };
        }
        pose
    }

    /// `None` for a place that no rigid group carries.
    pub fn pose(&self, place: &Place) -> Option<GroupPose> {
        let base = match &place.base {
            Base::Frame(frame) => self.lift(*frame, Isometry3::identity()),
            Base::Chosen(_) => return None,
            // Where something was is known only if it never moves.
            Base::Initial(frozen) => self.pose(frozen).filter(|frozen| frozen.root == WORLD)?,
            Base::Mixed { origin, axes } => {
                let origin = self.pose(origin)?;
                let axes = self.pose(axes).filter(|axes| axes.root == origin.root)?;
                let in_root = Isometry3::from_parts(origin.in_root.translation, axes.in_root.rotation);
                GroupPose { root: origin.root, in_root }
            }
        };
        Some(GroupPose { root: base.root, in_root: base.in_root * to_isometry(&place.offset) })
    }

    /// `None` if it can change.
    pub fn anchor_from_place(&self, anchor: &Place, place: &Place) -> Option<Isometry3<f64>> {
        let place = self.pose(place)?;
        let anchor = self.pose(anchor)?;
        (place.root == anchor.root).then(|| anchor.in_root.inv_mul(&place.in_root))
    }

    pub fn direction(&self, feature: &Vector) -> Option<GroupDirection> {
        let Vector::Direction { of, axis } = feature else { return None };
        Some(self.pose(of)?.direction(Vector3::from(*axis)))
    }

    pub fn point_in_region(&self, condition: &Condition) -> Option<PointInRegion> {
        let (point, anchor, region) = match condition {
            Condition::Vector { feature: Vector::Position(point), anchor, region } => (point, anchor, region.clone()),
            Condition::Pose { frame, anchor, xyz, .. } => (frame, anchor, Region::Box(*xyz)),
            _ => return None,
        };
        Some(PointInRegion { point: self.pose(point)?, anchor: self.pose(anchor)?, region })
    }
}
