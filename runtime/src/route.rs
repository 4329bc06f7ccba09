//! Searches a way through a task's graph: an order of its nodes, a configuration for each, and the legs in between.
//!
//! Every motion reaches the nodes in some order, and between two nodes the open arcs' constraints simply all hold. So
//! trying orders loses no solution, and each leg is an ordinary constrained problem. When a leg fails, the search goes
//! back to earlier choices of order, grasp or posture: one step often, further ever more seldom.

use std::collections::BTreeMap;
use std::time::Instant;

use taskc_constraints::{Bound, Rng};
use taskc_ir::Diagnostic;
use taskc_search::{Leg, Workspace};
use taskc_strategy::{Breach, FlowArc, Moment, Passage, Run, Window};
use taskc_timing::{Motion, Spline};
use taskc_verify::{Verifier, codes};

use crate::Stats;
use crate::explain::{Cause, Trouble};

/// A loop whose condition needs a sensor is planned for this many laps.
const SENSED_LAPS: usize = 8;
/// A route with this many steps for each node of the graph, and a thousand more, is an endless loop.
const STEPS_PER_NODE: usize = 100;
/// The failures that a branch may have before the route that leads to it is changed.
const BRANCH_PATIENCE: u32 = 8;

pub(crate) enum Travel<'a> {
    Still,
    /// A gripper's joint moves, on a line.
    Stroke(Spline),
    /// With the constraints on its velocity, and its spline once it has one.
    Move { leg: Box<Leg<'a>>, rates: Vec<Bound>, spline: Option<Spline> },
    /// Timed already, because a constraint reads the clock; with its path's length.
    Fixed(Motion, f64),
}

/// An instant, and how the robot gets there from the one before.
pub(crate) struct Step<'a> {
    pub travel: Travel<'a>,
    pub q: Vec<f64>,
    /// Known during the search only if a constraint reads the clock.
    pub time: f64,
    pub passage: Passage<'a>,
    /// Afterwards.
    pub run: Run<'a>,
    /// Whether another try could end elsewhere.
    pub is_choice: bool,
    /// How often the verifier has sent it back.
    pub care: u32,
}

/// What came before a route.
#[derive(Clone, Default)]
pub(crate) struct Past {
    /// The number of the route's first instant.
    pub instant: usize,
    pub windows: Vec<Window>,
    /// Of the instants before the route's first.
    pub times: Vec<f64>,
    pub forks: Vec<usize>,
    pub had_choice: bool,
}

impl Past {
    pub fn with(&self, steps: &[Step]) -> Self {
        let mut past = self.clone();
        past.instant += steps.len() - 1;
        past.windows.extend(steps.iter().flat_map(|step| &step.passage.windows));
        past.times.extend(steps[..steps.len() - 1].iter().map(|step| step.time));
        past.had_choice |= steps.iter().any(|step| step.is_choice);
        past
    }
}

/// The steps up to the end or a fork. The first is where it begins, and has no travel.
pub(crate) struct Route<'a> {
    pub steps: Vec<Step<'a>>,
    /// For each arc of the fork.
    pub branches: Vec<Option<Route<'a>>>,
}

pub(crate) struct Search<'a, 'b> {
    pub verifier: &'a Verifier<'a>,
    pub workspace: Workspace<'a>,
    pub rng: Rng,
    pub stats: Stats,
    pub progress: &'b mut dyn FnMut(&str),
    /// How many routes have been found and then given up.
    pub attempt: u32,
    /// For each set of nodes, how often no leg was found that reaches them together.
    pub failures: BTreeMap<Vec<usize>, u32>,
    /// The one that came furthest.
    pub trouble: Option<Trouble>,
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Search<'a, '_> {
    pub fn note(&mut self, trouble: Trouble) {
        if self.trouble.as_ref().is_none_or(|known| trouble.outranks(known)) {
            self.trouble = Some(trouble);
        }
    }

    pub fn must_stop(&self) -> bool {
        self.trouble.as_ref().is_some_and(|trouble| trouble.is_final) || Instant::now() >= self.workspace.deadline
    }

    /// A guess at how long a motion may take whose constraints read the clock. It changes with each attempt.
    pub fn pace(&self) -> f64 {
        2.0 * 1.5_f64.powi([0, 1, 2, -1, 3, 4, -2, 5, 6, 8][self.attempt as usize % 10])
    }

    /// Steps a copy of `run` with `go` at this instant.
    pub fn pass(&self, run: &Run<'a>, (instant, time): (usize, f64), q: &[f64], go: impl FnOnce(&mut Run<'a>, &Moment) -> Result<Passage<'a>, Breach>) -> Result<Step<'a>, Breach> {
        let end_of = |arc: &FlowArc| time + arc.takes.map_or(self.pace(), |(range, _)| range.clamp(self.pace()));
        let mut run = run.clone();
        let passage = go(&mut run, &Moment { geometry: self.workspace.geometry, instant, time, q, velocity: None, end_of: &end_of })?;
        Ok(Step { travel: Travel::Still, q: q.to_vec(), time, passage, run, is_choice: false, care: 0 })
    }

    pub fn find_route(&mut self) -> Option<Route<'a>> {
        let Verifier { flow, tree, .. } = *self.verifier;
        match self.pass(&Run::new(flow, tree.clone()), (0, 0.0), &tree.start(flow.world), |run, moment| run.reach(&[0], moment)) {
            Ok(first) => self.extend(first, &Past::default(), if self.verifier.flow.is_clocked { BRANCH_PATIENCE } else { u32::MAX }),
            Err(breach) => {
                self.note(Trouble { depth: 0, is_final: true, cause: Cause::Breach(breach) });
                None
            }
        }
    }

    fn extend(&mut self, first: Step<'a>, past: &Past, patience: u32) -> Option<Route<'a>> {
        let (mut steps, mut furthest, mut failures, mut vary) = (vec![first], 0, 0_u32, self.attempt > 1 && self.attempt.is_multiple_of(2));
        loop {
            let last = &steps[steps.len() - 1];
            if !last.passage.fork.is_empty() {
                if let Some(branches) = self.branches(&steps, past) {
                    return Some(Route { steps, branches });
                }
            } else if last.run.open.is_empty() {
                return Some(Route { steps, branches: Vec::new() });
            } else if steps.len() > 1000 + STEPS_PER_NODE * self.verifier.flow.nodes.len() {
                let node = last.passage.nodes.last().copied().unwrap_or(0);
                self.note(Trouble { depth: usize::MAX, is_final: true, cause: Cause::Breach(Breach::EndlessLoop { node }) });
            } else {
                match self.advance(&steps, past, vary) {
                    Ok(step) => {
                        steps.push(step);
                        (failures, furthest) = if steps.len() > furthest { (0, steps.len()) } else { (failures, furthest) };
                        vary = self.attempt > 1 && rand::RngExt::random_range(&mut self.rng, 0..4) == 0;
                        continue;
                    }
                    Err(trouble) => self.note(*trouble),
                }
            }
            failures += 1;
            if self.must_stop() || failures > patience {
                return None;
            }
            // 0, 1, 0, 3, 0, 1, 0, 7, ... choices are undone.
            let choices = (1..steps.len()).rev().filter(|&step| steps[step].is_choice);
            let undone = choices.take((1 << failures.trailing_zeros()) - 1).last();
            steps.truncate(undone.unwrap_or(steps.len()));
            vary = undone.is_some() || failures > 1;
        }
    }

    fn branches(&mut self, steps: &[Step<'a>], past: &Past) -> Option<Vec<Option<Route<'a>>>> {
        let (last, mut past, flow) = (&steps[steps.len() - 1], past.with(steps), self.verifier.flow);
        let node = flow.arcs[last.passage.fork[0]].from;
        let laps = past.forks.iter().filter(|&&fork| fork == node).count();
        past.forks.push(node);
        let mut branches = Vec::new();
        for &arc in &last.passage.fork {
            let known = self.trouble.take();
            let route = match self.pass(&last.run, (past.instant, last.time), &last.q, |run, moment| run.take(arc, moment)) {
                _ if laps + 1 >= SENSED_LAPS && flow.leads_to(flow.arcs[arc].to, node) => None,
                Ok(first) => self.extend(first, &past, BRANCH_PATIENCE << self.attempt.min(8)),
                Err(breach) => {
                    self.note(Trouble { depth: past.instant + 1, is_final: !past.had_choice, cause: Cause::Breach(breach) });
                    None
                }
            };
            // A lap of a loop that cannot be planned ends the loop, not the search.
            let is_cut = route.is_none() && laps > 0 && flow.leads_to(flow.arcs[arc].to, node) && Instant::now() < self.workspace.deadline;
            let inner = std::mem::replace(&mut self.trouble, known);
            if is_cut {
                let message = format!("the loop through {} is planned for {} laps", flow.describe(node), laps + 1);
                self.warnings.retain(|warning| warning.labels[0].span != flow.arcs[arc].span);
                self.warnings.push(Diagnostic::warning(codes::LOOP_CUT, message).label(flow.arcs[arc].span, "if this still holds then, the task fails"));
            } else if route.is_none() {
                inner.into_iter().for_each(|trouble| self.note(trouble));
                return None;
            }
            branches.push(route);
        }
        Some(branches)
    }
}
