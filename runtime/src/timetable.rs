//! Times a route with its branches, and tells whether a time bound is beyond any motion.

use taskc_ir::{Interval, JointKind};
use taskc_strategy::{Role, Window};
use taskc_verify::Verifier;

use crate::dead_end::Cause;
use crate::overlap::overlapped;
use crate::pace::solve_windows;
use crate::route::Search;
use crate::samples::{Schedule, Timed};
use crate::schedule::Scheduler;
use crate::step::{Route, Step, Travel};

/// A fork is put off this often at most, for the sake of its branches.
const DELAYS: usize = 4;

/// The bound that puts off the last of `times` by as much as a branch has missed its own bounds.
fn delay_of_fork(cause: &Cause, times: &[f64]) -> Option<Window> {
    let Cause::Late { deadlines, overrun } = cause else { return None };
    let to = times.len() - 1;
    let range = Interval::new(times[to] + overrun, f64::INFINITY);
    Some(Window { instants: taskc_timing::Window { from: 0, to, range }, span: deadlines.first()?.span })
}

/// Where each variable is at `step` in any plan, as far as the goal's bounds on single joints tell. At the step
/// `before`, they are in `ranges_before`.
fn forced_ranges(before: &Step, ranges_before: &[Interval], step: &Step) -> Vec<Interval> {
    let variables = &step.run.scene.tree.variables;
    let mut ranges = vec![Interval::ALL; step.q.len()];

    if let Travel::Move(movement) = &step.travel {
        for bound in &movement.request.goal[..movement.request.direct] {
            // Widened by its tolerance. A continuous joint could also go round the other way.
            if let Some((variable, range)) = bound.tightened(-1.0, 0.0).variable_range(&step.q)
                && variables[variable].kind != JointKind::Continuous
            {
                ranges[variable] = Interval::new(ranges[variable].clamp(range.low), ranges[variable].clamp(range.high));
            }
        }
    } else if before.run.arcs().any(|(_, arc)| matches!(arc.role, Role::Act(_))) {
        for (variable, range) in ranges.iter_mut().enumerate() {
            let stays = step.q[variable] == before.q[variable];
            *range = if stays { ranges_before[variable] } else { Interval::exactly(step.q[variable]) };
        }
    }
    ranges
}

/// Whether `variable` must be at rest at the step with this `index`.
fn must_rest(route: &Route, index: usize, variable: usize) -> bool {
    let is_end = index + 1 == route.steps.len() && route.branches.is_empty();
    index == 0 || is_end || route.steps[index].passage.resting.get(variable) == Some(&true)
}

impl<'a> Search<'a, '_> {
    /// `known` has the times of all instants up to the route's first, and `windows` their bounds.
    pub fn time(&mut self, route: &mut Route<'a>, known: &[f64], windows: &[Window]) -> Result<Timed, Cause> {
        self.smooth(&mut route.steps)?;
        let mut windows = windows.to_vec();
        windows.extend(route.steps.iter().flat_map(|step| &step.passage.windows));

        let mut first_cause = None;
        let mut least_overrun = f64::INFINITY;
        for _ in 0..DELAYS {
            let schedule = match self.schedule(route, known, &windows) {
                Ok(schedule) => schedule,
                Err(cause) => return Err(first_cause.unwrap_or(cause)),
            };

            let began = known[known.len() - 1];
            let mut times = known.to_vec();
            times.extend(schedule.times[1..].iter().map(|time| began + time));
            let cause = match self.time_branches(route, &times, &windows) {
                Ok(branches) => return Ok(Timed { schedule, branches }),
                Err(cause) => cause,
            };

            // A branch may also come too early for a lower bound, which only the way to the fork can make up for.
            let may_help = cause.overrun() < least_overrun && times.len() > known.len();
            let delay = if may_help { delay_of_fork(&cause, &times) } else { None };
            least_overrun = cause.overrun();
            first_cause.get_or_insert(cause);
            let Some(delay) = delay else { break };
            windows.push(delay);
        }
        Err(first_cause.expect("every round that does not return has a cause"))
    }

    /// Gives each leg that has no spline one.
    fn smooth(&mut self, steps: &mut [Step<'a>]) -> Result<(), Cause> {
        for step in steps {
            if let Travel::Move(movement) = &mut step.travel
                && movement.spline.is_none()
            {
                let spline = movement.leg.smooth(step.rejections, &mut self.rng);
                movement.spline = Some(spline.ok_or(Cause::Rough { node: step.passage.nodes[0] })?);
            }
        }
        Ok(())
    }

    /// Of branches that are late, the latest is the cause.
    fn time_branches(
        &mut self,
        route: &mut Route<'a>,
        known: &[f64],
        windows: &[Window],
    ) -> Result<Vec<Option<Timed>>, Cause> {
        let mut timed = Vec::new();
        let mut causes = Vec::new();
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
        let Verifier { flow, limits, .. } = *self.verifier;
        let may_overlap = known.len() == 1 && route.branches.is_empty() && flow.is_parallel && !flow.is_clocked;
        let mut scheduler = Scheduler {
            geometry: self.workspace.geometry,
            limits,
            grid: self.grid,
            known,
            windows,
            steps: &mut route.steps,
        };

        if self.prefers_stops
            && let Ok(schedule) = scheduler.with_stops()
        {
            return Ok(schedule);
        }
        match scheduler.schedule() {
            Err(late @ Cause::Late { .. }) if may_overlap => {
                let in_turn = Scheduler { windows: &[], ..scheduler }.with_stops().or(Err(late))?;
                overlapped(&route.steps, in_turn, windows, self.grid)
            }
            other => other,
        }
    }

    /// Whether the bounds conflict even if each joint goes only as far as its goals force it to, straight and at its limits.
    pub fn is_surely_late(&self, route: &Route) -> bool {
        let Verifier { flow, limits, .. } = *self.verifier;
        let steps = &route.steps;
        if flow.is_clocked || flow.is_parallel || steps.iter().any(Step::is_choice) {
            return false;
        }

        let mut before: Vec<Interval> = steps[0].q.iter().map(|&q| Interval::exactly(q)).collect();
        let mut least_durations = Vec::new();
        for index in 1..steps.len() {
            let after = forced_ranges(&steps[index - 1], &before, &steps[index]);
            let mut duration: f64 = 0.0;
            for (variable, (from, to)) in before.iter().zip(&after).enumerate() {
                let way = (to.low - from.high).max(from.low - to.high).max(0.0);
                let rests =
                    u8::from(must_rest(route, index - 1, variable)) + u8::from(must_rest(route, index, variable));
                duration = duration.max(limits.least_time(variable, way, f64::from(rests)));
            }
            least_durations.push(duration);
            before = after;
        }

        let windows: Vec<Window> = steps.iter().flat_map(|step| &step.passage.windows).copied().collect();
        solve_windows(&least_durations, &[], &windows).is_err()
    }
}
