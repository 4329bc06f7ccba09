//! Steers a goal towards one that suits what comes later. A try with a hint may fail where one without would not.

use rand::RngExt;
use taskc_constraints::{Binding, Bound, Context, Frames, uniform};
use taskc_ir::{Condition, Constraint, Interval, Scalar};
use taskc_search::{Goals, Request};
use taskc_strategy::{Expected, Run};

use crate::route::Search;

/// Tries at a goal that only serves as a hint.
const HINT_ATTEMPTS: usize = 12;
/// The share of their way that joints are sent ahead.
const HEAD_START: Interval = Interval::new(0.1, 0.9);

impl<'a> Search<'a, '_> {
    /// Further constraints for the goal of `request`, which reaches `nodes` and takes `run` to `ahead`.
    pub fn hints(
        &mut self,
        run: &Run<'a>,
        mut ahead: Run<'a>,
        request: &Request,
        nodes: &[usize],
        vary: bool,
    ) -> Vec<Bound> {
        let others: Vec<usize> = run.ready().into_iter().filter(|node| !nodes.contains(node)).collect();
        if !others.is_empty() {
            return if self.attempt % 4 == 3 { self.head_start(run, request, &others) } else { Vec::new() };
        }

        // The rest is for a next leg that has failed, and even then one try in four goes without.
        if !run.flow.reads_initial || !self.failures.contains_key(&ahead.ready()) || self.rng.random_range(0..4) == 0 {
            return Vec::new();
        }
        let mut later: Vec<Expected> = ahead.expected_on_the_way().collect();
        let at_next_nodes = ahead.look_ahead(&ahead.ready(), request.arrival);
        later.extend(at_next_nodes.into_iter().filter(|expected| expected.is_direct));
        later.retain(|Expected { rule, .. }| {
            !(rule.is_timed() || rule.needs.velocity || rule.needs.sensor || rule.needs.surfaces)
        });

        // If the next arc is tied to where it begins, choose its end first, and then a beginning that fits.
        let (tied, free): (Vec<_>, Vec<_>) = later.iter().partition(|expected| expected.looks_back());
        let context = Context { geometry: self.workspace.geometry, tree: &request.tree };
        let mut goal = bind_all(run, free.into_iter(), None);
        goal.retain(|bound| request.can_change(context, bound));
        if tied.is_empty() || goal.is_empty() {
            return Vec::new();
        }

        match self.any_goal(&Request { goal, keep: Vec::new(), ..request.clone() }, vary) {
            Some(end) => bind_all(run, tied.into_iter(), Some(&end)),
            None => Vec::new(),
        }
    }

    /// Sends the joints that only `others` need part of their way, so that they need not do it all in the time left.
    fn head_start(&mut self, run: &Run<'a>, request: &Request, others: &[usize]) -> Vec<Bound> {
        let expected = run.clone().look_ahead(others, request.arrival);
        let goal = bind_all(run, expected.iter().filter(|expected| expected.is_direct), None);
        let Some(end) = self.any_goal(&Request { goal, ..request.clone() }, false) else { return Vec::new() };

        let context = Context { geometry: self.workspace.geometry, tree: &request.tree };
        let mut is_needed = vec![false; end.len()];
        for bound in &request.goal {
            bound.mark_variables(context, &mut is_needed);
        }

        let share = uniform(&mut self.rng, HEAD_START);
        let mut hints = Vec::new();
        for (variable, &start) in request.start.iter().enumerate() {
            if is_needed[variable] || end[variable] == start {
                continue;
            }
            let joint = request.tree.variables[variable].joint;
            let condition = Condition::Scalar {
                value: Scalar::Joint(joint),
                dimension: run.flow.world.joints[joint].kind.dimension(),
                range: Interval::exactly(start + share * (end[variable] - start)),
            };
            hints.push(run.binding(&run.open[0]).bind(&Constraint { condition, span: run.flow.task.span }));
        }
        hints
    }

    /// The goal that `seed` is projected to, with no regard for collisions.
    pub fn goal_from(&self, request: &Request, seed: &[f64]) -> Option<Vec<f64>> {
        let context = Context { geometry: self.workspace.geometry, tree: &request.tree };
        let mut goals = Goals::new(context, request, &request.movable);
        (goals.from(seed) <= 1.0).then(|| goals.state().q().to_vec())
    }

    /// The nearest goal, unless it is to `vary`, or else a random one. Collisions are disregarded.
    fn any_goal(&mut self, request: &Request, vary: bool) -> Option<Vec<f64>> {
        let context = Context { geometry: self.workspace.geometry, tree: &request.tree };
        let mut goals = Goals::new(context, request, &request.movable);

        let takes_nearest = !vary && goals.from(&request.start) <= 1.0;
        let is_found = takes_nearest || (0..HINT_ATTEMPTS).any(|_| goals.sample(&mut self.rng) <= 1.0);
        is_found.then(|| goals.state().q().to_vec())
    }
}

/// The `expected` constraints as bounds on a configuration, without forces and moments. With `end`, the roles turn
/// round: the present is frozen there, and `initial` is the configuration being sought.
pub(crate) fn bind_all<'b>(
    run: &Run,
    expected: impl Iterator<Item = &'b Expected<'b>>,
    end: Option<&[f64]>,
) -> Vec<Bound> {
    let mut bounds = Vec::new();
    for Expected { rule, open, .. } in expected {
        let mut binding: Binding = run.binding(open);
        if let Some(end) = end {
            binding.now = Frames::Frozen(&run.scene.tree, end);
        }
        if let Some(bound) = binding.bind(rule.constraint).without_loads() {
            bound.split_into(&mut bounds);
        }
    }
    bounds
}
