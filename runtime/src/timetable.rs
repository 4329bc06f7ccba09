//! Times a route with its branches, and tells whether a time bound is beyond any motion.

use taskc_ir::{Interval, JointKind};
use taskc_strategy::{Role, Window};

use crate::overlap::overlapped;
use crate::pace::solve_windows;
use crate::route::Search;
use crate::samples::{Schedule, Timed};
use crate::schedule::Scheduler;
use crate::step::{Route, Step, Travel};
use crate::trouble::Cause;

/// A fork is put off this often at most, for the sake of its branches.
const DELAYS: usize = 4;

impl<'a> Search<'a, '_> {
    /// `known` has the times of all instants up to the route's first, and `windows` their bounds.
    pub fn time(&mut self, route: &mut Route<'a>, known: &[f64], windows: &[Window]) -> Result<Timed, Cause> {
        for step in &mut route.steps {
            if let Travel::Move(movement) = &mut step.travel
                && movement.spline.is_none()
            {
                let spline = movement.leg.smooth(step.care, &mut self.rng);
                movement.spline = Some(spline.ok_or(Cause::Rough { node: step.passage.nodes[0] })?);
            }
        }
        let mut windows: Vec<Window> =
            windows.iter().chain(route.steps.iter().flat_map(|step| &step.passage.windows)).copied().collect();
        let (mut first_cause, mut least_overrun) = (None, f64::INFINITY);
        for _ in 0..DELAYS {
            let schedule = match self.schedule(route, known, &windows) {
                Ok(schedule) => schedule,
                Err(cause) => return Err(first_cause.unwrap_or(cause)),
            };
            let began = known[known.len() - 1];
            let times: Vec<f64> =
                known.iter().copied().chain(schedule.times[1..].iter().map(|time| began + time)).collect();
            let cause = match self.time_branches(route, &times, &windows) {
                Ok(branches) => return Ok(Timed { schedule, branches }),
                Err(cause) => cause,
            };
            // A branch may also come too early for a lower bound, which only the way to the fork can make up for.
            let delay = match &cause {
                Cause::Late { deadlines, overrun } if *overrun < least_overrun && times.len() > known.len() => {
                    least_overrun = *overrun;
                    let (to, range) = (times.len() - 1, Interval::new(times[times.len() - 1] + overrun, f64::INFINITY));
                    deadlines
                        .first()
                        .map(|it| Window { instants: taskc_timing::Window { from: 0, to, range }, span: it.span })
                }
                _ => None,
            };
            first_cause.get_or_insert(cause);
            let Some(delay) = delay else { break };
            windows.push(delay);
        }
        Err(first_cause.expect("every round that does not return has a cause"))
    }

    /// Of branches that are late, the latest is the cause.
    fn time_branches(
        &mut self,
        route: &mut Route<'a>,
        known: &[f64],
        windows: &[Window],
    ) -> Result<Vec<Option<Timed>>, Cause> {
        let (mut timed, mut causes) = (Vec::new(), Vec::new());
        for branch in &mut route.branches {
            match branch.as_mut().map(|branch| self.time(branch, known, windows)).transpose() {
                Ok(branch) => timed.push(branch),
                Err(cause) => causes.push(cause),
            }
        }
        let worst = causes.into_iter().max_by(|a, b| a.overrun().total_cmp(&b.overrun()));
        worst.map_or(Ok(timed), Err)
    }

    fn schedule(&self, route: &mut Route<'a>, known: &[f64], windows: &[Window]) -> Result<Schedule, Cause> {
        let (flow, limits) = (self.verifier.flow, self.verifier.limits);
        let may_overlap = known.len() == 1 && route.branches.is_empty() && flow.is_parallel && !flow.is_clocked;
        let mut scheduler = Scheduler {
            geometry: self.workspace.geometry,
            limits,
            grid: self.grid,
            known,
            windows,
            steps: &mut route.steps,
        };
        let stopping = self.prefers_stops.then(|| scheduler.with_stops().ok()).flatten();
        match stopping.map_or_else(|| scheduler.schedule(), Ok) {
            Err(late @ Cause::Late { .. }) if may_overlap => {
                let in_turn = Scheduler { windows: &[], ..scheduler }.with_stops().or(Err(late))?;
                overlapped(&route.steps, in_turn, windows, self.grid)
            }
            other => other,
        }
    }

    /// Where each variable is at `step` in any plan, as far as the goal's bounds on single joints tell.
    fn forced_ranges(&self, before: (&Step, &[Interval]), step: &Step) -> Vec<Interval> {
        let (variables, mut ranges) = (&step.run.scene.tree.variables, vec![Interval::ALL; step.q.len()]);
        if let Travel::Move(movement) = &step.travel {
            let goal = &movement.request.goal[..movement.request.direct];
            let single = goal.iter().filter_map(|bound| bound.tightened(-1.0, 0.0).variable_range(&step.q));
            // A continuous joint could also go round the other way.
            for (variable, range) in single.filter(|it| variables[it.0].kind != JointKind::Continuous) {
                ranges[variable] = Interval::new(ranges[variable].clamp(range.low), ranges[variable].clamp(range.high));
            }
        } else if before.0.run.arcs().any(|(_, arc)| matches!(arc.role, Role::Act(_))) {
            for (variable, range) in ranges.iter_mut().enumerate() {
                let stays = step.q[variable] == before.0.q[variable];
                *range = if stays { before.1[variable] } else { Interval::exactly(step.q[variable]) };
            }
        }
        ranges
    }

    /// Whether the bounds conflict even if each joint goes only as far as its goals force it to, straight and at its limits.
    pub fn is_surely_late(&self, route: &Route) -> bool {
        let (flow, limits, steps) = (self.verifier.flow, self.verifier.limits, &route.steps);
        if flow.is_clocked || flow.is_parallel || steps.iter().any(Step::is_choice) {
            return false;
        }
        let (mut before, mut least): (Vec<_>, _) =
            (steps[0].q.iter().map(|&q| Interval::exactly(q)).collect(), Vec::new());
        for index in 1..steps.len() {
            let after = self.forced_ranges((&steps[index - 1], &before), &steps[index]);
            let of_variable = |variable: usize| {
                let rests = |at: usize| {
                    at == 0
                        || at + 1 == steps.len() && route.branches.is_empty()
                        || steps[at].passage.resting.get(variable) == Some(&true)
                };
                let (from, to) = (before[variable], after[variable]);
                let way = (to.low - from.high).max(from.low - to.high).max(0.0);
                limits.least_time(variable, way, f64::from(u8::from(rests(index - 1)) + u8::from(rests(index))))
            };
            least.push((0..after.len()).map(of_variable).fold(0.0, f64::max));
            before = after;
        }
        let windows: Vec<Window> = steps.iter().flat_map(|step| &step.passage.windows).copied().collect();
        solve_windows(&least, &[], &windows).is_err()
    }
}
