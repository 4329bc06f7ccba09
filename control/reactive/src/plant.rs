//! What is controlled, and its state.

use taskc_constraints::{Binding, Bound, Context, Frames, State};
use taskc_ir::{Constraint, Drive, Interval, JointKind, LIMIT_ROUNDING, Task};
use taskc_kinematics::{Exemptions, Geometry, Tree, Variable};
use taskc_timing::Limits;

/// A turning joint is taken to brake a body at this many metres from its axis.
const LEVER: f64 = 0.4;

/// One instant of a motion, with an entry for each variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Motion {
    pub q: Vec<f64>,
    pub v: Vec<f64>,
    /// Over the period that led here.
    pub a: Vec<f64>,
}

impl Motion {
    pub fn resting(q: Vec<f64>) -> Self {
        Self { v: vec![0.0; q.len()], a: vec![0.0; q.len()], q }
    }

    /// Brings a variable to `velocity` at a constant rate, over `period`.
    pub fn advance(&mut self, variable: usize, velocity: f64, period: f64) {
        let before = std::mem::replace(&mut self.v[variable], velocity);
        self.q[variable] += (before + velocity) / 2.0 * period;
        self.a[variable] = (velocity - before) / period;
    }
}

#[derive(Clone, Copy)]
pub struct Plant<'a> {
    pub geometry: &'a Geometry<'a>,
    pub task: &'a Task,
    pub variables: &'a [Variable],
    pub exemptions: &'a Exemptions,
    pub limits: &'a Limits,
}

impl<'a> Plant<'a> {
    pub fn state(&self, tree: &'a Tree, q: &[f64]) -> State<'a> {
        State::new(Context { geometry: self.geometry, tree }, q)
    }

    /// `initial` stands for the configuration `q`.
    pub fn bind<'c>(
        &self,
        tree: &Tree,
        q: &[f64],
        constraints: impl IntoIterator<Item = &'c Constraint>,
    ) -> Vec<Bound> {
        let (world, tolerance, during) = (self.geometry.world, &self.task.tolerance, Interval::exactly(0.0));
        let binding =
            Binding { world, tolerance, now: Frames::Live(tree), initial: Frames::Frozen(tree, q), epoch: 0.0, during };
        let mut bounds = Vec::new();
        constraints.into_iter().for_each(|constraint| binding.bind(constraint).split_into(&mut bounds));
        bounds
    }

    /// The deceleration of a body, in m/s^2, that the controllers count on.
    pub fn braking(&self) -> f64 {
        let of_variable = |(variable, limit): (&Variable, &f64)| match (variable.drive, variable.kind) {
            (Drive::Planned, JointKind::Prismatic) => 0.5 * limit,
            (Drive::Planned, _) => LEVER * limit,
            _ => f64::INFINITY,
        };
        self.variables.iter().zip(&self.limits.acceleration).map(of_variable).fold(4.0, f64::min)
    }

    /// The velocity nearest to `wanted` that a variable can have after `period`, and still stop within its range.
    pub fn feasible(&self, motion: &Motion, variable: usize, wanted: f64, period: f64) -> f64 {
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
    pub fn drift(&self, motion: &Motion, variable: usize, period: f64) -> f64 {
        let (Variable { drive, range, .. }, q) = (self.variables[variable], motion.q[variable]);
        if let Drive::Timed { speed } = drive { (range.clamp(q + speed * period) - q) / period } else { 0.0 }
    }

    /// Brings a variable as near to `velocity` as it can come. One that moves with time goes its own way.
    pub fn drive(&self, motion: &mut Motion, variable: usize, velocity: f64, period: f64) {
        let velocity = match self.variables[variable].drive {
            Drive::Timed { .. } => {
                motion.v[variable] = self.drift(motion, variable, period);
                motion.v[variable]
            }
            _ => self.feasible(motion, variable, velocity, period),
        };
        motion.advance(variable, velocity, period);
    }

    /// Whether no robot moves.
    pub fn is_still(&self, motion: &Motion) -> bool {
        self.variables
            .iter()
            .zip(&motion.v)
            .all(|(variable, v)| *v == 0.0 || matches!(variable.drive, Drive::Timed { .. }))
    }
}
