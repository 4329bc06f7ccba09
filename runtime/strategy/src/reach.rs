//! What happens when a run reaches a node.

use taskc_constraints::{Bound, Context, Needs, State};
use taskc_ir::{GuardKind, Interval};

use crate::{Breach, Moment, Passage, Role, Rule, Watch, Window, loads};
use crate::{Open, Run};

/// A loop that takes no time is endless if it passes this many nodes for each one of the graph.
const MOST_LAPS: usize = 8;

impl<'a> Run<'a> {
    /// Reaches `nodes`, which must be ready, and all that follow at the same instant. Stops early at a fork.
    pub fn reach(&mut self, nodes: &[usize], moment: &Moment) -> Result<Passage<'a>, Breach> {
        let (mut passage, sensed) = (Passage::default(), self.keeps(|rule| rule.needs.sensor));
        if !sensed.is_empty() && !self.is_lenient {
            let state = self.state(moment);
            let loads =
                loads(&sensed, &state, true).map_err(|overload| Breach::Overload { node: nodes[0], overload })?;
            passage.set_points = loads.iter().map(|load| load.set_point(&state)).collect();
        }
        self.queue.extend(nodes);
        self.proceed(passage, moment)
    }

    /// The condition of an arc of the fork at which it has stopped.
    pub fn condition(&self, when: &taskc_ir::Constraint) -> Bound {
        self.binding(&self.fork).bind(when)
    }

    /// Goes on from a fork, along one of its arcs.
    pub fn take(&mut self, arc: usize, moment: &Moment) -> Result<Passage<'a>, Breach> {
        let mut passage = Passage::default();
        passage.rest(moment, |_| true);
        self.begin(arc, &self.fork.clone(), moment, &mut passage)?;
        self.proceed(passage, moment)
    }

    fn proceed(&mut self, mut passage: Passage<'a>, moment: &Moment) -> Result<Passage<'a>, Breach> {
        while passage.fork.is_empty()
            && let Some(node) = self.queue.pop_front().or_else(|| self.follower(|arc| arc.is_instant()))
        {
            if passage.nodes.len() > MOST_LAPS * self.flow.nodes.len() {
                return Err(Breach::EndlessLoop { node });
            }
            self.visit(node, moment, &mut passage)?;
        }
        Ok(passage)
    }

    /// Removes the open arcs that end in `node`. Returns them, and a stand-in arc for the node's own constraints.
    pub(crate) fn close_arcs(&mut self, node: usize, now: (usize, f64)) -> (Vec<Open>, Open) {
        let flow = self.flow;
        let ended: Vec<Open> = self.open.extract_if(.., |open| flow.arcs[open.arc].to == node).collect();
        let fresh = Open::at(now);
        let own = ended.iter().find(|open| flow.arcs[open.arc].graph == flow.nodes[node].graph);
        let own = Open { during: fresh.during, ..own.unwrap_or(&fresh).clone() };
        (ended, own)
    }

    fn visit(&mut self, node: usize, moment: &Moment, passage: &mut Passage<'a>) -> Result<(), Breach> {
        let (flow, this) = (self.flow, &self.flow.nodes[node]);
        passage.nodes.push(node);
        passage.windows.extend(self.windows_to(&[node], moment.instant));
        let (ended, own) = self.close_arcs(node, (moment.instant, moment.time));
        for open in &ended {
            let arc = &flow.arcs[open.arc];
            self.check(&arc.rules, open, Some(GuardKind::Hold), node, moment, passage)?;
            if let Role::Act(action) = arc.role {
                self.act(action, open.arc, moment, passage)?;
            } else if let Role::Move = arc.role {
                self.check_slide(open, moment)?;
            }
        }
        ended
            .iter()
            .filter_map(|open| flow.arcs[open.arc].callee)
            .try_for_each(|start| self.end_skill(start, moment))?;
        self.begin_skill(node, moment)?;
        self.check(&this.rules, &own, Some(GuardKind::Until), node, moment, passage)?;
        let branch =
            |&arc: &usize| if let Role::Branch(branch) = flow.arcs[arc].role { Some((arc, branch)) } else { None };
        let mut branches: Vec<_> = this.outgoing.iter().filter_map(branch).collect();
        if branches.is_empty() {
            return this.outgoing.iter().try_for_each(|&arc| self.begin(arc, &own, moment, passage));
        }
        branches.sort_by_key(|(_, branch)| std::cmp::Reverse(branch.priority));
        let (state, mut misses) = (self.state(moment), Vec::new());
        for (arc, branch) in branches {
            let (needs, miss) = (Needs::of(&branch.when), self.binding(&own).bind(&branch.when).miss(&state));
            if needs.velocity {
                passage.rest(moment, |_| true);
            }
            if miss.excess > 1.0 {
                misses.push(miss);
            } else if needs.sensor || !passage.fork.is_empty() {
                passage.fork.push(arc);
                if !needs.sensor {
                    break;
                }
            } else {
                return self.begin(arc, &own, moment, passage);
            }
        }
        self.fork = own;
        passage.rest(moment, |_| true);
        match misses.into_iter().min_by(|a, b| a.excess.total_cmp(&b.excess)) {
            Some(miss) if passage.fork.is_empty() => Err(Breach::NoBranch { node, miss }),
            _ => Ok(()),
        }
    }

    /// `before` is the arc that led to its first node.
    fn begin(&mut self, arc: usize, before: &Open, moment: &Moment, passage: &mut Passage<'a>) -> Result<(), Breach> {
        let (this, epoch) = (&self.flow.arcs[arc], before.epoch);
        let end = if this.rules.iter().any(|rule| rule.needs.progress) { (moment.end_of)(this) } else { moment.time };
        let open = Open {
            arc,
            since: moment.instant,
            during: Interval::new(moment.time, end),
            epoch,
            began: if this.continues { before.began.clone() } else { Some((self.scene.tree.clone(), moment.q.into())) },
        };
        passage.windows.extend(this.times.iter().map(|&bound| Window::new(epoch.0, moment.instant, bound)));
        if let Role::Act(_) = this.role {
            passage.rest(moment, |_| false);
        }
        self.check(&this.rules, &open, None, this.from, moment, passage)?;
        self.open.push(open);
        Ok(())
    }

    pub(crate) fn state<'b>(&'b self, moment: &Moment<'b>) -> State<'b> {
        let mut state =
            State::new(Context { geometry: moment.geometry, tree: &self.scene.tree }, moment.q).at(moment.time);
        moment.velocity.inspect(|velocity| state.velocity.copy_from_slice(velocity));
        state
    }

    /// Checks `rules` at this instant. With a `guard`, those that need a sensor are watched since `open` began.
    fn check(
        &self,
        rules: &[Rule<'a>],
        open: &Open,
        guard: Option<GuardKind>,
        node: usize,
        moment: &Moment,
        passage: &mut Passage<'a>,
    ) -> Result<(), Breach> {
        if rules.is_empty() || self.is_lenient {
            return Ok(());
        }
        let (state, binding, mut sensed) = (self.state(moment), self.binding(open), Vec::new());
        for &Rule { constraint, needs } in rules {
            let bound = binding.bind(constraint);
            if needs.velocity && moment.velocity.is_none() {
                passage.rates.push(bound);
                continue;
            }
            let miss = bound.miss(&state);
            if miss.excess > 1.0 {
                return Err(Breach::Constraint { node, miss });
            }
            if needs.sensor {
                passage.watches.extend(guard.map(|kind| Watch { kind, from: open.since, constraint }));
                // A guarded move ends when the sensor says so, which is no place to flow through.
                if guard == Some(GuardKind::Until) {
                    passage.rest(moment, |_| true);
                }
                sensed.push(bound);
            }
        }
        loads(&sensed, &state, guard != Some(GuardKind::Until))
            .map(drop)
            .map_err(|overload| Breach::Overload { node, overload })
    }
}
