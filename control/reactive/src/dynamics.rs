//! What each variable can do in one period, within its limits.
//!
//! Controllers decide velocities. Under a jerk limit these are *coasting velocities*: what a variable ends up with if
//! its acceleration is then eased off within a period. Without one, that is the plain velocity.

use taskc_ir::{Drive, JointKind, LIMIT_ROUNDING};
use taskc_kinematics::Variable;

use crate::jerk::JerkLimitedJoint;
use crate::plant::{JointState, Plant};

/// Controllers ask for no more acceleration than a jerk limit takes back in so many seconds. More would make them swing.
const RAMP_TIME: f64 = 0.02;
/// The share of its position error that a joint makes up each second.
const TRACKING_GAIN: f64 = 30.0;
/// But it makes up no more than this share in one period, or the second under a jerk limit.
const MOST_CORRECTION: f64 = 0.5;
const MOST_SMOOTH_CORRECTION: f64 = 0.2;
/// In 1/s: the rate at which a small error decays, if it is mended softly.
const SOFT_GAIN: f64 = 5.0;
/// A motion is joined with this share of the jerk limit, which leaves some to correct with.
const JOINING_JERK_SHARE: f64 = 0.9;
/// A turning joint is taken to brake a body at this many metres from its axis.
const TYPICAL_LEVER: f64 = 0.4;
/// A sliding joint is counted on for this share of its acceleration.
const SLIDE_SHARE: f64 = 0.5;
/// In m/s^2: no body is counted on to brake harder.
const HARDEST_DECELERATION: f64 = 4.0;
/// Stands in for an acceleration limit that is infinite.
const HIGHEST_ACCELERATION: f64 = 1e3;
/// Less than these is none, so that a joint comes to rest exactly.
const LEAST_VELOCITY: f64 = 1e-7;
const LEAST_ACCELERATION: f64 = 1e-6;

fn snapped_to_zero(velocity: f64) -> f64 {
    if velocity.abs() < LEAST_VELOCITY { 0.0 } else { velocity }
}

/// The highest velocity from which a joint without a jerk limit stops within `room`, in whole periods and with four
/// fifths of its `acceleration`.
fn stopping_velocity(room: f64, acceleration: f64, period: f64) -> f64 {
    if room > 0.0 {
        let half_step = 0.4 * acceleration * period;
        (room / period / 2.0).min((1.6 * acceleration * room + half_step.powi(2)).sqrt() - half_step)
    } else {
        // Rounding past a limit must not keep a joint from resting.
        (room + LIMIT_ROUNDING / 10.0).min(0.0) / period / 2.0
    }
}

impl Plant<'_> {
    /// The acceleration of a variable that the controllers count on.
    pub(crate) fn usable_acceleration(&self, variable: usize) -> f64 {
        self.limits.acceleration[variable].min(RAMP_TIME * self.limits.jerk[variable])
    }

    /// The same of a body, in m/s^2.
    pub(crate) fn body_deceleration(&self) -> f64 {
        let mut least = HARDEST_DECELERATION;
        for (index, variable) in self.variables.iter().enumerate() {
            if variable.drive == Drive::Planned {
                let factor = if variable.kind == JointKind::Prismatic { SLIDE_SHARE } else { TYPICAL_LEVER };
                least = least.min(factor * self.usable_acceleration(index));
            }
        }
        least
    }

    /// In seconds: how long the jerk limits take to undo the usable acceleration.
    pub(crate) fn jerk_lag(&self) -> f64 {
        (0..self.variables.len())
            .map(|variable| self.usable_acceleration(variable) / self.limits.jerk[variable])
            .filter(|lag| lag.is_finite())
            .fold(0.0, f64::max)
    }

    pub(crate) fn has_jerk_limit(&self, variable: usize) -> bool {
        self.limits.jerk[variable].is_finite()
    }

    fn jerk_limited(&self, variable: usize, period: f64) -> Option<JerkLimitedJoint> {
        self.has_jerk_limit(variable).then(|| JerkLimitedJoint {
            range: self.variables[variable].range,
            velocity: self.limits.velocity[variable],
            acceleration: self.limits.acceleration[variable].min(HIGHEST_ACCELERATION),
            jerk: self.limits.jerk[variable],
            period,
        })
    }

    /// The velocity that a variable keeps if it gains no more: its own, and what easing off within a period adds.
    pub(crate) fn coasting_velocity(&self, joints: &JointState, variable: usize, period: f64) -> f64 {
        let from_easing = if self.has_jerk_limit(variable) { joints.a[variable] * period / 2.0 } else { 0.0 };
        joints.v[variable] + from_easing
    }

    /// What to ask for now, to join without overshoot a motion that has this `v` and `a` after `period`.
    pub(crate) fn joining_velocity(&self, joints: &JointState, variable: usize, v: f64, a: f64, period: f64) -> f64 {
        let Some(joint) = self.jerk_limited(variable, period) else { return v };
        let coasting = self.coasting_velocity(joints, variable, period);
        let shortfall = v - a * period / 2.0 - coasting;
        coasting + (a + joint.acceleration_to_gain(shortfall, JOINING_JERK_SHARE)) * period
    }

    /// What to ask for now, to come to rest.
    pub(crate) fn braking_velocity(&self, joints: &JointState, variable: usize, period: f64) -> f64 {
        self.joining_velocity(joints, variable, 0.0, 0.0, period)
    }

    /// The velocity with which a variable makes up a position `error`.
    pub fn catch_up_velocity(&self, variable: usize, error: f64, period: f64) -> f64 {
        let Some(joint) = self.jerk_limited(variable, period) else {
            return TRACKING_GAIN.min(MOST_CORRECTION / period) * error;
        };

        // It must be able to stop within the error, under either limit.
        let by_jerk = 0.5 * (joint.jerk * error * error).cbrt();
        let by_acceleration = (0.5 * joint.acceleration * error.abs()).sqrt();
        let proportional = TRACKING_GAIN.min(MOST_SMOOTH_CORRECTION / period) * error.abs();
        by_jerk.min(by_acceleration).min(proportional).copysign(error)
    }

    /// The longest that any variable needs to come to rest.
    pub fn time_to_stop(&self, joints: &JointState) -> f64 {
        let mut longest: f64 = 0.0;
        for variable in 0..self.variables.len() {
            let acceleration = self.limits.acceleration[variable];
            let jerk = self.limits.jerk[variable];

            let easing = joints.a[variable].abs() / jerk;
            let speed = joints.v[variable].abs() + joints.a[variable].abs() * easing / 2.0;
            let ramps = (acceleration / jerk).min(2.0 * (speed / jerk).sqrt());
            longest = longest.max(easing + speed / acceleration + ramps);
        }
        longest
    }

    /// The velocity nearest to `wanted` that a variable can have after `period`, and still stop within its range.
    pub(crate) fn feasible_velocity(&self, joints: &JointState, variable: usize, wanted: f64, period: f64) -> f64 {
        if let Some(joint) = self.jerk_limited(variable, period) {
            let coasting = self.coasting_velocity(joints, variable, period);
            let acceleration = (snapped_to_zero(wanted) - coasting) / period;
            return coasting + joint.permitted(joints.of(variable), acceleration) * period;
        }

        let range = self.variables[variable].range;
        let top_speed = self.limits.velocity[variable];
        let acceleration = self.limits.acceleration[variable].min(HIGHEST_ACCELERATION);
        let v = joints.v[variable];

        // The present velocity moves it this far, whatever the next one is.
        let q = joints.q[variable] + v * period / 2.0;
        let highest = stopping_velocity(range.high - q, acceleration, period);
        let lowest = -stopping_velocity(q - range.low, acceleration, period);
        let within_range = snapped_to_zero(wanted.min(highest).max(lowest));
        within_range.clamp(-top_speed, top_speed).clamp(v - acceleration * period, v + acceleration * period)
    }

    /// The velocity of a joint that moves with time. `None` for any other.
    pub(crate) fn timed_velocity(&self, joints: &JointState, variable: usize, period: f64) -> Option<f64> {
        let Variable { drive: Drive::Timed { speed }, range, .. } = self.variables[variable] else { return None };
        let q = joints.q[variable];
        Some((range.clamp(q + speed * period) - q) / period)
    }

    /// Moves a variable on by `period`, as near to `wanted` as it can come. One that moves with time goes its own way.
    pub(crate) fn drive(&self, joints: &mut JointState, variable: usize, wanted: f64, period: f64) {
        let velocity = match self.timed_velocity(joints, variable, period) {
            Some(velocity) => {
                joints.v[variable] = velocity;
                velocity
            }
            None => self.feasible_velocity(joints, variable, wanted, period),
        };

        if let Some(joint) = self.jerk_limited(variable, period) {
            let acceleration = (velocity - self.coasting_velocity(joints, variable, period)) / period;
            let [q, v, a] = joint.step(joints.of(variable), acceleration);
            joints.q[variable] = q;
            joints.v[variable] = v;
            joints.a[variable] = a;
        } else {
            let before = joints.v[variable];
            joints.q[variable] += (before + velocity) / 2.0 * period;
            joints.v[variable] = velocity;
            joints.a[variable] = (velocity - before) / period;
        }
    }

    /// Drives a variable towards a motion with the velocity `v` and the acceleration `a`.
    pub fn follow(&self, joints: &mut JointState, variable: usize, v: f64, a: f64, period: f64) {
        self.drive(joints, variable, self.joining_velocity(joints, variable, v, a, period), period);
    }

    /// Drives a variable towards rest.
    pub fn brake(&self, joints: &mut JointState, variable: usize, period: f64) {
        self.follow(joints, variable, 0.0, 0.0, period);
    }

    /// Follows a motion that it is all but on, and that may take nearly all of a jerk limit. The position `error` is
    /// mended softly, since there is no room for more.
    pub fn track(&self, joints: &mut JointState, variable: usize, error: f64, v: f64, a: f64, period: f64) {
        let wanted = if self.has_jerk_limit(variable) {
            let coasting = self.coasting_velocity(joints, variable, period);
            let velocity_error = v - a * period / 2.0 - coasting;
            // Critically damped.
            coasting + (a + SOFT_GAIN * (2.0 * velocity_error + SOFT_GAIN * error)) * period
        } else {
            v + self.catch_up_velocity(variable, error, period)
        };
        self.drive(joints, variable, wanted, period);
    }

    /// Whether no robot moves.
    pub fn is_still(&self, joints: &JointState) -> bool {
        self.variables.iter().enumerate().all(|(index, variable)| {
            let is_easing = self.has_jerk_limit(index) && joints.a[index].abs() > LEAST_ACCELERATION;
            matches!(variable.drive, Drive::Timed { .. }) || (joints.v[index] == 0.0 && !is_easing)
        })
    }
}
