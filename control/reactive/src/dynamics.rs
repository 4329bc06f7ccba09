//! What each variable can do in one period, within its limits.

use taskc_ir::{Drive, JointKind, LIMIT_ROUNDING};
use taskc_kinematics::Variable;

use crate::jerk::Joint;
use crate::{Motion, Plant};

/// Controllers ask for no more acceleration than a jerk limit takes back in so many seconds. More would make them swing.
const RAMP: f64 = 0.02;
/// The share of its distance from where it should be that a joint makes up each second.
const TRACKING: f64 = 30.0;
/// In 1/s: the rate at which a small error decays, if it is mended softly.
const SOFTNESS: f64 = 5.0;
/// A turning joint is taken to brake a body at this many metres from its axis.
const LEVER: f64 = 0.4;

impl Motion {
    /// Brings a variable to `velocity` at a constant rate, over `period`.
    fn advance(&mut self, variable: usize, velocity: f64, period: f64) {
        let before = std::mem::replace(&mut self.v[variable], velocity);
        self.q[variable] += (before + velocity) / 2.0 * period;
        self.a[variable] = (velocity - before) / period;
    }
}

impl Plant<'_> {
    /// The acceleration of a variable that the controllers count on.
    pub(crate) fn agility(&self, variable: usize) -> f64 {
        self.limits.acceleration[variable].min(RAMP * self.limits.jerk[variable])
    }

    /// The same of a body, in m/s^2.
    pub(crate) fn braking(&self) -> f64 {
        let of_variable = |(index, variable): (usize, &Variable)| match (variable.drive, variable.kind) {
            (Drive::Planned, JointKind::Prismatic) => 0.5 * self.agility(index),
            (Drive::Planned, _) => LEVER * self.agility(index),
            _ => f64::INFINITY,
        };
        self.variables.iter().enumerate().map(of_variable).fold(4.0, f64::min)
    }

    /// In seconds: how long the jerk limits take to undo that acceleration.
    pub(crate) fn lag(&self) -> f64 {
        (0..self.variables.len())
            .map(|it| self.agility(it) / self.limits.jerk[it])
            .filter(|lag| lag.is_finite())
            .fold(0.0, f64::max)
    }

    /// The variable, if it has a jerk limit.
    fn jerk_limited(&self, variable: usize, period: f64) -> Option<Joint> {
        let (limits, range) = (self.limits, self.variables[variable].range);
        let (top, acceleration) = (limits.velocity[variable], limits.acceleration[variable].min(1e3));
        limits.jerk[variable].is_finite().then(|| Joint {
            range,
            top,
            acceleration,
            jerk: limits.jerk[variable],
            period,
        })
    }

    /// The velocity that a variable keeps if it gains no more: its own, and what easing off within a period adds.
    /// The velocities that the methods below take and give are of this kind.
    pub(crate) fn coasting(&self, motion: &Motion, variable: usize, period: f64) -> f64 {
        motion.v[variable] + self.jerk_limited(variable, period).map_or(0.0, |_| motion.a[variable] * period / 2.0)
    }

    /// What to ask for now, to join without overshoot a motion that has this velocity and acceleration after `period`.
    pub(crate) fn joining(
        &self,
        motion: &Motion,
        variable: usize,
        [velocity, acceleration]: [f64; 2],
        period: f64,
    ) -> f64 {
        let (Some(joint), coasting) = (self.jerk_limited(variable, period), self.coasting(motion, variable, period))
        else {
            return velocity;
        };
        coasting + (acceleration + joint.settling(velocity - acceleration * period / 2.0 - coasting, 0.9)) * period
    }

    /// The velocity with which a variable makes up `way`.
    pub fn catching_up(&self, variable: usize, way: f64, period: f64) -> f64 {
        let Some(joint) = self.jerk_limited(variable, period) else { return TRACKING.min(0.5 / period) * way };
        let braked = (0.5 * (joint.jerk * way * way).cbrt()).min((0.5 * joint.acceleration * way.abs()).sqrt());
        braked.min(TRACKING.min(0.2 / period) * way.abs()).copysign(way)
    }

    /// The longest that any variable needs to come to rest.
    pub fn time_to_stop(&self, motion: &Motion) -> f64 {
        let of_variable = |variable: usize| {
            let (limit, jerk) = (self.limits.acceleration[variable], self.limits.jerk[variable]);
            let (easing, speed) = (motion.a[variable].abs() / jerk, motion.v[variable].abs());
            let speed = speed + motion.a[variable].abs() * easing / 2.0;
            easing + speed / limit + (limit / jerk).min(2.0 * (speed / jerk).sqrt())
        };
        (0..self.variables.len()).map(of_variable).fold(0.0, f64::max)
    }

    /// The velocity nearest to `wanted` that a variable can have after `period`, and still stop within its range.
    pub(crate) fn feasible(&self, motion: &Motion, variable: usize, wanted: f64, period: f64) -> f64 {
        if let Some(joint) = self.jerk_limited(variable, period) {
            let (now, wanted) =
                (self.coasting(motion, variable, period), if wanted.abs() < 1e-7 { 0.0 } else { wanted });
            return now + joint.permitted(motion.of(variable), (wanted - now) / period) * period;
        }
        let (q, v, range) = (motion.q[variable], motion.v[variable], self.variables[variable].range);
        let (top, limit) = (self.limits.velocity[variable], self.limits.acceleration[variable].min(1e3));
        let towards = |room: f64| match room > 0.0 {
            true => (room / period / 2.0)
                .min((1.6 * limit * room + (0.4 * limit * period).powi(2)).sqrt() - 0.4 * limit * period),
            // Rounding past a limit must not keep a joint from resting.
            false => (room + LIMIT_ROUNDING / 10.0).min(0.0) / period / 2.0,
        };
        let coasted = q + v * period / 2.0;
        let within = wanted.min(towards(range.high - coasted)).max(-towards(coasted - range.low));
        let within = if within.abs() < 1e-7 { 0.0 } else { within };
        within.clamp(-top, top).clamp(v - limit * period, v + limit * period)
    }

    /// The velocity that a variable has by itself: that of a joint that moves with time, and else none.
    pub(crate) fn drift(&self, motion: &Motion, variable: usize, period: f64) -> f64 {
        let (Variable { drive, range, .. }, q) = (self.variables[variable], motion.q[variable]);
        if let Drive::Timed { speed } = drive { (range.clamp(q + speed * period) - q) / period } else { 0.0 }
    }

    /// Brings a variable as near to `velocity` as it can come. One that moves with time goes its own way.
    pub(crate) fn drive(&self, motion: &mut Motion, variable: usize, velocity: f64, period: f64) {
        let velocity = match self.variables[variable].drive {
            Drive::Timed { .. } => {
                motion.v[variable] = self.drift(motion, variable, period);
                motion.v[variable]
            }
            _ => self.feasible(motion, variable, velocity, period),
        };
        let Some(joint) = self.jerk_limited(variable, period) else {
            return motion.advance(variable, velocity, period);
        };
        let next = (velocity - self.coasting(motion, variable, period)) / period;
        [motion.q[variable], motion.v[variable], motion.a[variable]] = joint.step(motion.of(variable), next);
    }

    /// Drives a variable towards a motion with this velocity and acceleration.
    pub fn follow(&self, motion: &mut Motion, variable: usize, rates: [f64; 2], period: f64) {
        self.drive(motion, variable, self.joining(motion, variable, rates, period), period);
    }

    /// The same for a motion that it is all but on, `behind` by so much, and that may take nearly all of a jerk limit.
    /// Errors are mended softly, since there is no room for more.
    pub fn accompany(&self, motion: &mut Motion, variable: usize, [behind, v, a]: [f64; 3], period: f64) {
        if self.jerk_limited(variable, period).is_none() {
            return self.drive(motion, variable, v + self.catching_up(variable, behind, period), period);
        }
        let coasting = self.coasting(motion, variable, period);
        let slower = v - a * period / 2.0 - coasting;
        self.drive(motion, variable, coasting + (a + SOFTNESS * (2.0 * slower + SOFTNESS * behind)) * period, period);
    }

    /// Whether no robot moves.
    pub fn is_still(&self, motion: &Motion) -> bool {
        self.variables.iter().enumerate().all(|(index, variable)| {
            let is_easing = self.limits.jerk[index].is_finite() && motion.a[index].abs() > 1e-6;
            motion.v[index] == 0.0 && !is_easing || matches!(variable.drive, Drive::Timed { .. })
        })
    }
}
