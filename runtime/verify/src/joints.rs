//! Joint ranges, and the limits on velocity, acceleration and jerk.
//!
//! An acceleration may jump between two samples, where their cubic would overshoot. So the rates are checked at each
//! sample, and in between by asking whether *any* motion within the limits joins the two. The cubic's own
//! velocity may pass the limit only by as much as it does for dense samples.

use taskc_ir::{Diagnostic, Dimension, Drive, Interval, JointKind, LIMIT_ROUNDING};

use crate::track::{Cubic, Track};
use crate::{Fault, Verifier, codes};

/// A rate may pass its limit by this factor: rounding.
const ROUNDING: f64 = 1.0 + 1e-4;
/// Numbers in a plan may be this far off.
const NOISE: f64 = 1e-9;
/// The cubic's velocity may overshoot by what the acceleration limit gains in this many seconds, or by this share.
const OVERSHOOT: (f64, f64) = (2e-3, 0.01);

/// The least limit on the second derivative that lets a value go from one pair of value and slope to another.
fn least_curvature([x0, v0]: [f64; 2], [x1, v1]: [f64; 2], time: f64) -> f64 {
    let (bow, change) =
        (((x1 - x0 - time * (v0 + v1) / 2.0).abs() - NOISE).max(0.0), ((v1 - v0).abs() - NOISE).max(0.0));
    (2.0 * bow + (4.0 * bow * bow + (change * time).powi(2)).sqrt()) / (time * time)
}

/// The least top speed with which `acceleration` covers the way between two samples, if they need more than their own.
fn least_top_speed([q0, v0]: [f64; 2], [q1, v1]: [f64; 2], time: f64, acceleration: f64) -> f64 {
    let (way, sense) = ((q1 - q0).abs() - NOISE, (q1 - q0).signum());
    if way <= v0.abs().min(v1.abs()) * time || acceleration.is_infinite() {
        return way / time;
    }
    // Solves `way = top * time - ((top - v0)² + (top - v1)²) / (2 * acceleration)`.
    let (half_sum, product) =
        ((acceleration * time + sense * (v0 + v1)) / 2.0, acceleration * way + (v0 * v0 + v1 * v1) / 2.0);
    half_sum - (half_sum * half_sum - product).max(0.0).sqrt()
}

/// The least jerk that joins two samples, as far as either the velocities or the positions tell.
fn least_jerk([q0, v0, a0]: [f64; 3], [q1, v1, a1]: [f64; 3], time: f64) -> f64 {
    // What a constant jerk leaves of the way is at most this many times the jerk and the time cubed.
    const SHARE: f64 = 0.0321;
    let rest = q1 - q0 - time * (v0 + v1) / 2.0 - time * time * (a0 - a1) / 12.0;
    least_curvature([v0, a0], [v1, a1], time).max((rest.abs() - NOISE) / (SHARE * time.powi(3)))
}

/// The first sample of a variable whose `a` is not the derivative of its `v`, if that goes for many.
/// A single one proves nothing: the acceleration may jump there.
fn false_acceleration(track: &Track, variable: usize, limit: f64) -> Option<usize> {
    let slope = |sample: usize| {
        (track.row(1, sample + 1)[variable] - track.row(1, sample)[variable])
            / (track.times[sample + 1] - track.times[sample])
    };
    let steady = (1..track.last()).filter(|&sample| {
        slope(sample).abs() > 0.3 * limit && (slope(sample) - slope(sample - 1)).abs() < 0.05 * limit
    });
    let (wrong, right): (Vec<usize>, Vec<usize>) =
        steady.partition(|&sample| (track.row(2, sample)[variable] - slope(sample)).abs() > 0.25 * limit);
    wrong.first().copied().filter(|_| wrong.len() > 4 && wrong.len() > right.len())
}

fn leaves(cubic: Cubic, range: Interval, halvings: u32) -> bool {
    let hull = cubic.range();
    let halves = [Interval::new(0.0, 0.5), Interval::new(0.5, 1.0)];
    range.excess(hull.low).max(range.excess(hull.high)) > LIMIT_ROUNDING
        && (halvings == 0 || halves.iter().any(|&half| leaves(cubic.part(half), range, halvings - 1)))
}

pub(crate) fn check(verifier: &Verifier, track: &Track) -> Result<(), Fault> {
    let (world, variables, limits) = (verifier.flow.world, &verifier.tree.variables, verifier.limits);
    let fault = |sample: usize, variable: usize, what: String| {
        let (joint, time) = (variables[variable].joint, track.times[sample]);
        let diagnostic =
            Diagnostic::error(codes::JOINT_LIMIT, format!("at {time:.3} s `{}` {what}", world.joint_name(joint)));
        (time, Box::new(diagnostic.label(world.joints[joint].span, "this joint")))
    };
    for sample in 0..track.last() {
        let time = track.times[sample + 1] - track.times[sample];
        let rows = [0, 1, 2].map(|order| [track.row(order, sample), track.row(order, sample + 1)]);
        for (index, cubic) in track.cubics(sample).enumerate() {
            let (range, kind) = (variables[index].range, variables[index].kind);
            // A joint that moves with time stops dead at its end, where the cubic overshoots.
            if !matches!(variables[index].drive, Drive::Timed { .. }) && leaves(cubic, range, 12) {
                let show = |value| Dimension::show(kind.dimension(), value);
                return Err(fault(
                    sample,
                    index,
                    format!("leaves its range of {} to {}", show(range.low), show(range.high)),
                ));
            }
            let [[q0, q1], [v0, v1], [a0, a1]] = rows.map(|ends| ends.map(|row| row[index]));
            let mut velocity = v0.abs().max(v1.abs());
            if cubic.rates()[0] > limits.velocity[index] * time {
                let allowance = (OVERSHOOT.0 * limits.acceleration[index]).max(OVERSHOOT.1 * limits.velocity[index]);
                velocity = velocity
                    .max(least_top_speed([q0, v0], [q1, v1], time, limits.acceleration[index]))
                    .max((cubic.top_rate() - NOISE) / time - allowance);
            }
            let acceleration = a0.abs().max(a1.abs()).max(least_curvature([q0, v0], [q1, v1], time));
            let jerk = if limits.jerk[index].is_finite() { least_jerk([q0, v0, a0], [q1, v1, a1], time) } else { 0.0 };
            let rates = [
                ("a velocity", velocity, &limits.velocity, "s"),
                ("an acceleration", acceleration, &limits.acceleration, "s^2"),
                ("a jerk", jerk, &limits.jerk, "s^3"),
            ];
            if let Some((name, value, limit, per)) =
                rates.into_iter().find(|(_, value, limit, _)| *value > limit[index] * ROUNDING)
            {
                let unit = if kind == JointKind::Prismatic { "m" } else { "rad" };
                return Err(fault(
                    sample,
                    index,
                    format!("needs {name} of {value:.3} {unit}/{per}, over its limit of {:.3}", limit[index]),
                ));
            }
        }
    }
    let wrong = (0..track.width())
        .find_map(|variable| Some((false_acceleration(track, variable, limits.acceleration[variable])?, variable)));
    wrong.map_or(Ok(()), |(sample, variable)| {
        Err(fault(sample, variable, "has an `a` that is not the derivative of its `v`".into()))
    })
}
