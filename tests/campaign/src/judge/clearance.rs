//! Where `clearance:` gives way: for two parts that are closer at an end of a step, and only near that end.

use crate::geometry::Pose;
use crate::model::{FrameId, JointKind, Role, State, World};

/// The parts are near an end within this distance plus twice the clearance.
const NEAR: f64 = 0.1;

/// The product may place a part's centre a little differently.
const NEAR_SLACK: f64 = 1e-3;

/// Slides whose axes span this volume are at right angles.
const SQUARE: f64 = 0.999;

/// An end of a step at which two parts are closer than the clearance.
pub struct CloseEnd {
    pub gap: f64,
    /// How the parts stand there. `None` if they may be unable to part, and so may stay close for the whole step.
    pub first_from_second: Option<Pose>,
}

/// The gap that two parts must have while they stand like this.
pub fn least_gap(clearance: f64, close_ends: &[CloseEnd], first_from_second: Pose) -> f64 {
    // The manual follows the smaller part as the larger sees it. Either view will do here.
    let is_near = |at_end: Pose| {
        let second_has_moved = (first_from_second.position - at_end.position).norm();
        let first_has_moved = (first_from_second.inverse().position - at_end.inverse().position).norm();
        second_has_moved.min(first_has_moved) <= NEAR + 2.0 * clearance + NEAR_SLACK
    };

    let near_ends = close_ends.iter().filter(|end| end.first_from_second.is_none_or(is_near));
    near_ends.map(|end| end.gap).fold(clearance, f64::min)
}

/// Whether a link can surely move away from an object in any direction: it hangs on three slides at right angles,
/// each with the clearance to spare on both sides.
pub fn can_surely_part(world: &World, state: &State, [link, object]: [FrameId; 2], clearance: f64) -> bool {
    let mut axes = Vec::new();
    for (frame, pose) in world.frames.iter().zip(&state.world_from_frame) {
        let Some(id) = frame.joint.filter(|id| world.joints_above(link).contains(id)) else { continue };
        let joint = &world.joints[id];

        let has_room = joint.soft_range.unwrap_or(joint.range).widened(-clearance).contains(state.q[id]);
        let has_mimic =
            world.joints.iter().any(|other| matches!(other.role, Role::Mimic { leader, .. } if leader == id));
        if joint.kind == JointKind::Prismatic && joint.role == Role::Planned && has_room && !has_mimic {
            axes.push(pose.rotation * joint.axis);
        }
    }
    world.frames[object].robot.is_none() && matches!(axes[..], [x, y, z, ..] if x.cross(y).dot(z).abs() > SQUARE)
}
