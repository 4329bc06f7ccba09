//! Steers a goal towards one that suits what comes later. A try with a hint may fail where one without would not.

use rand::RngExt;
use taskc_constraints::{Binding, Bound, Context, Frames, uniform};
use taskc_ir::{Condition, Constraint, Interval, Scalar};
use taskc_search::{Goals, Request};
use taskc_strategy::{Expected, Run};

use crate::route::Search;

/// Tries at a goal that only serves as a hint.
const HINT_ATTEMPTS: usize = 12;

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
        if !run.flow.reads_initial || !self.failures.contains_key(&ahead.ready()) || self.rng.random_range(0..4) == 0 {
            return Vec::new();
        }
        // If the next arc is tied to where it begins, choose its end first, and then a beginning that fits.
        let mut later: Vec<Expected> = ahead.expected_on_the_way().collect();
        later.extend(
            ahead.look_ahead(&ahead.ready(), request.arrival).into_iter().filter(|expected| expected.is_direct),
        );
        later.retain(|Expected { rule, .. }| {
            !(rule.is_timed() || rule.needs.velocity || rule.needs.sensor || rule.needs.surfaces)
        });
        let (tied, free): (Vec<_>, Vec<_>) = later.iter().partition(|expected| expected.looks_back());
        let context = Context { geometry: self.workspace.geometry, tree: &request.tree };
        let goal: Vec<Bound> = bind_all(run, free.into_iter(), None)
            .into_iter()
            .filter(|bound| request.can_change(context, bound))
            .collect();
        if tied.is_empty() || goal.is_empty() {
            return Vec::new();
        }
        let end = self.any_goal(&Request { goal, keep: Vec::new(), ..request.clone() }, vary);
        end.map_or(Vec::new(), |end| bind_all(run, tied.into_iter(), Some(&end)))
    }

    /// Sends the joints that only `others` need part of their way, so that they need not do it all in the time left.
    fn head_start(&mut self, run: &Run<'a>, request: &Request, others: &[usize]) -> Vec<Bound> {
        let (world, context) = (run.flow.world, Context { geometry: self.workspace.geometry, tree: &request.tree });
        let goal = bind_all(
            run,
            run.clone().look_ahead(others, request.arrival).iter().filter(|expected| expected.is_direct),
            None,
        );
        let Some(end) = self.any_goal(&Request { goal, ..request.clone() }, false) else { return Vec::new() };
        let (mut taken, share) = (vec![false; end.len()], uniform(&mut self.rng, Interval::new(0.1, 0.9)));
        request.goal.iter().for_each(|bound| bound.mark_variables(context, &mut taken));
        let pin = |variable: usize| {
            let (joint, start) = (request.tree.variables[variable].joint, request.start[variable]);
            let (dimension, range) =
                (world.joints[joint].kind.dimension(), Interval::exactly(start + share * (end[variable] - start)));
            run.binding(&run.open[0]).bind(&Constraint {
                condition: Condition::Scalar { value: Scalar::Joint(joint), dimension, range },
                span: run.flow.task.span,
            })
        };
        (0..end.len())
            .filter(|&variable| !taken[variable] && end[variable] != request.start[variable])
            .map(pin)
            .collect()
    }

    /// The goal that `seed` is projected to, with no regard for collisions.
    pub fn goal_from(&self, request: &Request, seed: &[f64]) -> Option<Vec<f64>> {
        let mut goals =
            Goals::new(Context { geometry: self.workspace.geometry, tree: &request.tree }, request, &request.movable);
        (goals.from(seed) <= 1.0).then(|| goals.state().q().to_vec())
    }

    fn any_goal(&mut self, request: &Request, vary: bool) -> Option<Vec<f64>> {
        let mut goals =
            Goals::new(Context { geometry: self.workspace.geometry, tree: &request.tree }, request, &request.movable);
        let found = !vary && goals.from(&request.start) <= 1.0
            || (0..HINT_ATTEMPTS).any(|_| goals.sample(&mut self.rng) <= 1.0);
        found.then(|| goals.state().q().to_vec())
    }
}

/// With `end`, the roles turn round: the present is frozen there, and `initial` is the configuration being sought.
pub(crate) fn bind_all<'b>(
    run: &Run,
    expected: impl Iterator<Item = &'b Expected<'b>>,
    end: Option<&[f64]>,
) -> Vec<Bound> {
    let mut bounds = Vec::new();
    for Expected { rule, open, .. } in expected {
        let binding = run.binding(open);
        Binding { now: end.map_or(binding.now, |end| Frames::Frozen(&run.scene.tree, end)), ..binding }
            .bind(rule.constraint)
            .without_loads()
            .into_iter()
            .for_each(|bound| bound.split_into(&mut bounds));
    }
    bounds
}
