//! Searches a way through a task's graph: an order of its nodes, a configuration for each, and the legs in between.
//!
//! Every motion reaches the nodes in some order, and between two nodes the open arcs' constraints simply all hold. So
//! trying orders loses no solution, and each leg is an ordinary constrained problem.
//!
//! A route is first *sketched*: only its configurations are found, which is cheap and shows most wrong grasps. Then its
//! legs are connected. When either fails, the search goes back to an earlier choice for the limb at fault: a short way
//! often, a long way ever more seldom.

use std::collections::BTreeMap;

use rand::RngExt;
use taskc_constraints::Rng;
use taskc_ir::Diagnostic;
use taskc_search::{Workspace, join, overlap};
use taskc_strategy::{Breach, FlowArc, Moment, Passage, Run};
use taskc_timing::Grid;
use taskc_verify::{Verifier, codes};

use crate::Stats;
use crate::near_miss::{Finding, postures};
use crate::posture::Posture;
use crate::skills::{Situation, open_choices};
use crate::step::{Past, Route, Step, Travel};
use crate::trouble::{Cause, Trouble};

/// A loop whose condition needs a sensor is planned for this many laps.
const SENSED_LAPS: usize = 8;
/// A route with this many steps for each node of the graph, and a thousand more, is an endless loop.
const STEPS_PER_NODE: usize = 100;
/// The failures that a branch may have before the route that leads to it is changed.
const BRANCH_PATIENCE: u32 = 24;
/// What a step that finds no goal costs of the budget.
const GOAL_FAILURE: f64 = 0.06;
/// A sketch that took random choices is compared with this many others, each permitted this many failures.
const RIVALS: (usize, u32) = (3, 3);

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
    /// The one that came furthest.
    pub trouble: Option<Finding>,
    pub warnings: Vec<Diagnostic>,
}

/// 1, 2, 1, 4, 1, 2, 1, 8, ...
pub(crate) fn ruler(count: u32) -> usize {
    1 << count.trailing_zeros()
}

impl<'a> Search<'a, '_> {
    fn is_news(&self, trouble: &Trouble) -> bool {
        self.trouble.as_ref().is_none_or(|known| trouble.outranks(&known.trouble))
    }

    /// `steps` lead up to it.
    pub fn note(&mut self, trouble: Trouble, steps: &[Step]) {
        if self.is_news(&trouble) {
            self.trouble = Some(Finding::new(trouble, steps));
        }
    }

    pub fn must_stop(&self) -> bool {
        self.trouble.as_ref().is_some_and(|known| known.trouble.is_final)
            || self.budget < 0.0
            || (self.workspace.must_stop)()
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
        let mut run = run.clone();
        let passage = go(
            &mut run,
            &Moment { geometry: self.workspace.geometry, instant, time, q, velocity: None, end_of: &end_of },
        )?;
        Ok(Step {
            travel: Travel::Still,
            q: q.to_vec(),
            time,
            passage,
            run,
            choices: Vec::new(),
            care: 0,
            slowing: 1.0,
        })
    }

    pub fn find_route(&mut self) -> Option<Route<'a>> {
        let Verifier { flow, tree, .. } = *self.verifier;
        match self.pass(&Run::new(flow, tree.clone()), (0, 0.0), &tree.start(flow.world), |run, moment| {
            run.reach(&[0], moment)
        }) {
            Ok(first) => self.extend(
                first,
                &Past::default(),
                if self.verifier.flow.is_clocked { BRANCH_PATIENCE } else { u32::MAX },
            ),
            Err(breach) => {
                self.note(Trouble { depth: 0, is_final: true, cause: Cause::Breach(breach) }, &[]);
                None
            }
        }
    }

    fn extend(&mut self, first: Step<'a>, past: &Past, mut patience: u32) -> Option<Route<'a>> {
        let all = vec![true; first.q.len()];
        let mut change =
            Change { vary: vec![self.attempt > 1 && self.attempt.is_multiple_of(2); all.len()], forget: all.clone() };
        // Once a leg has been blocked, the shortest sketch is the likeliest to be blocked again.
        let (mut steps, mut forks_failed, mut was_blocked) = (vec![first], 0, false);
        loop {
            let varied = self.sketch(&mut steps, past, 1, &mut patience, &mut change)?;
            if let Some((first, variables)) = varied.filter(|_| !self.verifier.flow.is_clocked && !was_blocked) {
                // The first random choices that work are often far-fetched.
                let other = Change { vary: variables.clone(), forget: variables };
                (0..RIVALS.0).for_each(|_| self.try_rival(&mut steps, past, first, RIVALS.1, other.clone()));
            }
            if !self.verifier.flow.is_clocked && !was_blocked && self.postures.is_empty() {
                self.straighten(&mut steps, past);
            }
            let (failures, culprits) = match self.connect_all(&mut steps, past) {
                Err(failed) => failed,
                Ok(()) if steps[steps.len() - 1].passage.fork.is_empty() => {
                    return Some(Route { steps, branches: Vec::new() });
                }
                Ok(()) => match self.branches(&steps, past) {
                    Some(branches) => return Some(Route { steps, branches }),
                    None => {
                        forks_failed += 1;
                        (2 * forks_failed, all.clone())
                    }
                },
            };
            patience = patience.checked_sub(1).filter(|_| !self.must_stop())?;
            was_blocked = failures > 1;
            // A leg that is tied to where it begins gains little from another try with the same beginning.
            let count = (ruler(failures + 1) - 1).max(usize::from(self.verifier.flow.reads_initial));
            change = self.go_back(&mut steps, 1, count, culprits);
        }
    }

    /// Undoes the last `count` choices from step `floor` on that concern the `culprits`.
    fn go_back(&mut self, steps: &mut Vec<Step<'a>>, floor: usize, count: usize, mut culprits: Vec<bool>) -> Change {
        // The blame is a guess: another limb may be in the way.
        if !culprits.contains(&true) || count > 1 && self.rng.random_range(0..4) == 0 {
            culprits.fill(true);
        }
        let choices = (floor..steps.len()).rev().filter(|&step| overlap(&steps[step].choices, &culprits));
        let undone = choices.take(count).last();
        steps.truncate(undone.unwrap_or(steps.len()));
        Change { vary: culprits.clone(), forget: culprits }
    }

    /// Adds steps up to the end or a fork, without connecting them and without undoing any before `floor`.
    /// Returns the first step that took a random goal, if any, and the variables that did.
    pub fn sketch(
        &mut self,
        steps: &mut Vec<Step<'a>>,
        past: &Past,
        floor: usize,
        patience: &mut u32,
        change: &mut Change,
    ) -> Option<Option<(usize, Vec<bool>)>> {
        let (mut furthest, mut failures, mut varied): (_, _, Option<(usize, Vec<bool>)>) = (0, 0, None);
        loop {
            let last = &steps[steps.len() - 1];
            if let Some((node, slots)) = open_choices(self.verifier.flow, &last.passage.nodes) {
                let situation = Box::new(Situation { scene: last.run.scene.clone(), q: last.q.clone() });
                let depth = past.instant + steps.iter().map(|step| step.passage.nodes.len()).sum::<usize>();
                self.note(Trouble { depth, is_final: true, cause: Cause::Unchosen { node, slots, situation } }, steps);
                return None;
            }
            if !last.passage.fork.is_empty() || last.run.open.is_empty() {
                return Some(varied);
            }
            if steps.len() > 1000 + STEPS_PER_NODE * self.verifier.flow.nodes.len() {
                let node = last.passage.nodes.last().copied().unwrap_or(0);
                self.note(
                    Trouble { depth: usize::MAX, is_final: true, cause: Cause::Breach(Breach::EndlessLoop { node }) },
                    &steps[..self.verifier.flow.nodes.len()],
                );
                return None;
            }
            match self.advance(steps, past, change) {
                Ok(step) => {
                    if overlap(&step.choices, &change.vary) {
                        let (first, variables) = varied.get_or_insert_with(|| (steps.len(), change.vary.clone()));
                        *first = steps.len().min(*first);
                        join(variables, &change.vary);
                        // Now and then the next choice varies too, or it would only ever be the nearest to this one.
                        if self.rng.random_range(0..4) > 0 {
                            change.vary.fill(false);
                        }
                    }
                    steps.push(step);
                    (failures, furthest) = if steps.len() > furthest { (0, steps.len()) } else { (failures, furthest) };
                }
                Err(failed) => {
                    let (trouble, culprits) = *failed;
                    self.note(trouble, steps);
                    failures += 1;
                    self.budget -= GOAL_FAILURE;
                    *patience = patience.checked_sub(1).filter(|_| !self.must_stop())?;
                    let mut next = self.go_back(steps, floor, ruler(failures), culprits);
                    join(&mut next.forget, &change.forget);
                    *change = next;
                }
            }
        }
    }

    /// Sketches again from step `first`, and keeps the shorter.
    fn try_rival(
        &mut self,
        steps: &mut Vec<Step<'a>>,
        past: &Past,
        first: usize,
        mut patience: u32,
        mut change: Change,
    ) {
        let (best, known) = (steps.split_off(first), (self.failures.clone(), self.trouble.take(), self.budget));
        let length = |steps: &[Step]| steps.iter().map(Step::length).sum::<f64>();
        if self.sketch(steps, past, first, &mut patience, &mut change).is_none()
            || length(&steps[first..]) >= length(&best)
        {
            steps.truncate(first);
            steps.extend(best);
        }
        (self.failures, self.trouble, self.budget) = known;
    }

    /// Moves the nodes that the robot flows through towards the line between their neighbours.
    fn straighten(&mut self, steps: &mut Vec<Step<'a>>, past: &Past) {
        let mut first = None;
        for step in steps.iter().filter(|_| steps.len() > 2) {
            if let Travel::Move(movement) = &step.travel {
                self.last_goals.insert(movement.nodes.clone(), step.q.clone());
            }
        }
        for (index, around) in steps.windows(3).enumerate() {
            let (Travel::Move(arriving), Travel::Move(_)) = (&around[1].travel, &around[2].travel) else { continue };
            if around[1].is_choice() && !around[1].passage.at_rest() && !arriving.leg.is_connected() {
                self.last_goals.insert(
                    arriving.nodes.clone(),
                    around[0].q.iter().zip(&around[2].q).map(|(before, after)| (before + after) / 2.0).collect(),
                );
                first.get_or_insert(index + 1);
            }
        }
        if let Some(first) = first {
            let same = vec![false; steps[0].q.len()];
            self.try_rival(steps, past, first, 0, Change { vary: same.clone(), forget: same });
        }
    }

    /// Connects the legs, the likeliest to fail first. On a failure it drops that step and those after it, and
    /// returns how often that leg has failed and the variables at fault.
    pub fn connect_all(&mut self, steps: &mut Vec<Step<'a>>, past: &Past) -> Result<(), (u32, Vec<bool>)> {
        self.recall_paths(steps);
        let doubt = |(index, step): (usize, &Step)| match &step.travel {
            Travel::Move(movement) if !movement.leg.is_connected() => {
                let failures = self.failures.get(&movement.nodes).map_or(0, |failures| failures.paths);
                Some((std::cmp::Reverse((failures, movement.leg.has_manifold())), index))
            }
            _ => None,
        };
        let mut order: Vec<_> = steps.iter().enumerate().filter_map(doubt).collect();
        order.sort_unstable();
        for (std::cmp::Reverse((failures, _)), index) in order {
            let (before, rest) = steps.split_at_mut(index);
            let is_last = rest.len() == 1;
            if let Err(failed) = self.connect(before, past, &mut rest[0], is_last) {
                let (trouble, culprits) = *failed;
                // It came further than any sketch that was not finished.
                self.note(Trouble { depth: usize::MAX / 2, ..trouble }, &steps[..index]);
                steps.truncate(index);
                return Err((failures + 1, culprits));
            }
        }
        Ok(())
    }

    fn branches(&mut self, steps: &[Step<'a>], past: &Past) -> Option<Vec<Option<Route<'a>>>> {
        let (last, mut past, flow) = (&steps[steps.len() - 1], past.with(steps), self.verifier.flow);
        let node = flow.arcs[last.passage.fork[0]].from;
        let laps = past.forks.iter().filter(|&&fork| fork == node).count();
        past.forks.push(node);
        let mut branches = Vec::new();
        for &arc in &last.passage.fork {
            let (known, budget) = (self.trouble.take(), self.budget);
            let route = match self
                .pass(&last.run, (past.instant, last.time), &last.q, |run, moment| run.take(arc, moment))
            {
                _ if laps + 1 >= SENSED_LAPS && flow.leads_to(flow.arcs[arc].to, node) => None,
                Ok(first) => self.extend(first, &past, BRANCH_PATIENCE << self.attempt.min(8)),
                Err(breach) => {
                    self.note(
                        Trouble { depth: past.instant + 1, is_final: !past.had_choice, cause: Cause::Breach(breach) },
                        &[],
                    );
                    None
                }
            };
            // A lap of a loop that cannot be planned ends the loop, not the search.
            let is_cut =
                route.is_none() && laps > 0 && flow.leads_to(flow.arcs[arc].to, node) && !(self.workspace.must_stop)();
            let inner = std::mem::replace(&mut self.trouble, known);
            if is_cut {
                self.budget = budget;
                let message = format!("the loop through {} is planned for {} laps", flow.describe(node), laps + 1);
                self.warnings.retain(|warning| warning.labels[0].span != flow.arcs[arc].span);
                self.warnings.push(
                    Diagnostic::warning(codes::LOOP_CUT, message)
                        .label(flow.arcs[arc].span, "if this still holds then, the task fails"),
                );
            } else if route.is_none() {
                if let Some(mut inner) = inner.filter(|inner| self.is_news(&inner.trouble)) {
                    inner.near_miss.postures.splice(0..0, postures(steps));
                    self.trouble = Some(inner);
                }
                return None;
            }
            branches.push(route);
        }
        Some(branches)
    }
}
