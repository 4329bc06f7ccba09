//! Joint ranges, and the limits on velocity, acceleration and jerk.
//!
//! In [`Scope::Curves`] the limits hold on the cubic and on the quintic between any two samples. In [`Scope::Samples`]
//! an acceleration may jump between two samples, where those curves would overshoot. So the rates are checked at each
//! sample, and in between by asking whether *any* motion within the limits joins the two. The cubic's own velocity may
//! then pass the limit only by as much as it does for dense samples.

use taskc_ir::{Diagnostic, Drive, Interval, JointKind, LIMIT_ROUNDING};
use taskc_timing::Limits;

use crate::quintic::Piece;
use crate::track::{Cubic, Track};
use crate::{Fault, Scope, Verifier, codes};

/// A rate may pass its limit by this factor: rounding.
const ROUNDING: f64 = 1.0 + 1e-4;
/// Numbers in a plan may be this far off.
const NOISE: f64 = 1e-9;
/// The cubic's velocity may overshoot by what the acceleration limit gains in this many seconds, or by this share.
const OVERSHOOT_SECONDS: f64 = 2e-3;
const OVERSHOOT_SHARE: f64 = 0.01;
/// A cubic whose hull still leaves the range when it has been halved this often does leave it.
const RANGE_HALVINGS: u32 = 12;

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

/// The least velocity, acceleration and jerk that any motion through the two samples needs.
fn least_peaks(piece: &Piece, cubic: Cubic, [velocity_limit, acceleration_limit, jerk_limit]: [f64; 3]) -> [f64; 3] {
    let [[q0, v0, a0], [q1, v1, a1]] = piece.ends;
    let time = piece.times[1] - piece.times[0];

    let mut velocity = v0.abs().max(v1.abs());
    if cubic.rates()[0] > velocity_limit * time {
        let allowance = (OVERSHOOT_SECONDS * acceleration_limit).max(OVERSHOOT_SHARE * velocity_limit);
        velocity = velocity
            .max(least_top_speed([q0, v0], [q1, v1], time, acceleration_limit))
            .max((cubic.top_rate() - NOISE) / time - allowance);
    }
    let acceleration = a0.abs().max(a1.abs()).max(least_curvature([q0, v0], [q1, v1], time));
    let jerk = if jerk_limit.is_finite() { least_jerk([q0, v0, a0], [q1, v1, a1], time) } else { 0.0 };
    [velocity, acceleration, jerk]
}

/// What is wrong with one variable on the piece after `sample`.
fn piece_fault(
    verifier: &Verifier,
    track: &Track,
    sample: usize,
    index: usize,
    cubic: Cubic,
    scope: Scope,
) -> Option<String> {
    let variable = &verifier.tree.variables[index];
    // A joint that moves with time stops dead at its end, where the cubic overshoots.
    if !matches!(variable.drive, Drive::Timed { .. }) && leaves(cubic, variable.range, RANGE_HALVINGS) {
        let [low, high] = [variable.range.low, variable.range.high].map(|end| variable.kind.dimension().show(end));
        return Some(format!("leaves its range of {low} to {high}"));
    }

    let Limits { velocity, acceleration, jerk } = verifier.limits;
    let limits = [velocity[index], acceleration[index], jerk[index]];
    let piece = track.piece(sample, index);
    let peaks = if scope == Scope::Curves { piece.peaks() } else { least_peaks(&piece, cubic, limits) };

    let order = (0..3).find(|&order| peaks[order] > limits[order] * ROUNDING)?;
    let name = ["a velocity", "an acceleration", "a jerk"][order];
    let unit = if variable.kind == JointKind::Prismatic { "m" } else { "rad" };
    let per = ["s", "s^2", "s^3"][order];
    Some(format!("needs {name} of {:.3} {unit}/{per}, over its limit of {:.3}", peaks[order], limits[order]))
}

pub(crate) fn check(verifier: &Verifier, track: &Track, scope: Scope) -> Result<(), Fault> {
    let world = verifier.flow.world;
    let fault = |sample: usize, variable: usize, what: &str| {
        let joint = verifier.tree.variables[variable].joint;
        let time = track.times[sample];
        let message = format!("at {time:.3} s `{}` {what}", world.joint_name(joint));
        (time, Box::new(Diagnostic::error(codes::JOINT_LIMIT, message).label(world.joints[joint].span, "this joint")))
    };

    // This comes first, as it is the cause of whatever the quintics do then.
    for variable in 0..track.width() {
        if let Some(sample) = false_acceleration(track, variable, verifier.limits.acceleration[variable]) {
            return Err(fault(sample, variable, "has an `a` that is not the derivative of its `v`"));
        }
    }

    for sample in 0..track.last() {
        for (variable, cubic) in track.cubics(sample).enumerate() {
            if let Some(what) = piece_fault(verifier, track, sample, variable, cubic, scope) {
                return Err(fault(sample, variable, &what));
            }
        }
    }
    Ok(())
}
