//! The joint that carries a handle, and the value at which that is nearest to a recorded pose.

use taskc_ir::{FrameId, Interval};
use taskc_kinematics::{Iso, Tree};

/// A joint's range is searched in this many steps, and then again around the best.
const STEPS: usize = 24;
/// The metres that a radian counts for when a handle is matched with a pose.
const LEVER: f64 = 0.1;

/// The variable of the joint that carries `frame`, and the values worth trying for it.
pub(crate) fn last_joint(tree: &Tree, frame: FrameId) -> Option<(usize, Interval)> {
    let variable = tree.rigs[tree.chain(tree.mounts[frame].rig).next()?].variable;
    let (range, turn) = (tree.variables[variable].range, std::f64::consts::PI);
    Some((variable, if range.width().is_finite() { range } else { Interval::new(-turn, turn) }))
}

pub(crate) fn across(range: Interval, steps: usize) -> impl Iterator<Item = f64> {
    (0..=steps).map(move |step| range.low + range.width() * step as f64 / steps as f64)
}

/// Sets the joint that carries `frame` so that the frame is nearest to `pose`, and gives the distance that is left.
pub fn bring_near(tree: &Tree, q: &mut [f64], frame: FrameId, pose: &Iso, oriented: bool) -> f64 {
    let Some((variable, whole)) = last_joint(tree, frame) else { return f64::INFINITY };
    let (mut range, mut best) = (whole, (f64::INFINITY, whole.low));
    for _ in 0..2 {
        for value in across(range, STEPS) {
            q[variable] = value;
            let apart = tree.pose(&tree.poses(q), frame).inv_mul(pose);
            let distance =
                apart.translation.vector.norm() + if oriented { LEVER * apart.rotation.angle() } else { 0.0 };
            best = if distance < best.0 { (distance, value) } else { best };
        }
        let step = range.width() / STEPS as f64;
        range = Interval::new(whole.clamp(best.1 - step), whole.clamp(best.1 + step));
    }
    q[variable] = best.1;
    best.0
}
