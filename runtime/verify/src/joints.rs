//! Joint ranges, and the limits on velocity, acceleration and jerk.
//!
//! An acceleration may jump between two samples, where their cubic would overshoot. So the rates are checked at each
//! sample, and in between by asking whether *any* motion within the limits joins the two.

use taskc_ir::{Diagnostic, Dimension, Interval, JointKind, LIMIT_ROUNDING};

use crate::track::{Cubic, Track};
use crate::{Fault, Verifier, codes};

/// A rate may pass its limit by this factor: rounding.
const ROUNDING: f64 = 1.0 + 1e-4;
/// Numbers in a plan may be this far off.
const NOISE: f64 = 1e-9;

/// The least limit on the second derivative that lets a value go from one pair of value and slope to another.
fn least_curvature([x0, v0]: [f64; 2], [x1, v1]: [f64; 2], time: f64) -> f64 {
    let (bow, change) = (((x1 - x0 - time * (v0 + v1) / 2.0).abs() - NOISE).max(0.0), ((v1 - v0).abs() - NOISE).max(0.0));
    (2.0 * bow + (4.0 * bow * bow + (change * time).powi(2)).sqrt()) / (time * time)
}

fn leaves(cubic: Cubic, range: Interval, halvings: u32) -> bool {
    let hull = cubic.range();
    let halves = [Interval::new(0.0, 0.5), Interval::new(0.5, 1.0)];
    range.excess(hull.low).max(range.excess(hull.high)) > LIMIT_ROUNDING && (halvings == 0 || halves.iter().any(|&half| leaves(cubic.part(half), range, halvings - 1)))
}

pub(crate) fn check(verifier: &Verifier, track: &Track) -> Result<(), Fault> {
    let (world, variables, limits) = (verifier.flow.world, &verifier.tree.variables, verifier.limits);
    let fault = |sample: usize, variable: usize, what: String| {
        let (joint, time) = (variables[variable].joint, track.times[sample]);
        let diagnostic = Diagnostic::error(codes::JOINT_LIMIT, format!("at {time:.3} s `{}` {what}", world.joint_name(joint)));
        (time, Box::new(diagnostic.label(world.joints[joint].span, "this joint")))
    };
    for sample in 0..track.last() {
        let time = track.times[sample + 1] - track.times[sample];
        let rows = [0, 1, 2].map(|order| [track.row(order, sample), track.row(order, sample + 1)]);
        for (index, cubic) in track.cubics(sample).enumerate() {
            let (range, kind) = (variables[index].range, variables[index].kind);
            if leaves(cubic, range, 12) {
                let show = |value| Dimension::show(kind.dimension(), value);
                return Err(fault(sample, index, format!("leaves its range of {} to {}", show(range.low), show(range.high))));
            }
            let [[q0, q1], [v0, v1], [a0, a1]] = rows.map(|ends| ends.map(|row| row[index]));
            let velocity = v0.abs().max(v1.abs()).max(((q1 - q0).abs() - NOISE) / time);
            let acceleration = a0.abs().max(a1.abs()).max(least_curvature([q0, v0], [q1, v1], time));
            let jerk = if limits.jerk[index].is_finite() { least_curvature([v0, a0], [v1, a1], time) } else { 0.0 };
            let rates = [("a velocity", velocity, &limits.velocity, "s"), ("an acceleration", acceleration, &limits.acceleration, "s^2"), ("a jerk", jerk, &limits.jerk, "s^3")];
            if let Some((name, value, limit, per)) = rates.into_iter().find(|(_, value, limit, _)| *value > limit[index] * ROUNDING) {
                let unit = if kind == JointKind::Prismatic { "m" } else { "rad" };
                return Err(fault(sample, index, format!("needs {name} of {value:.3} {unit}/{per}, over its limit of {:.3}", limit[index])));
            }
        }
    }
    Ok(())
}
