//! One step of a run: what happens when it reaches a node.
//!
//! The arcs into the node end, and their actions take effect. The node's constraints are checked. Then the arcs out of
//! it begin: all of them, or one if they have conditions. Nodes that follow without any time passing are reached too.

use std::cmp::Reverse;

use taskc_constraints::Needs;
use taskc_ir::{Branch, GuardKind, Interval};

use crate::breach::Breach;
use crate::effort::loads;
use crate::flow::{Role, Rule};
use crate::passage::{Moment, Passage, Watch, Window};
use crate::run::{Open, Run, Snapshot};
use crate::{actions, contract};

/// A loop that takes no time is endless if it passes this many nodes for each one of the graph.
const MOST_LAPS: usize = 8;

impl<'a> Run<'a> {
    /// Reaches `nodes`, which must be ready, and all that follow at the same instant. Stops early at a fork.
    pub fn reach(&mut self, nodes: &[usize], moment: &Moment) -> Result<Passage<'a>, Breach> {
        let mut passage = Passage::default();

        let sensed = self.keeps(|rule| rule.needs.sensor);
        if !sensed.is_empty() && !self.is_lenient {
            let state = self.state(moment);
            let loads =
                loads(&sensed, &state, true).map_err(|overload| Breach::Overload { node: nodes[0], overload })?;
            passage.set_points = loads.iter().map(|load| load.set_point(&state)).collect();
        }

        self.queue.extend(nodes);
        Transition { run: self, moment, passage }.finish()
    }

    /// Goes on from a fork, along one of its arcs.
    pub fn take(&mut self, arc: usize, moment: &Moment) -> Result<Passage<'a>, Breach> {
        let context = self.fork_context.clone();
        let mut transition = Transition { run: self, moment, passage: Passage::default() };
        transition.passage.require_full_stop(moment);
        transition.begin_arc(arc, &context)?;
        transition.finish()
    }
}

struct Transition<'r, 'a> {
    run: &'r mut Run<'a>,
    moment: &'r Moment<'r>,
    passage: Passage<'a>,
}

impl<'a> Transition<'_, 'a> {
    /// Visits nodes until time must pass, or a sensor must decide.
    fn finish(mut self) -> Result<Passage<'a>, Breach> {
        while self.passage.fork.is_empty()
            && let Some(node) = self.run.queue.pop_front().or_else(|| self.run.next_ready_by(|arc| arc.is_instant()))
        {
            if self.passage.nodes.len() > MOST_LAPS * self.run.flow.nodes.len() {
                return Err(Breach::EndlessLoop { node });
            }
            self.visit(node)?;
        }
        Ok(self.passage)
    }

    fn visit(&mut self, node: usize) -> Result<(), Breach> {
        let flow = self.run.flow;
        let moment = self.moment;
        self.passage.nodes.push(node);
        self.passage.windows.extend(self.run.windows_to(&[node], moment.instant));

        let arrival = self.run.close_arcs(node, moment.instant, moment.time);
        for ended in &arrival.ended {
            self.end_arc(ended)?;
        }
        for ended in &arrival.ended {
            if let Some(start) = flow.arcs[ended.arc].callee {
                contract::end_skill(self.run, start, moment)?;
            }
        }

        contract::begin_skill(self.run, node, moment)?;
        self.check(&flow.nodes[node].rules, &arrival.context, Some(GuardKind::Until), node)?;

        let outgoing = &flow.nodes[node].outgoing;
        let branches: Vec<_> = outgoing.iter().filter_map(|&arc| Some((arc, flow.arcs[arc].branch()?))).collect();
        if !branches.is_empty() {
            return self.choose_branch(node, branches, arrival.context);
        }
        for &arc in outgoing {
            self.begin_arc(arc, &arrival.context)?;
        }
        Ok(())
    }

    fn end_arc(&mut self, ended: &Open) -> Result<(), Breach> {
        let arc = &self.run.flow.arcs[ended.arc];
        self.check(&arc.rules, ended, Some(GuardKind::Hold), arc.to)?;
        match arc.role {
            Role::Act(action) => actions::complete(self.run, action, ended.arc, self.moment, &mut self.passage),
            Role::Move => contract::check_slide(self.run, ended, self.moment),
            _ => Ok(()),
        }
    }

    /// Begins the first branch by priority whose condition holds. If that one needs a sensor, it becomes a fork
    /// instead, with the others that may hold, down to the first that is certain to.
    fn choose_branch(&mut self, node: usize, mut branches: Vec<(usize, &Branch)>, context: Open) -> Result<(), Breach> {
        branches.sort_by_key(|(_, branch)| Reverse(branch.priority));
        let state = self.run.state(self.moment);

        let mut misses = Vec::new();
        for (arc, branch) in branches {
            let needs = Needs::of(&branch.when);
            if needs.velocity {
                self.passage.require_full_stop(self.moment);
            }

            let miss = self.run.binding(&context).bind(&branch.when).miss(&state);
            if miss.excess > 1.0 {
                misses.push(miss);
            } else if needs.sensor {
                self.passage.fork.push(arc);
            } else if self.passage.fork.is_empty() {
                return self.begin_arc(arc, &context);
            } else {
                self.passage.fork.push(arc);
                break;
            }
        }

        self.run.fork_context = context;
        self.passage.require_full_stop(self.moment);
        match misses.into_iter().min_by(|a, b| a.excess.total_cmp(&b.excess)) {
            Some(miss) if self.passage.fork.is_empty() => Err(Breach::NoBranch { node, miss }),
            _ => Ok(()),
        }
    }

    /// `context` is that of the node at which it begins.
    fn begin_arc(&mut self, index: usize, context: &Open) -> Result<(), Breach> {
        let moment = self.moment;
        let arc = &self.run.flow.arcs[index];

        let reads_progress = arc.rules.iter().any(|rule| rule.needs.progress);
        let end = if reads_progress { (moment.end_of)(arc) } else { moment.time };
        let initial = if arc.continues {
            context.initial.clone()
        } else {
            Some(Snapshot { tree: self.run.scene.tree.clone(), q: moment.q.into() })
        };
        let during = Interval::new(moment.time, end);
        let open = Open { arc: index, since: moment.instant, during, epoch: context.epoch, initial };

        for &(range, span) in &arc.times {
            self.passage.windows.push(Window::new(open.epoch_instant(), moment.instant, range, span));
        }
        // An action begins at a stop, though a parallel motion need not rest there.
        if let Role::Act(_) = arc.role {
            self.passage.require_rest(moment, |_| false);
        }

        self.check(&arc.rules, &open, None, arc.from)?;
        self.run.open.push(open);
        Ok(())
    }

    /// Checks `rules` at this instant. With a `guard`, those that need a sensor are watched since `open` began.
    fn check(&mut self, rules: &[Rule<'a>], open: &Open, guard: Option<GuardKind>, node: usize) -> Result<(), Breach> {
        if rules.is_empty() || self.run.is_lenient {
            return Ok(());
        }
        let state = self.run.state(self.moment);
        let binding = self.run.binding(open);
        let ends_guarded_move = guard == Some(GuardKind::Until);

        let mut sensed = Vec::new();
        for &Rule { constraint, needs } in rules {
            let bound = binding.bind(constraint);
            if needs.velocity && self.moment.velocity.is_none() {
                self.passage.rates.push(bound);
                continue;
            }

            let miss = bound.miss(&state);
            if miss.excess > 1.0 {
                return Err(Breach::Constraint { node, miss });
            }

            if needs.sensor {
                if let Some(kind) = guard {
                    self.passage.watches.push(Watch { kind, from: open.since, constraint });
                }
                // A guarded move ends when the sensor says so, which is no place to flow through.
                if ends_guarded_move {
                    self.passage.require_full_stop(self.moment);
                }
                sensed.push(bound);
            }
        }

        match loads(&sensed, &state, !ends_guarded_move) {
            Ok(_) => Ok(()),
            Err(overload) => Err(Breach::Overload { node, overload }),
        }
    }
}
