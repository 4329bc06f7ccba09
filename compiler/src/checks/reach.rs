//! Goals that the joints cannot get to.

use nalgebra::{Point3, Vector3};
use taskc_ir::{Condition, Constraint, Diagnostic, Dimension, Drive, FrameId, Interval, JointKind, Scalar};

use super::extent::{self, apart};
use super::stance::{PointIn, Stance};
use crate::codes;
use crate::fault::error;
use crate::placement::to_isometry;
use crate::scene::past_limit;

/// A ball in the frame `root` that holds a point however the joints below `root` move.
#[derive(Clone, Copy)]
struct Sweep {
    root: FrameId,
    centre: Point3<f64>,
    radius: f64,
}

pub(super) fn exceeded(stance: &Stance, constraint: &Constraint) -> Option<Diagnostic> {
    if let Condition::Scalar { value: Scalar::Joint(id), range, dimension } = constraint.condition {
        let joint = &stance.world.joints[id];
        // Lowering has brought a value that is past the limit by rounding back to it.
        let slack = if range.width() == 0.0 { 0.0 } else { stance.tolerance.of(dimension) };
        let is_past = apart(range, joint.range) > slack && !matches!(joint.drive, Drive::Mimic { .. });
        let (name, nearest) = (format!("`{}`", stance.world.joint_name(id)), range.clamp(joint.range.low));
        return is_past.then(|| past_limit(&name, joint.kind, joint.range, nearest, constraint.span));
    }
    let PointIn { point, anchor, region } = stance.point_in(&constraint.condition)?;
    let ours = sweeps(stance, Sweep { root: point.root, centre: point.origin(), radius: 0.0 });
    let (sweep, distance) = match ours.iter().find(|sweep| sweep.root == anchor.root) {
        Some(sweep) => (sweep, extent::gap(&region, &anchor.pose.inverse_transform_point(&sweep.centre))),
        None => {
            let (centre, radius) = extent::ball(&region)?;
            let theirs = sweeps(stance, Sweep { root: anchor.root, centre: anchor.pose * centre, radius });
            let meet = |our: &Sweep| theirs.iter().find(|their| their.root == our.root);
            ours.iter()
                .find_map(|our| meet(our).map(|their| (our, (our.centre - their.centre).norm() - their.radius)))?
        }
    };
    (distance - sweep.radius > stance.tolerance.length).then(|| {
        let [short, reach, distance] =
            [distance - sweep.radius, sweep.radius, distance].map(|it| Dimension::LENGTH.show(it));
        error(codes::OUT_OF_REACH, format!("this goal is out of reach by at least {short}"), constraint.span).help(
            format!("the joints keep the point within {reach} of a centre that is at least {distance} from the region"),
        )
    })
}

/// The sweep in each rigid group from its own towards the world, as far as it is bounded.
fn sweeps(stance: &Stance, first: Sweep) -> Vec<Sweep> {
    std::iter::successors(Some(first), |sweep| widen(stance, sweep)).collect()
}

fn widen(stance: &Stance, sweep: &Sweep) -> Option<Sweep> {
    let frame = &stance.world.frames[sweep.root];
    let motion = frame.motion?;
    let (axis, joints) = (Vector3::from(motion.axis), &stance.world.joints);
    let (centre, growth) = if joints[motion.joint].kind == JointKind::Prismatic {
        let Interval { low, high } = match joints[motion.joint].drive {
            Drive::Mimic { leader, factor, offset } => {
                Interval::new(factor * joints[leader].range.low + offset, factor * joints[leader].range.high + offset)
            }
            _ => joints[motion.joint].range,
        };
        (sweep.centre + axis * (low + high) / 2.0, (high - low).abs() / 2.0)
    } else {
        let on_axis = axis * axis.dot(&sweep.centre.coords);
        (on_axis.into(), (sweep.centre.coords - on_axis).norm())
    };
    let above = stance.on_frame(frame.parent, to_isometry(&frame.origin));
    growth.is_finite().then(|| Sweep { root: above.root, centre: above.pose * centre, radius: sweep.radius + growth })
}
