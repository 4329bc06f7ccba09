//! One step of a route: choose the nodes to reach next, and get there.

use rand::RngExt;
use rand::seq::IndexedRandom;
use taskc_constraints::{Bound, Context, State, uniform};
use taskc_ir::Interval;
use taskc_search::{Goals, Leg, Request, Setback};
use taskc_strategy::{Breach, Role};
use taskc_timing::{Course, Motion};
use taskc_verify::first_collision_on_line;

use crate::explain::{Cause, Trouble};
use crate::hints::bind_all;
use crate::route::{Past, Search, Step, Travel};
use crate::schedule::{solve_windows, speed_limit};
use crate::stroke;

/// Where a step begins.
struct Origin<'a, 'b> {
    steps: &'b [Step<'a>],
    past: &'b Past,
    last: &'b Step<'a>,
    /// The number of the instant that it leads to.
    instant: usize,
    /// Whether no earlier step could have gone otherwise, nor this one to other nodes.
    is_forced: bool,
}

impl<'a> Search<'a, '_> {
    pub fn advance(&mut self, steps: &[Step<'a>], past: &Past, vary: bool) -> Result<Step<'a>, Box<Trouble>> {
        let (last, instant) = (&steps[steps.len() - 1], past.instant + steps.len());
        let acts = last.run.arcs().filter(|(_, arc)| matches!(arc.role, Role::Act(_)));
        let act = acts.min_by(|a, b| f64::total_cmp(&a.1.takes.map_or(f64::MAX, |takes| takes.0.high), &b.1.takes.map_or(f64::MAX, |takes| takes.0.high)));
        let ready = act.map_or_else(|| last.run.ready(), |(_, arc)| vec![arc.to]);
        let is_forced = !past.had_choice && ready.len() == 1 && !steps.iter().rev().any(|step| step.is_choice) && !self.verifier.flow.is_clocked;
        let origin = Origin { steps, past, last, instant, is_forced };
        let depth = || past.instant + steps.iter().map(|step| step.passage.nodes.len()).sum::<usize>();
        let mut nodes = ready.clone();
        if ready.len() > 1 && (vary || self.failures.contains_key(&ready)) {
            // Together is quickest. Failing that, one node and by chance some more.
            let first = ready.choose(&mut self.rng).copied();
            nodes.retain(|&node| Some(node) == first || self.rng.random_range(0..2 * ready.len()) == 0);
        }
        let outcome = match act {
            _ if nodes.is_empty() => Err((Cause::Breach(Breach::EndlessLoop { node: last.run.flow.arcs[last.run.open[0].arc].to }), true)),
            Some((open, _)) => self.act(&origin, open.arc),
            None => self.travel(&origin, &nodes, vary),
        };
        let mut step = outcome.map_err(|(cause, is_final)| Box::new(Trouble { depth: depth(), is_final, cause }))?;
        step.is_choice |= ready.len() > 1;
        if (ready.len() > 1 || self.verifier.flow.is_clocked) && let Err(cause) = self.check_order(&origin, &step) {
            // Marks the set as tried, without raising its budget.
            self.failures.entry(nodes).or_default();
            return Err(Box::new(Trouble { depth: depth(), is_final: false, cause }));
        }
        Ok(step)
    }

    /// Whether the time bounds so far, and those of the arcs still open, permit this order of nodes.
    fn check_order(&self, origin: &Origin<'a, '_>, step: &Step<'a>) -> Result<(), Cause> {
        let mut past = origin.past.with(origin.steps);
        past.windows.extend(step.passage.windows.iter().copied().chain(step.run.deadlines(origin.instant)));
        past.times.extend([origin.last.time, step.time]);
        solve_windows(&vec![0.0; origin.instant], if self.verifier.flow.is_clocked { &past.times } else { &[] }, &past.windows).map(drop)
    }

    /// When `nodes` may be reached, given the times so far.
    fn time_range(&self, origin: &Origin<'a, '_>, nodes: &[usize]) -> Interval {
        let mut times = origin.past.with(origin.steps).times;
        times.push(origin.last.time);
        let windows = origin.last.run.windows_to(nodes, origin.instant).into_iter().chain(origin.last.run.deadlines(origin.instant));
        windows.fold(Interval::new(origin.last.time, f64::MAX), |range, window| {
            let since = times[window.instants.from];
            Interval::new(range.low.max(since + window.instants.range.low), range.high.min(since + window.instants.range.high))
        })
    }

    fn reach(&self, origin: &Origin<'a, '_>, nodes: &[usize], q: &[f64], time: f64) -> Result<Step<'a>, Breach> {
        self.pass(&origin.last.run, (origin.instant, time), q, |run, moment| run.reach(nodes, moment))
    }

    /// With a clock: times `travel` now, to end at the earliest that `nodes` permit. Returns when it ends.
    fn clock(&mut self, origin: &Origin<'a, '_>, nodes: &[usize], travel: &mut Travel<'a>) -> Result<f64, Cause> {
        if !self.verifier.flow.is_clocked {
            return Ok(0.0);
        }
        let (earliest, began) = (self.time_range(origin, nodes).low, origin.last.time);
        let (motion, length) = match travel {
            Travel::Stroke(line) => (Course::new(&[line], self.verifier.limits, None).fastest(), 0.0),
            Travel::Move { leg, rates, .. } => {
                leg.shorten(&mut self.rng);
                let spline = leg.smooth(self.attempt.min(1), &mut self.rng).ok_or(Cause::Rough { node: nodes[0] })?;
                let mut state = State::new(Context { geometry: self.workspace.geometry, tree: &origin.last.run.scene.tree }, &origin.last.q).at(began);
                let mut limit = |_, _, point: &[f64], slope: &[f64], top| speed_limit(rates.iter(), &mut state, point, slope, top).unwrap_or(top);
                (Course::new(&[&spline], self.verifier.limits, if rates.is_empty() { None } else { Some(&mut limit) }).fastest(), leg.length())
            }
            Travel::Still | Travel::Fixed(..) => return Ok(earliest),
        };
        let stretch = ((earliest - began) / motion.duration()).max(1.0);
        let end = began + stretch * motion.duration();
        *travel = Travel::Fixed(motion.stretched(stretch), length);
        Ok(end)
    }

    fn act(&mut self, origin: &Origin<'a, '_>, arc: usize) -> Result<Step<'a>, (Cause, bool)> {
        let (&Origin { last, is_forced, .. }, geometry) = (origin, self.workspace.geometry);
        let (this, tree) = (&last.run.flow.arcs[arc], &last.run.scene.tree);
        let (q, mut travel) = stroke::of(geometry, tree, this.role, &last.q);
        if q != last.q {
            let pairs = last.run.exemptions(geometry, self.verifier.exemptions).pairs(geometry, tree, |variable| q[variable] != last.q[variable]);
            if let Some(clash) = first_collision_on_line(geometry, tree, &pairs, &last.q, &q) {
                return Err((Cause::Stroke { arc, clash }, is_forced));
            }
        }
        let time = self.clock(origin, &[this.to], &mut travel).map_err(|cause| (cause, false))?;
        let step = self.reach(origin, &[this.to], &q, time).map_err(|breach| (Cause::Breach(breach), is_forced))?;
        Ok(Step { travel, ..step })
    }

    fn travel(&mut self, origin: &Origin<'a, '_>, nodes: &[usize], vary: bool) -> Result<Step<'a>, (Cause, bool)> {
        let (last, flow, workspace) = (origin.last, self.verifier.flow, self.workspace);
        (self.progress)("searching");
        let context = Context { geometry: workspace.geometry, tree: &last.run.scene.tree };
        let (rates, timed) = (last.run.keeps(|rule| rule.needs.velocity), last.run.keeps(|rule| rule.is_timed() && !rule.needs.velocity));
        let mut keep = last.run.keeps(|rule| !rule.is_timed() && !rule.needs.velocity && !rule.needs.sensor);
        keep.extend(rates.iter().filter_map(|rate| rate.implied_by_rate(&State::new(context, &last.q))));
        let reads_clock = !timed.is_empty() || self.verifier.flow.is_clocked && nodes.iter().any(|&node| flow.nodes[node].rules.iter().any(|rule| rule.is_timed()));
        let mut arrival = 0.0;
        if self.verifier.flow.is_clocked {
            let range = self.time_range(origin, nodes);
            let guess = last.time + self.pace() * if vary { uniform(&mut self.rng, Interval::new(0.3, 2.0)) } else { 1.0 };
            arrival = guess.min(last.time + if range.high > range.low { 0.8 } else { 1.0 } * (range.high - last.time)).max(range.low);
        }
        let (exemptions, movable) = (last.run.exemptions(workspace.geometry, self.verifier.exemptions), last.run.scene.movable(flow.world));
        let mut request = Request { tree: last.run.scene.tree.clone(), exemptions, start: last.q.clone(), movable, keep, goal: timed.clone(), arrival };
        let mut ahead = last.run.clone();
        let expected = ahead.look_ahead(nodes, arrival);
        let mut following = bind_all(&last.run, expected.iter().filter(|expected| !expected.is_direct), None);
        following.retain(|bound| request.can_change(context, bound));
        request.goal.extend(bind_all(&last.run, expected.iter().filter(|expected| expected.is_direct), None).into_iter().chain(following));
        let own_goals = request.goal.len();
        if !ahead.open.is_empty() {
            let hints = self.hints(&last.run, ahead, &request, nodes, vary);
            request.goal.extend(hints);
        }

        let failures = self.failures.get(nodes).copied().unwrap_or(0);
        // Where earlier choices may be at fault, a larger budget here is less likely to help.
        let effort = if origin.is_forced { failures } else { (failures + 1).ilog2() };
        let (mut rng, mut refusal, mut accepted) = (self.rng.clone(), None, None);
        let mut accept = |state: &State| match self.reach(origin, nodes, state.q(), arrival) {
            Ok(step) => {
                accepted = Some(step);
                true
            }
            Err(breach) => {
                refusal = Some(breach);
                false
            }
        };
        let found = Leg::search(&workspace, &request, effort, vary, &mut rng, &mut accept);
        self.rng = rng;
        let leg = match found {
            Ok(leg) => leg,
            Err(setback) => {
                *self.failures.entry(nodes.to_vec()).or_default() += 1;
                let is_own = request.goal.len() == own_goals;
                request.goal.truncate(own_goals);
                return Err(self.diagnose(origin, nodes, request, setback, refusal, is_own));
            }
        };
        let q = leg.as_ref().map_or(&last.q[..], Leg::goal).to_vec();
        let is_choice = !Goals::new(context, &request, &request.movable).is_single() && request.movable.contains(&true);
        let mut travel = leg.map_or(Travel::Still, |leg| {
            self.stats.setup += leg.setup;
            Travel::Move { leg: Box::new(leg), rates, spline: None }
        });
        if reads_clock {
            travel = self.band(&request, travel, &timed, Interval::new(last.time, arrival), nodes[0]).map_err(|cause| (cause, false))?;
        } else {
            arrival = self.clock(origin, nodes, &mut travel).map_err(|cause| (cause, false))?;
        }
        let known = accepted.filter(|step| step.q == q && step.time == arrival);
        let step = known.map_or_else(|| self.reach(origin, nodes, &q, arrival), Ok).map_err(|breach| (Cause::Breach(breach), false))?;
        Ok(Step { travel, is_choice: is_choice || reads_clock, ..step })
    }

    fn diagnose(&self, origin: &Origin<'a, '_>, nodes: &[usize], request: Request, setback: Setback, refusal: Option<Breach>, is_own: bool) -> (Cause, bool) {
        if let (Setback::GoalRefused { only_one }, Some(breach)) = (&setback, refusal) {
            return (Cause::Breach(breach), *only_one && is_own && origin.is_forced);
        }
        // Earlier choices matter only through what they attach, and through `initial`.
        let is_plain = |step: &Step| step.passage.events.is_empty() && step.run.open.len() == 1;
        let reads_initial = || nodes.iter().flat_map(|&node| &self.verifier.flow.nodes[node].rules).chain(origin.last.run.arcs().flat_map(|(_, arc)| &arc.rules)).any(|rule| rule.needs.initial);
        let is_unconditional = !origin.past.had_choice && !self.verifier.flow.is_clocked && !self.verifier.flow.has_branches;
        let is_settled = origin.is_forced || is_unconditional && origin.steps.iter().all(is_plain) && !reads_initial() && !matches!(setback, Setback::StartCollides);
        let is_final = is_settled && is_own && crate::explain::is_proved(self.workspace.geometry, &request, &setback);
        let span = origin.last.run.arcs().find(|(_, arc)| arc.to == nodes[0] && !matches!(arc.role, Role::Call)).map_or(self.verifier.flow.task.span, |(_, arc)| arc.span);
        (Cause::Leg { nodes: nodes.to_vec(), span, request: Box::new(request), setback }, is_final)
    }

    /// Fits the travel to constraints that read the clock.
    fn band(&mut self, request: &Request, mut travel: Travel<'a>, timed: &[Bound], during: Interval, node: usize) -> Result<Travel<'a>, Cause> {
        let (mut path, mut length) = (None, 0.0);
        if let Travel::Move { leg, .. } = &mut travel {
            leg.shorten(&mut self.rng);
            (path, length) = (Some(leg.smooth(0, &mut self.rng).ok_or(Cause::Rough { node })?), leg.length());
        }
        if during.width() <= 0.0 {
            return if path.is_none() { Ok(Travel::Still) } else { Err(Cause::Hurried { node, needed: f64::INFINITY, given: 0.0 }) };
        }
        let motion = Motion::in_time(Leg::band(&self.workspace, request, path.as_ref(), timed, during));
        match motion.strain(self.verifier.limits) {
            strain if strain > 0.995 => Err(Cause::Hurried { node, needed: strain * during.width(), given: during.width() }),
            _ => Ok(Travel::Fixed(motion, length)),
        }
    }
}
