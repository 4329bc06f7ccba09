//! One step of a route: choose the nodes to reach next, the configuration there, and the way to it.

use std::time::Instant;

use rand::RngExt;
use rand::seq::IndexedRandom;
use taskc_constraints::{Context, State};
use taskc_ir::{Action, GripperId};
use taskc_search::{Aim, Goals, Leg, Request, Setback};
use taskc_strategy::{Breach, FlowArc, Role, Run};
use taskc_verify::first_collision_on_line;

use crate::dead_end::{Cause, DeadEnd, fixed_variables, is_proved};
use crate::hints::bind_all;
use crate::pace::solve_windows;
use crate::route::{Change, Search};
use crate::run_up::{RunUp, is_long_enough};
use crate::step::{History, Move, Step, Travel};
use crate::{guides, stroke};

/// The share of the usual budget for a leg that another choice could make easier.
const CHOICE_BUDGET: f64 = 0.15;
/// An order that the time bounds forbid counts for this many failed goals, so that it is seldom tried again.
const FORBIDDEN_ORDER_FAILURES: u32 = 8;
/// Where earlier choices may be at fault, the effort on a goal grows by one for each doubling of the failures, counted
/// in these units. Some attempts add more, in case this goal is simply hard to find.
const GOAL_FAILURES_PER_UNIT: u32 = 24;
const PATH_FAILURES_PER_UNIT: u32 = 2;
const EXTRA_EFFORT: [u32; 5] = [0, 0, 1, 0, 3];

pub(crate) struct StepFailure {
    pub dead_end: DeadEnd,
    /// The variables that had a part in it; none if that is not known.
    pub culprits: Vec<bool>,
}

pub(crate) type Failed = Box<StepFailure>;

/// Where a step begins.
pub(crate) struct Origin<'a, 'b> {
    pub steps: &'b [Step<'a>],
    pub history: &'b History,
    pub last: &'b Step<'a>,
    /// The number of the instant that it leads to.
    pub instant: usize,
}

impl<'a, 'b> Origin<'a, 'b> {
    fn new(steps: &'b [Step<'a>], history: &'b History) -> Self {
        Self { steps, history, last: &steps[steps.len() - 1], instant: history.instant + steps.len() }
    }

    /// Whether no earlier step could have gone otherwise, nor this one to other nodes.
    fn is_forced(&self) -> bool {
        let run = &self.last.run;
        let had_choice = self.history.had_choice || self.steps.iter().rev().any(Step::is_choice);
        let had_other_order = run.flow.is_parallel && self.steps.len() > 1;
        !(had_choice || had_other_order || run.flow.is_clocked || run.ready().len() > 1)
    }

    pub fn failed(&self, cause: Cause, is_final: bool) -> Failed {
        let dead_end = DeadEnd { depth: self.history.depth_after(self.steps), is_final, cause };
        Box::new(StepFailure { dead_end, culprits: vec![false; self.last.q.len()] })
    }
}

/// The gripper that `arc` opens or closes, if no time bound hurries it.
fn unhurried_gripper(arc: &FlowArc) -> Option<GripperId> {
    match arc.role {
        Role::Act(Action::Open { gripper } | Action::Close { gripper, .. }) if arc.takes.is_none() => Some(*gripper),
        _ => None,
    }
}

/// The open action that must end first, together with other grippers' that have no time bound either. Each comes with
/// the number of its arc.
fn next_actions<'r, 'a>(run: &'r Run<'a>) -> Vec<(usize, &'r FlowArc<'a>)> {
    let actions = run.arcs().filter(|(_, arc)| matches!(arc.role, Role::Act(_)));
    let mut actions: Vec<(usize, &FlowArc)> = actions.map(|(open, arc)| (open.arc, arc)).collect();
    let deadline = |arc: &FlowArc| arc.takes.map_or(f64::MAX, |(range, _)| range.high);
    actions.sort_by(|(_, a), (_, b)| deadline(a).total_cmp(&deadline(b)));

    let mut grippers = Vec::new();
    for (_, arc) in &actions {
        match unhurried_gripper(arc) {
            Some(gripper) if !grippers.contains(&gripper) => grippers.push(gripper),
            _ => break,
        }
    }
    actions.truncate(grippers.len().max(1));
    actions
}

impl<'a> Search<'a, '_> {
    /// The step that follows `steps`. Its leg is not connected yet, unless a constraint reads the clock.
    pub fn advance(&mut self, steps: &[Step<'a>], history: &History, change: &Change) -> Result<Step<'a>, Failed> {
        let origin = Origin::new(steps, history);
        let run = &origin.last.run;
        if run.arcs().any(|(_, arc)| matches!(arc.role, Role::Act(_))) {
            return self.act(&origin);
        }

        let ready = run.ready();
        if ready.is_empty() {
            let node = run.flow.arcs[run.open[0].arc].to;
            return Err(origin.failed(Cause::Breach(Breach::EndlessLoop { node }), true));
        }
        if ready.len() == 1 {
            return self.aim(&origin, ready, change);
        }

        // Now and then one at a time in any order, which leaves it to the schedule to overlap them.
        let in_turn = self.attempt % 4 == 1 && !run.flow.is_clocked;
        let nodes = self.choose_nodes(ready, in_turn, change);
        if !in_turn && let Err(cause) = self.check_order(&origin, &nodes) {
            self.failures.entry(nodes).or_default().goals += FORBIDDEN_ORDER_FAILURES;
            return Err(origin.failed(cause, false));
        }

        // Another order could change where any variable ends.
        let mut step = self.aim(&origin, nodes, change)?;
        step.choices = vec![true; step.q.len()];
        Ok(step)
    }

    /// Which of several `ready` nodes come next. Together is quickest. If that keeps failing, it takes one node and by
    /// chance some more.
    fn choose_nodes(&mut self, mut ready: Vec<usize>, in_turn: bool, change: &Change) -> Vec<usize> {
        let doubt = self.failures.get(&ready).map_or(0, |failures| failures.goals + failures.paths) + self.attempt;
        let splits = in_turn
            || self.rng.random_range(0..doubt + 2) >= 2
            || change.vary.contains(&true) && self.rng.random_range(0..16) == 0;
        if !splits {
            return ready;
        }

        let count = ready.len();
        let first = ready.choose(&mut self.rng).copied();
        ready.retain(|&node| Some(node) == first || !in_turn && self.rng.random_range(0..2 * count) == 0);
        ready
    }

    /// Whether the time bounds permit `nodes` to come next: those so far, and those of the arcs that are open then.
    fn check_order(&self, origin: &Origin<'a, '_>, nodes: &[usize]) -> Result<(), Cause> {
        let run = &origin.last.run;
        let mut history = origin.history.with(origin.steps);
        history.windows.extend(run.windows_to(nodes, origin.instant));
        history.windows.extend(run.deadlines(origin.instant));
        history.times.push(origin.last.time);

        let no_durations = vec![0.0; origin.instant];
        let known_times: &[f64] = if run.flow.is_clocked { &history.times } else { &[] };
        solve_windows(&no_durations, known_times, &history.windows).map(drop)
    }

    /// The step at which `nodes` are reached at `q`, as yet without a way there.
    pub fn reach(&self, origin: &Origin<'a, '_>, nodes: &[usize], q: &[f64], time: f64) -> Result<Step<'a>, Breach> {
        self.pass(&origin.last.run, (origin.instant, time), q, |run, moment| run.reach(nodes, moment))
    }

    /// The step that does the next actions: opening, closing, attaching or detaching.
    fn act(&mut self, origin: &Origin<'a, '_>) -> Result<Step<'a>, Failed> {
        let last = origin.last;
        let geometry = self.workspace.geometry;
        let tree = &last.run.scene.tree;

        let actions = next_actions(&last.run);
        let (q, mut travel) = stroke::of(geometry, tree, actions.iter().map(|(_, arc)| arc.role), &last.q);
        if q != last.q {
            let exemptions = last.run.exemptions(geometry, self.verifier.exemptions);
            let pairs = exemptions.pairs(geometry, tree, |variable| q[variable] != last.q[variable]);
            if let Some(clash) = first_collision_on_line(geometry, tree, &pairs, &last.q, &q) {
                let (arc, _) = actions[0];
                return Err(origin.failed(Cause::Stroke { arc, clash }, origin.is_forced()));
            }
        }

        let nodes: Vec<usize> = actions.iter().map(|(_, arc)| arc.to).collect();
        let time = self.clock(origin, &nodes, &mut travel)?;
        match self.reach(origin, &nodes, &q, time) {
            Ok(step) => Ok(Step { travel, ..step }),
            Err(breach) => Err(origin.failed(Cause::Breach(breach), origin.is_forced())),
        }
    }

    /// The motion planning problem for the leg to `nodes`, and how many of its goal's constraints are no hints.
    fn request(&mut self, origin: &Origin<'a, '_>, nodes: &[usize], varies: bool) -> (Request, usize) {
        let began = Instant::now();
        let Step { run, q, .. } = origin.last;
        let geometry = self.workspace.geometry;
        let context = Context { geometry, tree: &run.scene.tree };

        let keep = run.path_constraints(&State::new(context, q));
        let arrival = self.arrival(origin, nodes, varies);
        let mut ahead = run.clone();
        let expected = ahead.look_ahead(nodes, arrival);
        let mut goal = bind_all(run, expected.iter().filter(|expected| expected.is_direct), None);
        goal.extend(run.keeps(|rule| rule.is_timed() && !rule.needs.velocity));

        let mut request = Request {
            tree: run.scene.tree.clone(),
            exemptions: run.exemptions(geometry, self.verifier.exemptions),
            start: q.clone(),
            movable: run.scene.movable(run.flow.world),
            keep,
            direct: goal.len(),
            goal,
            arrival,
            guides: Vec::new(),
        };
        if run.arcs().any(|(_, arc)| !arc.guides.is_empty()) {
            request.guides = guides::of_leg(run, nodes, &request, &State::new(context, q));
        }

        // What must hold right after the nodes is part of the goal too, as far as this leg can bring it about.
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

    /// How hard to look for a goal at `nodes`.
    fn effort(&self, nodes: &[usize], is_forced: bool) -> u32 {
        let failures = self.failures.get(nodes).copied().unwrap_or_default();
        if is_forced {
            return failures.goals + failures.paths + self.attempt % 4;
        }

        // Earlier choices may be at fault, so more effort here is less likely to help.
        let units = failures.goals / GOAL_FAILURES_PER_UNIT + failures.paths / PATH_FAILURES_PER_UNIT;
        (units + 1).ilog2() + EXTRA_EFFORT[self.attempt as usize % EXTRA_EFFORT.len()]
    }

    /// Where the inverse kinematics for `nodes` begin: at their last goal, but at `q` for the variables to forget.
    fn usual_seed(&self, nodes: &[usize], q: &[f64], change: &Change) -> RunUp {
        let last_goal = self.last_goals.get(nodes).map_or(q, Vec::as_slice);
        let pick = |variable: usize| if change.forget[variable] { q[variable] } else { last_goal[variable] };
        RunUp { seed: (0..q.len()).map(pick).collect(), rates: Vec::new() }
    }

    /// The step to a configuration at which `nodes` hold.
    fn aim(&mut self, origin: &Origin<'a, '_>, nodes: Vec<usize>, change: &Change) -> Result<Step<'a>, Failed> {
        (self.progress)("searching");
        let last = origin.last;
        let is_forced = origin.is_forced();
        let (mut request, required) = self.request(origin, &nodes, change.vary.contains(&true));

        let special_seed = self.recall(&nodes, &last.q, change).or_else(|| self.run_up(origin, &nodes, &request));
        let follows_seed = special_seed.is_some();
        let RunUp { seed, mut rates } = special_seed.unwrap_or_else(|| self.usual_seed(&nodes, &last.q, change));
        // The length of a run-up is only an estimate, so some attempts do without.
        if self.attempt % 4 == 3 {
            rates.clear();
        }

        // A goal counts only if the graph can go on from it. The last verdict is kept, since it is dear.
        let mut verdict = None;
        let mut accept = |state: &State| {
            is_long_enough(&rates, &last.q, state, self.verifier.limits)
                && verdict.insert(self.reach(origin, &nodes, state.q(), request.arrival)).is_ok()
        };
        let aim = Aim { effort: self.effort(&nodes, is_forced), vary: &change.vary, seed: &seed, follows_seed };
        let mut rng = self.rng.clone();
        let aimed = Leg::aim(&self.workspace, &request, &aim, &mut rng, &mut accept);
        self.rng = rng;

        let (setback, culprits) = match aimed {
            Ok(leg) => return self.step_along(origin, nodes, request, leg, verdict.and_then(Result::ok)),
            Err(failure) => failure,
        };
        self.failures.entry(nodes.clone()).or_default().goals += 1;
        let has_hints = request.goal.len() > required || !rates.is_empty();
        request.goal.truncate(required);

        let mut failure = match (setback, verdict) {
            (Setback::GoalRefused, Some(Err(breach))) => {
                let is_only_goal = !fixed_variables(&request).contains(&false);
                origin.failed(Cause::Breach(breach), is_forced && is_only_goal)
            }
            (setback, _) => self.failed_leg(origin, nodes, request, setback, has_hints),
        };
        failure.culprits = culprits;
        Err(failure)
    }

    /// The step for a `leg` that has been aimed; without one, the nodes hold already. `accepted` may be that step.
    fn step_along(
        &mut self,
        origin: &Origin<'a, '_>,
        nodes: Vec<usize>,
        request: Request,
        leg: Option<Leg<'a>>,
        accepted: Option<Step<'a>>,
    ) -> Result<Step<'a>, Failed> {
        let q = leg.as_ref().map_or(&origin.last.q[..], Leg::goal);
        let step = match accepted {
            Some(step) if step.q == q => Ok(step),
            _ => self.reach(origin, &nodes, q, request.arrival),
        };
        let mut step = step.map_err(|breach| origin.failed(Cause::Breach(breach), false))?;

        step.choices = Goals::choices(Context { geometry: self.workspace.geometry, tree: &request.tree }, &request);
        if !step.run.open.is_empty() {
            self.last_goals.insert(nodes.clone(), step.q.clone());
        }

        let clocked_request = self.verifier.flow.is_clocked.then(|| request.clone());
        if let Some(leg) = leg {
            self.stats.setup += leg.setup;
            step.travel = Travel::Move(Box::new(Move { leg, request, nodes: nodes.clone(), spline: None }));
        }
        match clocked_request {
            Some(request) => self.finish_by_clock(origin, &nodes, &request, step),
            None => Ok(step),
        }
    }

    /// Finds the path of `step`, which follows `steps`. The last step of a route may still change its goal.
    pub fn connect(
        &mut self,
        steps: &[Step<'a>],
        history: &History,
        step: &mut Step<'a>,
        is_last: bool,
    ) -> Result<(), Failed> {
        let origin = Origin::new(steps, history);
        let may_change_goal = is_last && step.is_choice();
        let is_only_way = origin.is_forced() && (is_last || !step.is_choice());
        let Travel::Move(movement) = &mut step.travel else { return Ok(()) };
        let Move { leg, request, nodes, .. } = &mut **movement;

        let tries = self.failures.get(nodes).map_or(0, |failures| failures.paths);
        let share = self.growth() * if is_only_way { f64::from(1 + tries) } else { CHOICE_BUDGET };
        let mut accept = |state: &State| self.reach(&origin, nodes, state.q(), request.arrival).is_ok();
        let mut rng = self.rng.clone();
        let connected = leg.connect(request, share, &mut rng, if may_change_goal { Some(&mut accept) } else { None });
        self.rng = rng;

        if let Err((setback, culprits)) = connected {
            self.failures.entry(nodes.clone()).or_default().paths += 1;
            self.budget -= share;
            let mut failure = self.failed_leg(&origin, nodes.clone(), request.clone(), setback, false);
            failure.culprits = culprits;
            return Err(failure);
        }

        if leg.goal() != step.q {
            let other = self.reach(&origin, nodes, leg.goal(), request.arrival);
            let other = other.map_err(|breach| origin.failed(Cause::Breach(breach), false))?;
            step.q = other.q;
            step.passage = other.passage;
            step.run = other.run;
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
        let run = &origin.last.run;
        let flow = self.verifier.flow;

        // Earlier choices matter only through what they attach, and through `initial`.
        let is_plain = |step: &Step| step.passage.events.is_empty() && step.run.ready().len() == 1;
        let depends_on_start =
            flow.is_clocked || flow.has_branches || flow.reads_initial || matches!(setback, Setback::StartCollides);
        let is_settled = origin.is_forced() || !depends_on_start && origin.steps.iter().all(is_plain);
        let is_final = is_settled && !has_hints && is_proved(self.workspace.geometry, &request, &setback);

        let arc = run.arcs().find(|(_, arc)| arc.to == nodes[0] && !matches!(arc.role, Role::Call));
        let span = arc.map_or(flow.task.span, |(_, arc)| arc.span);
        let grasps = if origin.is_forced() { Vec::new() } else { run.scene.grasps().collect() };
        origin.failed(Cause::Leg { nodes, span, request: Box::new(request), setback, grasps }, is_final)
    }
}
