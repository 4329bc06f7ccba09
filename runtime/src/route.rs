//! Backtracking search for a way through a task's graph: an order of its nodes, a configuration for each, and the legs
//! in between. It takes the place of TDCSP-RRT in Jäkel et al., *Representation and constrained planning of manipulation
//! strategies in the context of Programming by Demonstration*.
//!
//! Every motion reaches the nodes in some order, and between two nodes the open arcs' constraints simply all hold. So
//! trying orders loses no solution, and each leg is an ordinary constrained problem.
//!
//! A route is first *sketched*: only its configurations are found, which is cheap and shows most wrong grasps. Then its
//! legs are connected. When either fails, the search goes back to an earlier choice for the limb at fault: a short way
//! often, a long way ever more seldom.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rand::RngExt;
use taskc_constraints::Rng;
use taskc_ir::Diagnostic;
use taskc_search::{Workspace, join, overlap};
use taskc_strategy::{Breach, FlowArc, Moment, Passage, Run};
use taskc_timing::Grid;
use taskc_verify::{Verifier, codes};

use crate::Stats;
use crate::advance::StepFailure;
use crate::dead_end::{Cause, DEPTH_OF_CONNECTING, DeadEnd};
use crate::near_miss::{Finding, postures};
use crate::posture::Posture;
use crate::skills::{Situation, open_choices};
use crate::step::{History, Route, Step, Travel};

/// A loop whose condition needs a sensor is planned for this many laps.
const SENSED_LAPS: usize = 8;
/// A route with this many steps for each node of the graph, and the spare ones, is an endless loop.
const STEPS_PER_NODE: usize = 100;
const SPARE_STEPS: usize = 1000;
/// The failures that a branch may have before the route that leads to it is changed. Each attempt doubles that, up to
/// so many times.
const BRANCH_PATIENCE: u32 = 24;
const MOST_PATIENCE_DOUBLINGS: u32 = 8;
/// What a step that finds no goal costs of the budget.
const GOAL_FAILURE: f64 = 0.06;
/// A sketch that took random choices is compared with this many others, each permitted this many failures.
const RIVALS: usize = 3;
const RIVAL_PATIENCE: u32 = 3;

/// How often no end, and no path, was found for a leg.
#[derive(Clone, Copy, Default)]
pub(crate) struct Failures {
    pub goals: u32,
    pub paths: u32,
}

/// How the next steps should differ from the last try, for each variable.
#[derive(Clone)]
pub(crate) struct Change {
    /// The next step that concerns these takes a random goal for them.
    pub vary: Vec<bool>,
    /// The others keep the goals that they had, if they can.
    pub forget: Vec<bool>,
}

impl Change {
    fn of(variables: Vec<bool>) -> Self {
        Self { vary: variables.clone(), forget: variables }
    }
}

/// The random goals of a sketch.
pub(crate) struct Varied {
    first_step: usize,
    variables: Vec<bool>,
}

/// A sketch whose legs, or whose branches, could not all be found.
pub(crate) struct Blocked {
    /// How often it has failed in this place.
    failures: u32,
    /// The variables at fault.
    culprits: Vec<bool>,
}

/// One attempt's search. This file has its backtracking, `advance` one step, and `attempt` what follows on a route.
pub(crate) struct Search<'a, 'b> {
    pub verifier: &'a Verifier<'a>,
    pub workspace: Workspace<'a>,
    pub rng: Rng,
    pub stats: Stats,
    pub progress: &'b mut dyn FnMut(&str),
    /// The number of this attempt, from 0.
    pub attempt: u32,
    /// What its failures may still cost, in first tries at a path.
    pub budget: f64,
    /// For each set of nodes that a leg has been aimed at.
    pub failures: BTreeMap<Vec<usize>, Failures>,
    pub last_goals: BTreeMap<Vec<usize>, Vec<f64>>,
    /// For each node, or for none.
    pub postures: Vec<Option<Posture>>,
    /// Flowing through a node is quicker, but bends the path and so makes it longer.
    pub prefers_stops: bool,
    /// The samples that motions are timed for.
    pub grid: Grid,
    /// The dead end that came furthest.
    pub furthest: Option<Finding>,
    pub warnings: Vec<Diagnostic>,
}

/// The ruler sequence 1, 2, 1, 4, 1, 2, 1, 8, ...: how far to go back after so many failures.
pub(crate) fn ruler(count: u32) -> usize {
    1 << count.trailing_zeros()
}

impl<'a> Search<'a, '_> {
    fn is_news(&self, dead_end: &DeadEnd) -> bool {
        self.furthest.as_ref().is_none_or(|known| dead_end.outranks(&known.dead_end))
    }

    /// Remembers `dead_end` if it is the furthest. `steps` lead up to it.
    pub fn note(&mut self, dead_end: DeadEnd, steps: &[Step]) {
        if self.is_news(&dead_end) {
            self.furthest = Some(Finding::new(dead_end, steps));
        }
    }

    pub fn must_stop(&self) -> bool {
        let is_hopeless = self.furthest.as_ref().is_some_and(|known| known.dead_end.is_final);
        is_hopeless || self.budget < 0.0 || (self.workspace.must_stop)()
    }

    /// Uses up one failure of `patience`. `None` if the search is to give up.
    fn endure(&self, patience: &mut u32) -> Option<()> {
        *patience = patience.checked_sub(1)?;
        (!self.must_stop()).then_some(())
    }

    /// Steps a copy of `run` with `go` at this instant.
    pub fn pass(
        &self,
        run: &Run<'a>,
        (instant, time): (usize, f64),
        q: &[f64],
        go: impl FnOnce(&mut Run<'a>, &Moment) -> Result<Passage<'a>, Breach>,
    ) -> Result<Step<'a>, Breach> {
        let end_of = |arc: &FlowArc| time + arc.takes.map_or(self.pace(), |(range, _)| range.clamp(self.pace()));
        let moment = Moment { geometry: self.workspace.geometry, instant, time, q, velocity: None, end_of: &end_of };

        let mut run = run.clone();
        let passage = go(&mut run, &moment)?;
        Ok(Step::standing(q.to_vec(), time, passage, run))
    }

    pub fn find_route(&mut self) -> Option<Route<'a>> {
        let Verifier { flow, tree, .. } = *self.verifier;
        let run = Run::new(flow, tree.clone());
        let start = tree.start(flow.world);

        match self.pass(&run, (0, 0.0), &start, |run, moment| run.reach(&[0], moment)) {
            Ok(first) => {
                // With a clock, the attempt's guess at the pace may be what fails, so another attempt gets its turn.
                let patience = if flow.is_clocked { BRANCH_PATIENCE } else { u32::MAX };
                self.extend(first, &History::default(), patience)
            }
            Err(breach) => {
                self.note(DeadEnd { depth: 0, is_final: true, cause: Cause::Breach(breach) }, &[]);
                None
            }
        }
    }

    /// A route from `first` to the end of the graph, with all its branches.
    fn extend(&mut self, first: Step<'a>, history: &History, mut patience: u32) -> Option<Route<'a>> {
        let flow = self.verifier.flow;
        let all = vec![true; first.q.len()];
        let begins_at_random = self.attempt > 1 && self.attempt.is_multiple_of(2);
        let mut change = Change { vary: vec![begins_at_random; all.len()], forget: all.clone() };

        let mut steps = vec![first];
        let mut forks_failed = 0;
        let mut was_blocked = false;
        loop {
            let varied = self.sketch(&mut steps, history, 1, &mut patience, &mut change)?;
            // Once a leg has been blocked, the shortest sketch is the likeliest to be blocked again.
            if !flow.is_clocked && !was_blocked {
                self.shorten_sketch(&mut steps, history, varied);
            }

            let blocked = match self.connect_all(&mut steps, history) {
                Err(blocked) => blocked,
                Ok(()) if steps[steps.len() - 1].passage.fork.is_empty() => {
                    return Some(Route { steps, branches: Vec::new() });
                }
                Ok(()) => match self.branches(&steps, history) {
                    Some(branches) => return Some(Route { steps, branches }),
                    None => {
                        forks_failed += 1;
                        Blocked { failures: 2 * forks_failed, culprits: all.clone() }
                    }
                },
            };
            self.endure(&mut patience)?;
            was_blocked = blocked.failures > 1;

            // A leg that is tied to where it begins gains little from another try with the same beginning.
            let least_undone = usize::from(flow.reads_initial);
            let undone = (ruler(blocked.failures + 1) - 1).max(least_undone);
            change = self.go_back(&mut steps, 1, undone, blocked.culprits);
        }
    }

    /// Undoes the last `count` choices from step `floor` on that concern the `culprits`.
    fn go_back(&mut self, steps: &mut Vec<Step<'a>>, floor: usize, count: usize, mut culprits: Vec<bool>) -> Change {
        // The blame is a guess: another limb may be in the way.
        if !culprits.contains(&true) || count > 1 && self.rng.random_range(0..4) == 0 {
            culprits.fill(true);
        }

        let choices = (floor..steps.len()).rev().filter(|&step| overlap(&steps[step].choices, &culprits));
        if let Some(earliest) = choices.take(count).last() {
            steps.truncate(earliest);
        }
        Change::of(culprits)
    }

    /// Adds steps up to the end or a fork, without connecting them and without undoing any before `floor`.
    /// `None` if it gives up; else the random goals that it took, if any.
    pub fn sketch(
        &mut self,
        steps: &mut Vec<Step<'a>>,
        history: &History,
        floor: usize,
        patience: &mut u32,
        change: &mut Change,
    ) -> Option<Option<Varied>> {
        let mut varied = None;
        let mut most_steps = 0;
        // Since the sketch was last longer than ever before.
        let mut failures = 0;
        loop {
            if self.awaits_choice(steps, history) {
                return None;
            }
            let last = &steps[steps.len() - 1];
            if !last.passage.fork.is_empty() || last.run.open.is_empty() {
                return Some(varied);
            }
            if self.is_endless(steps) {
                return None;
            }

            match self.advance(steps, history, change) {
                Ok(step) => {
                    if overlap(&step.choices, &change.vary) {
                        self.note_variation(&mut varied, steps.len(), change);
                    }
                    steps.push(step);
                    if steps.len() > most_steps {
                        most_steps = steps.len();
                        failures = 0;
                    }
                }
                Err(failure) => {
                    let StepFailure { dead_end, culprits } = *failure;
                    self.note(dead_end, steps);
                    failures += 1;
                    self.budget -= GOAL_FAILURE;
                    self.endure(patience)?;

                    let mut next = self.go_back(steps, floor, ruler(failures), culprits);
                    join(&mut next.forget, &change.forget);
                    *change = next;
                }
            }
        }
    }

    /// Whether the last step begins a skill whose grasp or placement the caller must choose. That ends this search.
    fn awaits_choice(&mut self, steps: &[Step<'a>], history: &History) -> bool {
        let last = &steps[steps.len() - 1];
        let Some((node, slots)) = open_choices(self.verifier.flow, &last.passage.nodes) else { return false };

        let situation = Box::new(Situation { scene: last.run.scene.clone(), q: last.q.clone() });
        let cause = Cause::Unchosen { node, slots, situation };
        self.note(DeadEnd { depth: history.depth_after(steps), is_final: true, cause }, steps);
        true
    }

    /// Whether `steps` go round a loop for ever. That ends this search.
    fn is_endless(&mut self, steps: &[Step<'a>]) -> bool {
        let nodes = self.verifier.flow.nodes.len();
        if steps.len() <= SPARE_STEPS + STEPS_PER_NODE * nodes {
            return false;
        }

        let node = steps[steps.len() - 1].passage.nodes.last().copied().unwrap_or(0);
        let cause = Cause::Breach(Breach::EndlessLoop { node });
        self.note(DeadEnd { depth: usize::MAX, is_final: true, cause }, &steps[..nodes]);
        true
    }

    /// Records that `step` has taken a random goal, as `change` asked.
    fn note_variation(&mut self, varied: &mut Option<Varied>, step: usize, change: &mut Change) {
        let varied = varied.get_or_insert_with(|| Varied { first_step: step, variables: change.vary.clone() });
        varied.first_step = varied.first_step.min(step);
        join(&mut varied.variables, &change.vary);

        // Now and then the next choice varies too, or it would only ever be the nearest to this one.
        if self.rng.random_range(0..4) > 0 {
            change.vary.fill(false);
        }
    }

    fn shorten_sketch(&mut self, steps: &mut Vec<Step<'a>>, history: &History, varied: Option<Varied>) {
        // The first random choices that work are often far-fetched.
        if let Some(Varied { first_step, variables }) = varied {
            for _ in 0..RIVALS {
                self.try_rival(steps, history, first_step, RIVAL_PATIENCE, Change::of(variables.clone()));
            }
        }
        // Postures from an earlier search are kept as they are, so that their paths fit too.
        if self.postures.is_empty() {
            self.straighten(steps, history);
        }
    }

    /// Sketches again from step `first`, and keeps the shorter. The rival's failures count for nothing.
    fn try_rival(
        &mut self,
        steps: &mut Vec<Step<'a>>,
        history: &History,
        first: usize,
        mut patience: u32,
        mut change: Change,
    ) {
        let best = steps.split_off(first);
        let failures = self.failures.clone();
        let furthest = self.furthest.take();
        let budget = self.budget;

        let length = |steps: &[Step]| steps.iter().map(Step::length).sum::<f64>();
        let has_failed = self.sketch(steps, history, first, &mut patience, &mut change).is_none();
        if has_failed || length(&steps[first..]) >= length(&best) {
            steps.truncate(first);
            steps.extend(best);
        }

        self.failures = failures;
        self.furthest = furthest;
        self.budget = budget;
    }

    /// Moves the nodes that the robot flows through towards the line between their neighbours.
    fn straighten(&mut self, steps: &mut Vec<Step<'a>>, history: &History) {
        if steps.len() <= 2 {
            return;
        }

        // The next sketch looks for each goal near its last one: where it is now, or else halfway between its neighbours.
        for step in steps.iter() {
            if let Travel::Move(movement) = &step.travel {
                self.last_goals.insert(movement.nodes.clone(), step.q.clone());
            }
        }
        let mut first_moved = None;
        for (index, [before, step, after]) in steps.array_windows().enumerate() {
            let (Travel::Move(arriving), Travel::Move(_)) = (&step.travel, &after.travel) else { continue };
            if step.is_choice() && !step.passage.at_rest() && !arriving.leg.is_connected() {
                let halfway = before.q.iter().zip(&after.q).map(|(before, after)| (before + after) / 2.0).collect();
                self.last_goals.insert(arriving.nodes.clone(), halfway);
                first_moved.get_or_insert(index + 1);
            }
        }

        if let Some(first) = first_moved {
            let no_change = Change::of(vec![false; steps[0].q.len()]);
            self.try_rival(steps, history, first, 0, no_change);
        }
    }

    /// Connects the legs of a sketch. On a failure it drops that step and those after it.
    pub fn connect_all(&mut self, steps: &mut Vec<Step<'a>>, history: &History) -> Result<(), Blocked> {
        self.recall_paths(steps);

        // The likeliest to fail come first: those that have failed before, and then the constrained ones.
        let mut order = Vec::new();
        for (index, step) in steps.iter().enumerate() {
            if let Travel::Move(movement) = &step.travel
                && !movement.leg.is_connected()
            {
                let failures = self.failures.get(&movement.nodes).map_or(0, |failures| failures.paths);
                order.push((Reverse((failures, movement.leg.has_manifold())), index));
            }
        }
        order.sort_unstable();

        for (Reverse((failures, _)), index) in order {
            let (before, rest) = steps.split_at_mut(index);
            let is_last = rest.len() == 1;
            if let Err(failure) = self.connect(before, history, &mut rest[0], is_last) {
                self.note(DeadEnd { depth: DEPTH_OF_CONNECTING, ..failure.dead_end }, &steps[..index]);
                steps.truncate(index);
                return Err(Blocked { failures: failures + 1, culprits: failure.culprits });
            }
        }
        Ok(())
    }

    /// A route for each arc of the fork in which `steps` end. A loop that is cut short has none for its next lap.
    fn branches(&mut self, steps: &[Step<'a>], history: &History) -> Option<Vec<Option<Route<'a>>>> {
        let flow = self.verifier.flow;
        let last = &steps[steps.len() - 1];
        let node = flow.arcs[last.passage.fork[0]].from;

        let mut history = history.with(steps);
        let laps = history.forks.iter().filter(|&&fork| fork == node).count();
        history.forks.push(node);

        let mut branches = Vec::new();
        for &arc in &last.passage.fork {
            let loops_back = flow.leads_to(flow.arcs[arc].to, node);
            let known = self.furthest.take();
            let budget = self.budget;
            let route = if loops_back && laps + 1 >= SENSED_LAPS { None } else { self.branch(last, arc, &history) };
            let finding = std::mem::replace(&mut self.furthest, known);

            if route.is_none() {
                // A lap of a loop that cannot be planned ends the loop, not the search.
                let cuts_loop = laps > 0 && loops_back && !(self.workspace.must_stop)();
                if !cuts_loop {
                    self.note_from_branch(finding, steps);
                    return None;
                }
                self.budget = budget;
                self.warn_of_cut_loop(arc, laps + 1);
            }
            branches.push(route);
        }
        Some(branches)
    }

    /// The route that leaves the step at a `fork` along `arc`.
    fn branch(&mut self, fork: &Step<'a>, arc: usize, history: &History) -> Option<Route<'a>> {
        match self.pass(&fork.run, (history.instant, fork.time), &fork.q, |run, moment| run.take(arc, moment)) {
            Ok(first) => {
                let patience = BRANCH_PATIENCE << self.attempt.min(MOST_PATIENCE_DOUBLINGS);
                self.extend(first, history, patience)
            }
            Err(breach) => {
                let cause = Cause::Breach(breach);
                self.note(DeadEnd { depth: history.instant + 1, is_final: !history.had_choice, cause }, &[]);
                None
            }
        }
    }

    /// Remembers the `finding` of a branch if it is the furthest. `steps` lead up to the fork.
    fn note_from_branch(&mut self, finding: Option<Finding>, steps: &[Step]) {
        if let Some(mut finding) = finding
            && self.is_news(&finding.dead_end)
        {
            finding.near_miss.postures.splice(0..0, postures(steps));
            self.furthest = Some(finding);
        }
    }

    fn warn_of_cut_loop(&mut self, arc: usize, laps: usize) {
        let flow = self.verifier.flow;
        let FlowArc { from, span, .. } = flow.arcs[arc];
        let message = format!("the loop through {} is planned for {laps} laps", flow.describe(from));
        let warning = Diagnostic::warning(codes::LOOP_CUT, message);

        self.warnings.retain(|warning| warning.labels[0].span != span);
        self.warnings.push(warning.label(span, "if this still holds then, the task fails"));
    }
}
