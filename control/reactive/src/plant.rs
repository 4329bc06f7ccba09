//! What is controlled, and its state.

use taskc_constraints::{Binding, Bound, Context, Frames, State};
use taskc_ir::{Constraint, Task};
use taskc_kinematics::{Exemptions, Geometry, Tree, Variable};
use taskc_timing::Limits;

/// One instant of a motion, with an entry for each variable.
#[derive(Clone, Debug, PartialEq)]
pub struct JointState {
    pub q: Vec<f64>,
    pub v: Vec<f64>,
    /// Over the period that led here; under a jerk limit, at its end.
    pub a: Vec<f64>,
}

impl JointState {
    pub fn resting(q: Vec<f64>) -> Self {
        Self { v: vec![0.0; q.len()], a: vec![0.0; q.len()], q }
    }

    /// A variable's position, velocity and acceleration.
    pub fn of(&self, variable: usize) -> [f64; 3] {
        [self.q[variable], self.v[variable], self.a[variable]]
    }
}

/// The robots, their limits and their surroundings.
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
        let timeless = Binding::timeless(self.geometry.world, &self.task.tolerance, tree);
        let binding = Binding { initial: Frames::Frozen(tree, q), ..timeless };

        let mut bounds = Vec::new();
        for constraint in constraints {
            binding.bind(constraint).split_into(&mut bounds);
        }
        bounds
    }

    pub fn all_hold<'c>(&self, tree: &Tree, q: &[f64], constraints: impl IntoIterator<Item = &'c Constraint>) -> bool {
        let state = State::new(Context { geometry: self.geometry, tree }, q);
        self.bind(tree, q, constraints).iter().all(|bound| bound.holds(&state))
    }

    /// The constraints of a task with a goal, whose graph is one motion from node 0 to node 1.
    pub fn goal_constraints(&self) -> &'a [Constraint] {
        &self.task.graph.nodes[1].constraints
    }

    /// Those of a written mode.
    pub fn mode_constraints(&self, mode: Option<usize>) -> Vec<Constraint> {
        mode.map_or(Vec::new(), |mode| self.task.running.modes[mode].constraints.clone())
    }
}
