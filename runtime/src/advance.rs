//! One step of a route: choose the nodes to reach next, the configuration there, and the way to it.

use std::time::Instant;

use rand::RngExt;
use rand::seq::IndexedRandom;
use taskc_constraints::{Context, State};
use taskc_ir::Action;
use taskc_search::{Aim, Goals, Leg, Request, Setback};
use taskc_strategy::{Breach, FlowArc, Role};
use taskc_verify::first_collision_on_line;

use crate::hints::bind_all;
use crate::pace::solve_windows;
use crate::route::{Change, Search};
use crate::run_up::{RunUp, is_long_enough};
use crate::step::{Move, Past, Step, Travel};
use crate::stroke;
use crate::trouble::{Cause, Trouble, fixed_variables, is_proved};

/// The share of the usual budget for a leg that another choice could make easier.
const CHOICE_BUDGET: f64 = 0.15;

/// A trouble, and the variables that had a part in it; none if that is not known.
pub(crate) type Failed = Box<(Trouble, Vec<bool>)>;

/// Where a step begins.
pub(crate) struct Origin<'a, 'b> {
    pub steps: &'b [Step<'a>],
    pub past: &'b Past,
    pub last: &'b Step<'a>,
    /// The number of the instant that it leads to.
    pub instant: usize,
}

impl<'a, 'b> Origin<'a, 'b> {
    fn new(steps: &'b [Step<'a>], past: &'b Past) -> Self {
        Self { steps, past, last: &steps[steps.len() - 1], instant: past.instant + steps.len() }
    }

    /// Whether no earlier step could have gone otherwise, nor this one to other nodes.
    fn is_forced(&self) -> bool {
        let run = &self.last.run;
        !(self.past.had_choice
            || run.flow.is_clocked
            || self.steps.iter().rev().any(Step::is_choice)
            || run.ready().len() > 1
            || run.flow.is_parallel && self.steps.len() > 1)
    }

    pub fn failed(&self, cause: Cause, is_final: bool) -> Failed {
        let depth = self.past.instant + self.steps.iter().map(|step| step.passage.nodes.len()).sum::<usize>();
        Box::new((Trouble { depth, is_final, cause }, vec![false; self.last.q.len()]))
    }
}

impl<'a> Search<'a, '_> {
    /// A leg of the step is not connected yet, unless a constraint reads the clock.
    pub fn advance(&mut self, steps: &[Step<'a>], past: &Past, change: &Change) -> Result<Step<'a>, Failed> {
        let origin = Origin::new(steps, past);
        let run = &origin.last.run;
        if run.arcs().any(|(_, arc)| matches!(arc.role, Role::Act(_))) {
            return self.act(&origin);
        }
        let (ready, varies) = (run.ready(), change.vary.contains(&true));
        let mut nodes = ready.clone();
        // Together is quickest. If that keeps failing, one node and by chance some more.
        let doubt = self.failures.get(&ready).map_or(0, |failures| failures.goals + failures.paths) + self.attempt;
        // Now and then one at a time in any order, which leaves it to the schedule to overlap them.
        let in_turn = self.attempt % 4 == 1 && !run.flow.is_clocked;
        if ready.len() > 1
            && (in_turn || self.rng.random_range(0..doubt + 2) >= 2 || varies && self.rng.random_range(0..16) == 0)
        {
            let first = ready.choose(&mut self.rng).copied();
            nodes.retain(|&node| Some(node) == first || !in_turn && self.rng.random_range(0..2 * ready.len()) == 0);
        }
        if nodes.is_empty() {
            return Err(
                origin.failed(Cause::Breach(Breach::EndlessLoop { node: run.flow.arcs[run.open[0].arc].to }), true)
            );
        }
        if ready.len() > 1
            && !in_turn
            && let Err(cause) = self.check_order(&origin, &nodes)
        {
            self.failures.entry(nodes).or_default().goals += 8;
            return Err(origin.failed(cause, false));
        }
        let mut step = self.aim(&origin, nodes, change)?;
        if ready.len() > 1 {
            step.choices = vec![true; step.q.len()];
        }
        Ok(step)
    }

    /// Whether the time bounds permit `nodes` to come next: those so far, and those of the arcs that are open then.
    fn check_order(&self, origin: &Origin<'a, '_>, nodes: &[usize]) -> Result<(), Cause> {
        let (mut past, run) = (origin.past.with(origin.steps), &origin.last.run);
        past.windows.extend(run.windows_to(nodes, origin.instant).into_iter().chain(run.deadlines(origin.instant)));
        past.times.push(origin.last.time);
        solve_windows(&vec![0.0; origin.instant], if run.flow.is_clocked { &past.times } else { &[] }, &past.windows)
            .map(drop)
    }

    pub fn reach(&self, origin: &Origin<'a, '_>, nodes: &[usize], q: &[f64], time: f64) -> Result<Step<'a>, Breach> {
        self.pass(&origin.last.run, (origin.instant, time), q, |run, moment| run.reach(nodes, moment))
    }

    /// Does the open action that must end first, together with any other gripper's that has no time bound either.
    fn act(&mut self, origin: &Origin<'a, '_>) -> Result<Step<'a>, Failed> {
        let (last, geometry, tree) = (origin.last, self.workspace.geometry, &origin.last.run.scene.tree);
        let mut acts: Vec<(usize, &FlowArc)> = last
            .run
            .arcs()
            .filter(|(_, arc)| matches!(arc.role, Role::Act(_)))
            .map(|(open, arc)| (open.arc, arc))
            .collect();
        let deadline = |arc: &FlowArc| arc.takes.map_or(f64::MAX, |takes| takes.0.high);
        acts.sort_by(|a, b| deadline(a.1).total_cmp(&deadline(b.1)));
        let gripper = |arc: &FlowArc| match arc.role {
            Role::Act(Action::Open { gripper } | Action::Close { gripper, .. }) if arc.takes.is_none() => {
                Some(*gripper)
            }
            _ => None,
        };
        let joins = |index: usize| {
            gripper(acts[index].1)
                .is_some_and(|own| acts[..index].iter().all(|(_, arc)| gripper(arc).is_some_and(|other| other != own)))
        };
        acts.truncate((1..acts.len()).find(|&index| !joins(index)).unwrap_or(acts.len()));
        let (q, mut travel) = stroke::of(geometry, tree, acts.iter().map(|(_, arc)| arc.role), &last.q);
        if q != last.q {
            let pairs = last
                .run
                .exemptions(geometry, self.verifier.exemptions)
                .pairs(geometry, tree, |variable| q[variable] != last.q[variable]);
            if let Some(clash) = first_collision_on_line(geometry, tree, &pairs, &last.q, &q) {
                return Err(origin.failed(Cause::Stroke { arc: acts[0].0, clash }, origin.is_forced()));
            }
        }
        let nodes: Vec<usize> = acts.iter().map(|(_, arc)| arc.to).collect();
        let time = self.clock(origin, &nodes, &mut travel)?;
        let step = self
            .reach(origin, &nodes, &q, time)
            .map_err(|breach| origin.failed(Cause::Breach(breach), origin.is_forced()))?;
        Ok(Step { travel, ..step })
    }

    /// The request, and how many of its goal's constraints are no hints.
    fn request(&mut self, origin: &Origin<'a, '_>, nodes: &[usize], varies: bool) -> (Request, usize) {
        let (Step { run, q, .. }, geometry) = (origin.last, self.workspace.geometry);
        let (began, context) = (Instant::now(), Context { geometry, tree: &run.scene.tree });
        let keep = run.path_constraints(&State::new(context, q));
        let (arrival, mut ahead) = (self.arrival(origin, nodes, varies), run.clone());
        let expected = ahead.look_ahead(nodes, arrival);
        let mut goal = bind_all(run, expected.iter().filter(|expected| expected.is_direct), None);
        goal.extend(run.keeps(|rule| rule.is_timed() && !rule.needs.velocity));
        let (exemptions, movable) =
            (run.exemptions(geometry, self.verifier.exemptions), run.scene.movable(run.flow.world));
        let mut request = Request {
            tree: run.scene.tree.clone(),
            exemptions,
            start: q.clone(),
            movable,
            keep,
            direct: goal.len(),
            goal,
            arrival,
            guides: Vec::new(),
        };
        if run.arcs().any(|(_, arc)| !arc.guides.is_empty()) {
            request.guides = crate::guides::of_leg(run, nodes, &request, &State::new(context, q));
        }
        let mut following = bind_all(run, expected.iter().filter(|expected| !expected.is_direct), None);
        following.retain(|bound| request.can_change(context, bound));
        request.goal.extend(following);
        let required = request.goal.len();
        self.stats.setup += began.elapsed();
        if !ahead.open.is_empty() {
            let hints = self.hints(run, ahead, &request, nodes, varies);
            request.goal.extend(hints);
        }
        (request, required)
    }

    fn aim(&mut self, origin: &Origin<'a, '_>, nodes: Vec<usize>, change: &Change) -> Result<Step<'a>, Failed> {
        (self.progress)("searching");
        let (last, workspace, is_forced) = (origin.last, self.workspace, origin.is_forced());
        let (mut request, required) = self.request(origin, &nodes, change.vary.contains(&true));
        let failures = self.failures.get(&nodes).copied().unwrap_or_default();
        // Where earlier choices may be at fault, more effort here is less likely to help.
        let effort = if is_forced {
            failures.goals + failures.paths + self.attempt % 4
        } else {
            (failures.goals / 24 + failures.paths / 2 + 1).ilog2() + [0, 0, 1, 0, 3][self.attempt as usize % 5]
        };
        let run_up = self.recall(&nodes, &last.q, change).or_else(|| self.run_up(origin, &nodes, &request));
        let follows_seed = run_up.is_some();
        let RunUp { seed, mut rates } = run_up.unwrap_or_else(|| {
            let known = self.last_goals.get(&nodes).unwrap_or(&last.q);
            let pick = |variable: usize| if change.forget[variable] { last.q[variable] } else { known[variable] };
            RunUp { seed: (0..last.q.len()).map(pick).collect(), rates: Vec::new() }
        });
        // The length of a run-up is only an estimate.
        if self.attempt % 4 == 3 {
            rates.clear();
        }
        let (mut rng, mut outcome) = (self.rng.clone(), None);
        let mut accept = |state: &State| {
            is_long_enough(&rates, &last.q, state, self.verifier.limits)
                && outcome.insert(self.reach(origin, &nodes, state.q(), request.arrival)).is_ok()
        };
        let aimed = Leg::aim(
            &workspace,
            &request,
            &Aim { effort, vary: &change.vary, seed: &seed, follows_seed },
            &mut rng,
            &mut accept,
        );
        self.rng = rng;
        let leg = match aimed {
            Ok(leg) => leg,
            Err((setback, culprits)) => {
                self.failures.entry(nodes.clone()).or_default().goals += 1;
                let has_hints = request.goal.len() > required || !rates.is_empty();
                request.goal.truncate(required);
                let mut failed = match (setback, outcome) {
                    (Setback::GoalRefused, Some(Err(breach))) => {
                        origin.failed(Cause::Breach(breach), is_forced && !fixed_variables(&request).contains(&false))
                    }
                    (setback, _) => self.failed_leg(origin, nodes, request, setback, has_hints),
                };
                failed.1 = culprits;
                return Err(failed);
            }
        };
        let context = Context { geometry: workspace.geometry, tree: &request.tree };
        let q = leg.as_ref().map_or(&last.q[..], Leg::goal);
        let step = outcome
            .and_then(Result::ok)
            .filter(|step| step.q == q)
            .map_or_else(|| self.reach(origin, &nodes, q, request.arrival), Ok);
        let mut step = step.map_err(|breach| origin.failed(Cause::Breach(breach), false))?;
        step.choices = Goals::choices(context, &request);
        if !step.run.open.is_empty() {
            self.last_goals.insert(nodes.clone(), step.q.clone());
        }
        let band = self.verifier.flow.is_clocked.then(|| request.clone());
        if let Some(leg) = leg {
            self.stats.setup += leg.setup;
            step.travel = Travel::Move(Box::new(Move { leg, request, nodes: nodes.clone(), spline: None }));
        }
        match band {
            Some(request) => self.finish_by_clock(origin, &nodes, &request, step),
            None => Ok(step),
        }
    }

    /// Finds the path of `step`, which follows `steps`. The last step of a route may still change its goal.
    pub fn connect(
        &mut self,
        steps: &[Step<'a>],
        past: &Past,
        step: &mut Step<'a>,
        is_last: bool,
    ) -> Result<(), Failed> {
        let (origin, may_change) = (Origin::new(steps, past), is_last && step.is_choice());
        let is_only_way = origin.is_forced() && (is_last || !step.is_choice());
        let Travel::Move(movement) = &mut step.travel else { return Ok(()) };
        let Move { leg, request, nodes, .. } = &mut **movement;
        let tries = self.failures.get(nodes).map_or(0, |failures| failures.paths);
        let share = self.growth() * if is_only_way { f64::from(1 + tries) } else { CHOICE_BUDGET };
        let (mut rng, mut accept) =
            (self.rng.clone(), |state: &State| self.reach(&origin, nodes, state.q(), request.arrival).is_ok());
        let connected = leg.connect(request, share, &mut rng, if may_change { Some(&mut accept) } else { None });
        self.rng = rng;
        if let Err((setback, culprits)) = connected {
            self.failures.entry(nodes.clone()).or_default().paths += 1;
            self.budget -= share;
            let mut failed = self.failed_leg(&origin, nodes.clone(), request.clone(), setback, false);
            failed.1 = culprits;
            return Err(failed);
        }
        if leg.goal() != step.q {
            let other = self
                .reach(&origin, nodes, leg.goal(), request.arrival)
                .map_err(|breach| origin.failed(Cause::Breach(breach), false))?;
            (step.q, step.passage, step.run) = (other.q, other.passage, other.run);
        }
        Ok(())
    }

    fn failed_leg(
        &self,
        origin: &Origin<'a, '_>,
        nodes: Vec<usize>,
        request: Request,
        setback: Setback,
        has_hints: bool,
    ) -> Failed {
        let (run, flow) = (&origin.last.run, self.verifier.flow);
        // Earlier choices matter only through what they attach, and through `initial`.
        let is_plain = |step: &Step| step.passage.events.is_empty() && step.run.ready().len() == 1;
        let is_independent =
            !(flow.is_clocked || flow.has_branches || flow.reads_initial || matches!(setback, Setback::StartCollides));
        let is_settled = origin.is_forced() || is_independent && origin.steps.iter().all(is_plain);
        let is_final = is_settled && !has_hints && is_proved(self.workspace.geometry, &request, &setback);
        let span = run
            .arcs()
            .find(|(_, arc)| arc.to == nodes[0] && !matches!(arc.role, Role::Call))
            .map_or(flow.task.span, |(_, arc)| arc.span);
        let grasps = if origin.is_forced() { Vec::new() } else { run.scene.grasps().collect() };
        origin.failed(Cause::Leg { nodes, span, request: Box::new(request), setback, grasps }, is_final)
    }
}
