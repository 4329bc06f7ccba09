//! The joint ranges that the controllers of one episode keep to: the soft limits, and more only where the task needs it.

use std::cell::Cell;

use taskc_ir::{Interval, Plan};
use taskc_kinematics::Variable;
use taskc_reactive::{HybridState, Phase, Plant, search};
use taskc_runtime::soft_limits::{extents, narrowed, widen};

/// The steps that a search for controllers gets before the soft limits are doubted.
const FIRST_STEPS: u32 = 300;

#[derive(Clone)]
pub(crate) struct Ranges<'a> {
    /// With the hard limits.
    hard: Plant<'a>,
    variables: Vec<Variable>,
}

impl<'a> Ranges<'a> {
    pub fn new(hard: Plant<'a>) -> Self {
        Self { variables: narrowed(hard.geometry.world, hard.variables), hard }
    }

    pub fn plant(&self) -> Plant<'_> {
        Plant { variables: &self.variables, ..self.hard }
    }

    /// A controller must be able to follow the plan wherever it goes.
    pub fn admit_plan(&mut self, plan: &Plan) {
        for (joint, extent) in extents(self.hard.geometry.world, plan).into_iter().enumerate() {
            if let Some(extent) = extent {
                widen(&mut self.variables, self.hard.variables, joint, extent);
            }
        }
    }

    /// And to rest where the robot has been pushed.
    pub fn admit_posture(&mut self, q: &[f64]) {
        for (variable, &value) in self.hard.variables.iter().zip(q) {
            widen(&mut self.variables, self.hard.variables, variable.joint, Interval::exactly(value));
        }
    }

    /// Finds controllers as [`taskc_runtime::soft_limits`] finds a trajectory, and frees the joints that they need.
    pub fn search(&mut self, start: &HybridState, seed: u64, must_stop: &dyn Fn() -> bool) -> Option<Vec<Phase>> {
        let hard = self.hard;
        let steps = Cell::new(0_u32);
        let search_within = |variables: &[Variable], most_steps: u32| {
            steps.set(0);
            let is_over = || {
                let taken = steps.get();
                steps.set(taken.saturating_add(1));
                taken > most_steps || must_stop()
            };
            search(Plant { variables, ..hard }, start, seed, &is_over)
        };

        let soft = self.variables.clone();
        let limited: Vec<usize> =
            (0..soft.len()).filter(|&index| soft[index].range != hard.variables[index].range).collect();
        if limited.is_empty() {
            return search_within(&soft, u32::MAX);
        }
        if let Some(phases) = search_within(&soft, FIRST_STEPS) {
            return Some(phases);
        }

        let mut phases = search_within(hard.variables, u32::MAX)?;
        let most_steps = steps.get().saturating_mul(2).saturating_add(FIRST_STEPS);
        // The task may only be hard.
        if let Some(phases) = search_within(&soft, most_steps) {
            return Some(phases);
        }

        self.variables = hard.variables.to_vec();
        for index in limited {
            self.variables[index] = soft[index];
            match search_within(&self.variables, most_steps) {
                Some(inside) => phases = inside,
                None => self.variables[index] = hard.variables[index],
            }
        }
        Some(phases)
    }
}
