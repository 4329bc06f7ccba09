//! The joint that carries a handle, and the value at which that is nearest to a recorded pose.

use std::f64::consts::PI;

use taskc_ir::{FrameId, Interval};
use taskc_kinematics::{Iso, Tree};

/// A joint's range is searched in this many steps, and then again around the best.
const STEPS: usize = 24;
/// The metres that a radian counts for when a handle is matched with a pose.
const LEVER: f64 = 0.1;

/// The variable of the joint that carries `frame`, and the values worth trying for it.
pub(crate) fn last_joint(tree: &Tree, frame: FrameId) -> Option<(usize, Interval)> {
    let variable = tree.rigs[tree.chain(tree.mounts[frame].rig).next()?].variable;
    let range = tree.variables[variable].range;
    Some((variable, if range.width().is_finite() { range } else { Interval::new(-PI, PI) }))
}

pub(crate) fn across(range: Interval, steps: usize) -> impl Iterator<Item = f64> {
    (0..=steps).map(move |step| range.low + range.width() * step as f64 / steps as f64)
}

/// Sets the joint that carries `frame` so that the frame is nearest to `pose`, and gives the distance that is left.
pub fn bring_near(tree: &Tree, q: &mut [f64], frame: FrameId, pose: &Iso, oriented: bool) -> f64 {
    let Some((variable, whole)) = last_joint(tree, frame) else { return f64::INFINITY };
    let mut range = whole;
    let mut best_value = whole.low;
    let mut least_distance = f64::INFINITY;
    for _ in 0..2 {
        for value in across(range, STEPS) {
            q[variable] = value;
            let offset = tree.pose(&tree.poses(q), frame).inv_mul(pose);
            let turn = if oriented { LEVER * offset.rotation.angle() } else { 0.0 };
            let distance = offset.translation.vector.norm() + turn;
            if distance < least_distance {
                best_value = value;
                least_distance = distance;
            }
        }

        let step = range.width() / STEPS as f64;
        range = Interval::new(whole.clamp(best_value - step), whole.clamp(best_value + step));
    }
    q[variable] = best_value;
    least_distance
}
