//! The player's steps through the graph: nodes, guarded ends, and forks.

use super::*;

impl<'a> Player<'a, '_> {
    pub fn cursor(&self) -> Cursor {
        let holds = holds(self.plant.geometry.world, &self.run.scene);
        let rules = self.last.iter().flat_map(|&node| &self.run.flow.nodes[node].rules);
        let ends = rules.filter(|rule| rule.needs.is_of_state()).map(|rule| rule.constraint.clone()).collect();
        Cursor { task: self.task.clone(), open: self.run.open.clone(), time: self.link.time, holds, ends }
    }

    /// Whether the model may no longer tell if the next node is reached.
    pub(super) fn is_in_doubt(&self, surprise: Surprise) -> bool {
        let (flow, Some((node, _))) = (self.run.flow, self.next) else { return false };
        let Surprise::Moved(object) = surprise else { return !matches!(surprise, Surprise::InTheWay(_)) };
        let mut ahead = self.run.clone();
        let expected: Vec<_> =
            ahead.look_ahead(&[node], 0.0).into_iter().chain(self.run.expected_on_the_way()).collect();
        let is_plain = |arc: &FlowArc| matches!(arc.role, Role::Move | Role::Call | Role::Link);
        let (mut names_it, frame) = (false, flow.world.objects[object].frame);
        for it in expected {
            it.rule.constraint.clone().rewrite(&mut |piece| {
                let frames = crate::survey::frames_of(flow.world, piece);
                names_it |= frames.into_iter().any(|own| self.run.scene.tree.ancestry(own).any(|above| above == frame));
            });
        }
        // An action or a condition ends at rest or decides something, so it can wait.
        names_it
            || ahead.open.is_empty()
            || !self.run.arcs().all(|(_, arc)| is_plain(arc))
            || !flow.nodes[node].outgoing.iter().all(|&arc| is_plain(&flow.arcs[arc]))
    }

    /// Reaches a node, which the plan has at `planned`. Off the plan's clock, that is `ahead` of the last set point.
    pub(super) fn pass(&mut self, node: usize, planned: f64, ahead: f64) {
        let (time, q) = match self.is_exact {
            true => (self.began + planned, self.curve.at(planned).q),
            false if ahead > 0.0 && self.shift.is_none() => (self.link.time + ahead, self.curve.at(planned).q),
            false => (self.link.time + ahead, self.link.motion.q.clone()),
        };
        let state = self.plant.state(&self.run.scene.tree, &q).at(time);
        let ending = Guards::of(
            &self.run,
            self.run.expected_on_the_way().filter(|it| self.run.flow.arcs[it.open.arc].to == node),
        );
        self.unmet = self.unmet.or(ending.broken(self.link, &self.run, &state).filter(|_| !self.grace.1));
        self.step(time, &q, |run, moment| run.reach(&[node], moment));
        self.passed = planned;
        self.entered = if self.run.open.is_empty() { self.entered } else { time };
    }

    fn step(
        &mut self,
        time: f64,
        q: &[f64],
        go: impl FnOnce(&mut Run<'a>, &Moment) -> Result<Passage<'a>, taskc_strategy::Breach>,
    ) {
        let (flow, geometry) = (self.run.flow, self.plant.geometry);
        let end_of = |arc: &FlowArc| {
            self.listed.iter().find(|it| it.name == flow.nodes[arc.to].name).map_or(time, |it| self.began + it.t)
        };
        // The instant only has to differ from those before, to tell which arcs begin now.
        let instant = self.run.open.iter().map(|open| open.since + 1).max().unwrap_or(0);
        let moment = Moment { geometry, instant, time, q, velocity: None, end_of: &end_of };
        // A lenient run breaks only where the planner has found that it would.
        let passage = go(&mut self.run, &moment).unwrap_or_default();
        for &node in &passage.nodes {
            let (this, is_news) = (&flow.nodes[node], flow.is_listed(node));
            self.listed.iter().position(|it| is_news && it.name == this.name).map(|index| self.listed.remove(index));
            if is_news && !this.name.ends_with(ADDED) {
                self.link.record.nodes.push(NodeTime { name: this.name.clone(), t: time });
            }
        }
        // A resumed task begins by naming what is held already.
        let retaken =
            passage.nodes.iter().filter(|&&node| node > 0 && instant == 0 && flow.nodes[node].name == ADDED).count();
        passage.events.iter().skip(retaken).for_each(|event| self.link.announce(time, event.clone()));
        let opens = |(open, arc): (&taskc_strategy::Open, &FlowArc)| {
            open.since == instant && matches!(arc.role, Role::Act(Action::Open { .. }))
        };
        let has_let_go = passage.events.iter().any(|event| matches!(event, EventKind::Detach { .. }));
        if instant == 0 && self.checkpoints.is_empty() || has_let_go || self.run.arcs().any(opens) {
            let cursor = self.cursor();
            self.checkpoints.push(cursor);
        }
        let ready = self.run.ready();
        self.next = self
            .listed
            .iter()
            .find_map(|it| Some((*ready.iter().find(|&&node| flow.nodes[node].name == it.name)?, it.t)));
        self.next = self.next.filter(|_| passage.fork.is_empty());
        self.holding = Guards::of(&self.run, self.run.expected_on_the_way());
        self.ending = Guards::of(&self.run, self.next.iter().flat_map(|it| self.run.expected_at(&[it.0])));
        self.fences = fences(self.link, &self.run);
        self.grace = (time + LENIENCE[0], false);
        (self.fork, self.last) = (passage.fork, passage.nodes);
    }

    /// At rest, after a guard has tripped or a set point has ended.
    pub(super) fn go_on(&mut self) -> Ending {
        let state = self.plant.state(&self.run.scene.tree, &self.link.motion.q).at(self.link.time);
        // The load may have passed through the guard's region while the robot braked.
        let guarded = self.next.filter(|_| {
            !self.ending.is_empty()
                && (self.shift.is_none() || self.has_waited() || self.ending.have_tripped(self.link, &self.run, &state))
        });
        if let Some(span) = guarded.and_then(|_| self.ending.broken(self.link, &self.run, &state)) {
            let message = format!("at {:.3} s the hand has stopped with a load outside its region", self.link.time);
            let help = "move more slowly towards the contact, or widen the region";
            self.link.warn(Diagnostic::warning(codes::LAPSE, message).label(span, "it passed through this").help(help));
        }
        let expected =
            guarded.iter().flat_map(|it| self.run.expected_at(&[it.0])).chain(self.run.expected_on_the_way());
        let expected: Vec<_> = expected.collect();
        touch_up(self.link, &self.plant, &mut self.run, expected.into_iter(), self.entered);
        self.is_exact = false;
        if let Some((node, time)) = guarded {
            self.pass(node, time, 0.0);
        }
        self.decide().unwrap_or(if self.run.open.is_empty() { Ending::Finished } else { Ending::Onward })
    }

    fn has_waited(&self) -> bool {
        self.next.is_some_and(|it| it.1 <= self.clock)
    }

    /// At the end of the plan's first segment.
    pub(super) fn conclude(&mut self) -> Ending {
        if self.fork.is_empty() && self.run.open.is_empty() && self.shift.is_none() {
            return Ending::Finished;
        }
        self.go_on()
    }

    /// Takes the conditional arcs that the measured loads choose. Fails if they choose none.
    pub(super) fn decide(&mut self) -> Option<Ending> {
        for _ in 0..self.run.flow.nodes.len() * 8 {
            let (flow, tree, q) = (self.run.flow, self.run.scene.tree.clone(), self.link.motion.q.clone());
            let (node, state) = (flow.arcs[*self.fork.first()?].from, self.plant.state(&tree, &q).at(self.link.time));
            let measured = |feature: &taskc_ir::Vector, pose: &Iso| self.link.load(&self.run.scene, feature, pose);
            let holds = |&arc: &usize| matches!(flow.arcs[arc].role, Role::Branch(it) if self.run.condition(&it.when).holds_under(&state, &measured));
            let Some(arc) = self.fork.iter().copied().find(holds) else {
                let message = format!("at {:.3} s no condition holds at {}", self.link.time, flow.describe(node));
                let none = Diagnostic::error(taskc_verify::codes::NO_BRANCH, message)
                    .label(flow.nodes[node].span, "for the measured loads");
                return Some(Ending::Failed(none));
            };
            self.link.note(&format!("the measured loads lead to {}", flow.describe(flow.arcs[arc].to)));
            self.step(self.link.time, &q, |run, moment| run.take(arc, moment));
        }
        let (flow, node) = (self.run.flow, self.last.last().copied().unwrap_or(0));
        Some(Ending::Failed(taskc_verify::report::breach(flow, &taskc_strategy::Breach::EndlessLoop { node })))
    }
}
