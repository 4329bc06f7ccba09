//! Goals that the joints cannot get to.
//!
//! A point's workspace is enclosed in a ball, which grows by each joint on the way to the base. If the ball misses
//! the region, the point does.

use nalgebra::{Point3, Vector3};
use taskc_ir::{
    Condition, Constraint, Diagnostic, Dimension, Drive, FrameId, Interval, JointId, JointKind, Scalar, Span,
};

use super::extent::{self, interval_gap};
use super::rigidity::{PointInRegion, Rigidity};
use crate::codes;
use crate::fault::{error, past_limit};
use crate::placement::to_isometry;

/// A ball in the frame `root` that holds a point however the joints below `root` move.
#[derive(Clone, Copy)]
struct SweptBall {
    root: FrameId,
    centre: Point3<f64>,
    radius: f64,
}

pub(super) fn out_of_reach(rigidity: &Rigidity, constraint: &Constraint) -> Option<Diagnostic> {
    match constraint.condition {
        Condition::Scalar { value: Scalar::Joint(joint), range, dimension } => {
            outside_joint_range(rigidity, joint, range, dimension, constraint.span)
        }
        _ => outside_workspace(rigidity, &rigidity.point_in_region(&constraint.condition)?, constraint.span),
    }
}

fn outside_joint_range(
    rigidity: &Rigidity,
    id: JointId,
    wanted: Interval,
    dimension: Dimension,
    span: Span,
) -> Option<Diagnostic> {
    let joint = &rigidity.world.joints[id];
    // Lowering has brought a value that is past the limit by rounding back to it.
    let slack = if wanted.width() == 0.0 { 0.0 } else { rigidity.tolerance.of(dimension) };
    let is_past = interval_gap(wanted, joint.range) > slack && !matches!(joint.drive, Drive::Mimic { .. });
    if !is_past {
        return None;
    }

    let name = format!("`{}`", rigidity.world.joint_name(id));
    let nearest = wanted.clamp(joint.range.low);
    Some(past_limit(&name, joint.kind, joint.range, nearest, span))
}

fn outside_workspace(rigidity: &Rigidity, goal: &PointInRegion, span: Span) -> Option<Diagnostic> {
    let (workspace, distance) = workspace_and_distance(rigidity, goal)?;
    let shortfall = distance - workspace.radius;

    (shortfall > rigidity.tolerance.length).then(|| {
        let show = |length| Dimension::LENGTH.show(length);
        let help = format!(
            "the joints keep the point within {} of a centre that is at least {} from the region",
            show(workspace.radius),
            show(distance)
        );
        error(codes::OUT_OF_REACH, format!("this goal is out of reach by at least {}", show(shortfall)), span)
            .help(help)
    })
}

/// A ball that holds the point, and at most the distance from its centre to the region.
fn workspace_and_distance(rigidity: &Rigidity, goal: &PointInRegion) -> Option<(SweptBall, f64)> {
    let PointInRegion { point, anchor, region } = goal;
    let of_point = balls_towards_world(rigidity, SweptBall { root: point.root, centre: point.origin(), radius: 0.0 });
    if let Some(ball) = of_point.iter().find(|ball| ball.root == anchor.root) {
        let centre_in_anchor = anchor.in_root.inverse_transform_point(&ball.centre);
        return Some((*ball, extent::distance_bound(region, &centre_in_anchor)));
    }

    // The region moves too, so it is swept in the same way, up to a group that carries both.
    let bound = extent::bounding_ball(region)?;
    let first = SweptBall { root: anchor.root, centre: anchor.in_root * bound.centre, radius: bound.radius };
    let of_region = balls_towards_world(rigidity, first);
    for ball in of_point {
        if let Some(other) = of_region.iter().find(|other| other.root == ball.root) {
            return Some((ball, (ball.centre - other.centre).norm() - other.radius));
        }
    }
    None
}

/// The ball in each rigid group from its own towards the world, as far as it is bounded.
fn balls_towards_world(rigidity: &Rigidity, first: SweptBall) -> Vec<SweptBall> {
    std::iter::successors(Some(first), |ball| sweep_through_joint(rigidity, ball)).collect()
}

/// The ball in the next group up.
fn sweep_through_joint(rigidity: &Rigidity, ball: &SweptBall) -> Option<SweptBall> {
    let joints = &rigidity.world.joints;
    let frame = &rigidity.world.frames[ball.root];
    let motion = frame.motion?;
    let joint = &joints[motion.joint];
    let axis = Vector3::from(motion.axis);

    let (centre, growth) = if joint.kind == JointKind::Prismatic {
        let Interval { low, high } = match joint.drive {
            Drive::Mimic { leader, factor, offset } => {
                Interval::new(factor * joints[leader].range.low + offset, factor * joints[leader].range.high + offset)
            }
            _ => joint.range,
        };
        (ball.centre + axis * (low + high) / 2.0, (high - low).abs() / 2.0)
    } else {
        // A hinge is taken to turn all the way round.
        let on_axis = axis * axis.dot(&ball.centre.coords);
        (on_axis.into(), (ball.centre.coords - on_axis).norm())
    };
    if !growth.is_finite() {
        return None;
    }

    let joint_origin = rigidity.lift(frame.parent, to_isometry(&frame.origin));
    Some(SweptBall { root: joint_origin.root, centre: joint_origin.in_root * centre, radius: ball.radius + growth })
}
