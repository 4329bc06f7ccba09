//! How far a motion has come through a flow, and what happens when it reaches a node.

use std::collections::VecDeque;
use std::sync::Arc;

use taskc_constraints::{Binding, Bound, Context, Frames, Miss, Needs, State};
use taskc_ir::{Action, EventKind, GripperId, GuardKind, Interval, Literal, ObjectId, Place, Span, Vector};
use taskc_kinematics::{Exemptions, Geometry, Tree, Vec3};

use crate::{Flow, FlowArc, Overload, Role, Rule, Scene, Watch, loads};

/// A loop that takes no time is endless if it passes this many nodes for each one of the graph.
const MOST_LAPS: usize = 8;

/// An instant of the motion at which nodes are reached.
pub struct Moment<'a> {
    pub geometry: &'a Geometry<'a>,
    /// Instants count from 0, the start.
    pub instant: usize,
    pub time: f64,
    pub q: &'a [f64],
    /// `None` while it is still to be chosen; constraints on it are then passed on, not checked.
    pub velocity: Option<&'a [f64]>,
    /// When an arc that opens now will end. Asked only if its constraints change with its progress.
    pub end_of: &'a dyn Fn(&FlowArc) -> f64,
}

/// An arc that has begun and not ended.
#[derive(Clone)]
pub struct Open {
    pub arc: usize,
    pub since: usize,
    pub during: Interval,
    /// The instant and time from which `time` counts.
    pub epoch: (usize, f64),
    /// For `initial`. `None` in an outlook, where the arc begins at the configuration that is being sought.
    pub(crate) began: Option<(Arc<Tree>, Arc<[f64]>)>,
}

impl Open {
    /// Stands in where constraints belong to no arc: it begins and ends at this instant and time.
    pub(crate) fn at(now: (usize, f64)) -> Self {
        Self { arc: 0, since: now.0, during: Interval::exactly(now.1), epoch: now, began: None }
    }
}

/// A bound on the time between two instants.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub instants: taskc_timing::Window,
    pub span: Span,
}

impl Window {
    fn new(from: usize, to: usize, (range, span): (Interval, Span)) -> Self {
        Self { instants: taskc_timing::Window { from, to, range }, span }
    }
}

/// All that happens at one instant.
#[derive(Clone, Default)]
pub struct Passage<'a> {
    pub nodes: Vec<usize>,
    pub events: Vec<EventKind>,
    pub windows: Vec<Window>,
    pub watches: Vec<Watch<'a>>,
    /// What had to be exerted since the last instant: the feature, the anchor, and the value in its axes.
    pub set_points: Vec<(Vector, Place, Vec3)>,
    /// Constraints on the velocity that were not checked.
    pub rates: Vec<Bound>,
    /// The variables that must be at rest; empty if none.
    pub resting: Vec<bool>,
    /// The conditional arcs among which a sensor will choose, the highest priority first.
    pub fork: Vec<usize>,
}

impl Passage<'_> {
    pub fn at_rest(&self) -> bool {
        !self.resting.is_empty()
    }

    /// Asks for rest of the variables for which `rests` holds.
    pub(crate) fn rest(&mut self, moment: &Moment, rests: impl Fn(usize) -> bool) {
        self.resting.resize(moment.q.len(), false);
        self.resting.iter_mut().enumerate().for_each(|(variable, resting)| *resting |= rests(variable));
    }
}

/// Why a node cannot be reached here.
#[derive(Clone, Debug)]
pub enum Breach {
    /// A constraint of `node`, or of an arc that it begins or ends.
    Constraint {
        node: usize,
        miss: Miss,
    },
    Overload {
        node: usize,
        overload: Overload,
    },
    /// None of the node's conditions holds. The nearest is missed by this.
    NoBranch {
        node: usize,
        miss: Miss,
    },
    EndlessLoop {
        node: usize,
    },
    /// The holder hangs on the object.
    HoldsItself {
        arc: usize,
    },
    /// The gripper is not open, closed, or on the object.
    Grip {
        arc: usize,
    },
    /// A skill takes an object on which `load` rests.
    Carries {
        arc: usize,
        object: ObjectId,
        load: ObjectId,
    },
    /// The skill that starts at `node` requires this, or ensures it, and it does not hold.
    Contract {
        node: usize,
        literal: Literal,
        is_required: bool,
    },
    /// That skill's choice at this index is not one of those that it may make.
    Choice {
        node: usize,
        index: usize,
    },
}

#[derive(Clone)]
pub struct Run<'a> {
    pub flow: &'a Flow<'a>,
    pub scene: Scene,
    pub open: Vec<Open>,
    /// Nodes that this instant has still to reach.
    queue: VecDeque<usize>,
    /// For the arcs of a fork.
    fork_epoch: (usize, f64),
    pub(crate) is_lenient: bool,
}

impl<'a> Run<'a> {
    /// Before the start, which is the first node to reach.
    pub fn new(flow: &'a Flow<'a>, tree: Arc<Tree>) -> Self {
        Self::from_scene(flow, Scene::new(tree, &flow.task.given))
    }

    pub fn from_scene(flow: &'a Flow<'a>, scene: Scene) -> Self {
        Self { flow, scene, open: Vec::new(), queue: VecDeque::new(), fork_epoch: (0, 0.0), is_lenient: false }
    }

    /// One that follows a motion whether or not its constraints hold and its grippers grip.
    pub fn lenient(flow: &'a Flow<'a>, tree: Arc<Tree>) -> Self {
        Self { is_lenient: true, ..Self::new(flow, tree) }
    }

    pub fn arcs(&self) -> impl Iterator<Item = (&Open, &'a FlowArc<'a>)> + Clone {
        self.open.iter().map(|open| (open, &self.flow.arcs[open.arc]))
    }

    /// Whether an open arc leads to `node`, and no other can still come to.
    pub fn is_ready(&self, node: usize) -> bool {
        let (flow, arrived) = (self.flow, self.arcs().filter(|(_, arc)| arc.to == node).count());
        if arrived == 0 || arrived == flow.nodes[node].incoming.len() {
            return arrived > 0;
        }
        let seen = flow.reachable(self.arcs().map(|(_, arc)| arc.to).collect(), Some(node));
        // An arc that is open already does not make its end wait for itself in the next lap of a loop.
        !flow.nodes[node]
            .incoming
            .iter()
            .any(|&arc| seen[flow.arcs[arc].from] && self.open.iter().all(|open| open.arc != arc))
    }

    /// The nodes that may come next.
    pub fn ready(&self) -> Vec<usize> {
        let mut nodes: Vec<usize> = self.arcs().map(|(_, arc)| arc.to).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes.retain(|&node| self.is_ready(node));
        nodes
    }

    /// A ready node for which `passes` holds of every arc that leads there.
    pub(crate) fn follower(&self, passes: impl Fn(&FlowArc) -> bool) -> Option<usize> {
        let follows = |&node: &usize| self.arcs().all(|(_, arc)| arc.to != node || passes(arc)) && self.is_ready(node);
        self.arcs().filter(|(_, arc)| passes(arc)).map(|(_, arc)| arc.to).find(follows)
    }

    /// The binding for constraints that belong to `open`, or to the node that it ends in.
    pub fn binding<'b>(&'b self, open: &'b Open) -> Binding<'b> {
        let now = Frames::Live(&self.scene.tree);
        let initial = open.began.as_ref().map_or(now, |(tree, q)| Frames::Frozen(tree, q));
        Binding {
            world: self.flow.world,
            tolerance: &self.flow.task.tolerance,
            now,
            initial,
            epoch: open.epoch.1,
            during: open.during,
        }
    }

    /// What must hold until the next instant, of the constraints whose needs are `wanted`.
    pub fn keeps(&self, wanted: impl Fn(&Rule) -> bool) -> Vec<Bound> {
        let mut bounds = Vec::new();
        for (open, arc) in self.arcs() {
            arc.rules
                .iter()
                .filter(|rule| wanted(rule))
                .for_each(|rule| self.binding(open).bind(rule.constraint).split_into(&mut bounds));
        }
        let closures = self.scene.closures().filter(|constraint| wanted(&Rule { constraint, needs: Needs::default() }));
        closures.for_each(|closure| self.binding(&Open::at((0, 0.0))).bind(closure).split_into(&mut bounds));
        bounds
    }

    /// The gripper that an open arc opens or closes, for each such arc.
    fn busy_grippers(&self) -> impl Iterator<Item = GripperId> {
        self.arcs().filter_map(|(_, arc)| match arc.role {
            Role::Act(Action::Open { gripper } | Action::Close { gripper, .. }) => Some(*gripper),
            _ => None,
        })
    }

    /// For each variable, whether it may move until the next instant. An action holds still what it works with,
    /// and everything else too unless a parallel arc is a motion.
    pub fn may_move(&self) -> Vec<bool> {
        let (world, tree) = (self.flow.world, &self.scene.tree);
        let mut may_move = self.scene.movable(world);
        let is_moving = self.arcs().any(|(_, arc)| matches!(arc.role, Role::Move));
        for (_, arc) in self.arcs() {
            if let Role::Act(action) = arc.role {
                may_move
                    .iter_mut()
                    .zip(self.involved(action))
                    .for_each(|(may_move, involved)| *may_move &= is_moving && !involved);
            }
        }
        self.busy_grippers()
            .flat_map(|gripper| &world.grippers[gripper].jaws)
            .filter_map(|jaw| tree.variable_of(jaw.joint))
            .for_each(|variable| may_move[variable] = true);
        may_move
    }

    /// `always`, and the pairs that may overlap until the next instant.
    pub fn exemptions(&self, geometry: &Geometry, always: &Arc<Exemptions>) -> Arc<Exemptions> {
        let mut more: Vec<_> = self.arcs().flat_map(|(_, arc)| arc.allowed).map(|allowed| allowed.bodies).collect();
        if self.busy_grippers().next().is_none() {
            more.extend(self.scene.locked_pairs(geometry));
        }
        if more.is_empty() { always.clone() } else { Arc::new(Exemptions::clone(always).with(more)) }
    }

    /// The bounds on `instant` if the ready `nodes` are reached then.
    pub fn windows_to(&self, nodes: &[usize], instant: usize) -> Vec<Window> {
        let mut windows = Vec::new();
        for &node in nodes {
            let (this, ending) = (&self.flow.nodes[node], self.arcs().filter(|(_, arc)| arc.to == node));
            let epoch =
                ending.clone().find(|(_, arc)| arc.graph == this.graph).map_or(instant, |(open, _)| open.epoch.0);
            windows.extend(this.times.iter().map(|&bound| Window::new(epoch, instant, bound)));
            for (open, arc) in ending {
                let chosen = (open.during.width() > 0.0).then(|| (Interval::exactly(open.during.width()), arc.span));
                windows
                    .extend(arc.takes.into_iter().chain(chosen).map(|bound| Window::new(open.since, instant, bound)));
                windows.extend(arc.times.iter().map(|&bound| Window::new(open.epoch.0, instant, bound)));
            }
        }
        windows
    }

    /// The bounds on `instant` if the open arcs end then or later.
    pub fn deadlines(&self, instant: usize) -> Vec<Window> {
        let mut windows = self.windows_to(&self.arcs().map(|(_, arc)| arc.to).collect::<Vec<_>>(), instant);
        windows.iter_mut().for_each(|window| window.instants.range.low = 0.0);
        windows
    }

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
        self.binding(&Open::at(self.fork_epoch)).bind(when)
    }

    /// Goes on from a fork, along one of its arcs.
    pub fn take(&mut self, arc: usize, moment: &Moment) -> Result<Passage<'a>, Breach> {
        let mut passage = Passage::default();
        passage.rest(moment, |_| true);
        self.begin(arc, self.fork_epoch, moment, &mut passage)?;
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
            return this.outgoing.iter().try_for_each(|&arc| self.begin(arc, own.epoch, moment, passage));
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
                return self.begin(arc, own.epoch, moment, passage);
            }
        }
        self.fork_epoch = own.epoch;
        passage.rest(moment, |_| true);
        match misses.into_iter().min_by(|a, b| a.excess.total_cmp(&b.excess)) {
            Some(miss) if passage.fork.is_empty() => Err(Breach::NoBranch { node, miss }),
            _ => Ok(()),
        }
    }

    fn begin(
        &mut self,
        arc: usize,
        epoch: (usize, f64),
        moment: &Moment,
        passage: &mut Passage<'a>,
    ) -> Result<(), Breach> {
        let this = &self.flow.arcs[arc];
        let end = if this.rules.iter().any(|rule| rule.needs.progress) { (moment.end_of)(this) } else { moment.time };
        let open = Open {
            arc,
            since: moment.instant,
            during: Interval::new(moment.time, end),
            epoch,
            began: Some((self.scene.tree.clone(), moment.q.into())),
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
