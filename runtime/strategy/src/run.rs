//! How far a motion has come through a flow, and what must hold until its next instant.

use std::collections::VecDeque;
use std::sync::Arc;

use taskc_constraints::{Binding, Bound, Context, Frames, Needs, State};
use taskc_ir::{Action, Constraint, GripperId, Interval, ObjectId};
use taskc_kinematics::{Exemptions, Geometry, Tree};

use crate::flow::{Flow, FlowArc, Role, Rule};
use crate::passage::{Moment, Window};
use crate::scene::Scene;

/// Where all frames were at an earlier instant.
#[derive(Clone)]
pub(crate) struct Snapshot {
    pub tree: Arc<Tree>,
    pub q: Arc<[f64]>,
}

/// An arc that has begun and not ended.
#[derive(Clone)]
pub struct Open {
    pub arc: usize,
    /// The instant at which it began.
    pub since: usize,
    /// The times over which its progress runs from 0 to 1. Only its start, if no constraint reads the progress.
    pub during: Interval,
    /// The instant and time from which `time` counts.
    pub epoch: (usize, f64),
    /// What `initial` refers to. `None` in a look-ahead, where the arc begins at the configuration that is being sought.
    pub(crate) initial: Option<Snapshot>,
}

impl Open {
    /// Stands in where constraints belong to no arc: it begins and ends at this instant and time.
    pub(crate) fn at(instant: usize, time: f64) -> Self {
        Self { arc: 0, since: instant, during: Interval::exactly(time), epoch: (instant, time), initial: None }
    }

    pub(crate) fn epoch_instant(&self) -> usize {
        self.epoch.0
    }

    fn epoch_time(&self) -> f64 {
        self.epoch.1
    }
}

/// The arcs that end at a node.
pub(crate) struct Arrival {
    pub ended: Vec<Open>,
    /// A stand-in arc, which gives the node's own constraints their `initial` and their `time`.
    pub context: Open,
}

/// An object that a skill has let go. It must have come to rest when the skill ends.
#[derive(Clone, Copy)]
pub(crate) struct Release {
    pub object: ObjectId,
    pub arc: usize,
}

#[derive(Clone)]
pub struct Run<'a> {
    pub flow: &'a Flow<'a>,
    pub scene: Scene,
    pub open: Vec<Open>,
    /// Nodes that this instant has still to reach.
    pub(crate) queue: VecDeque<usize>,
    /// The context of the node at whose fork the run has stopped.
    pub(crate) fork_context: Open,
    /// Those of the skills under way.
    pub(crate) releases: Vec<Release>,
    pub(crate) is_lenient: bool,
}

impl<'a> Run<'a> {
    /// Before the start, which is the first node to reach.
    pub fn new(flow: &'a Flow<'a>, tree: Arc<Tree>) -> Self {
        Self::from_scene(flow, Scene::of(tree, flow.world, flow.task))
    }

    pub fn from_scene(flow: &'a Flow<'a>, scene: Scene) -> Self {
        Self {
            flow,
            scene,
            open: Vec::new(),
            queue: VecDeque::new(),
            fork_context: Open::at(0, 0.0),
            releases: Vec::new(),
            is_lenient: false,
        }
    }

    /// One that follows a motion whether or not its constraints hold and its grippers grip.
    pub fn lenient(flow: &'a Flow<'a>, tree: Arc<Tree>) -> Self {
        Self { is_lenient: true, ..Self::new(flow, tree) }
    }

    /// The open arcs.
    pub fn arcs(&self) -> impl Iterator<Item = (&Open, &'a FlowArc<'a>)> + Clone {
        self.open.iter().map(|open| (open, &self.flow.arcs[open.arc]))
    }

    fn arcs_to(&self, node: usize) -> impl Iterator<Item = (&Open, &'a FlowArc<'a>)> {
        self.arcs().filter(move |(_, arc)| arc.to == node)
    }

    /// The node that each open arc leads to.
    fn targets(&self) -> Vec<usize> {
        self.arcs().map(|(_, arc)| arc.to).collect()
    }

    /// Whether an open arc leads to `node`, and no other can still come to.
    pub fn is_ready(&self, node: usize) -> bool {
        let flow = self.flow;
        let incoming = &flow.nodes[node].incoming;
        let arrived = self.arcs_to(node).count();
        if arrived == 0 {
            return false;
        }
        if arrived == incoming.len() {
            return true;
        }
        // A call that is still under way spares the search of the whole graph.
        if self.arcs_to(node).all(|(_, arc)| matches!(arc.role, Role::Call)) {
            return false;
        }

        // An arc that is open already does not make its end wait for itself in the next lap of a loop.
        let reachable = flow.reachable(self.targets(), Some(node));
        let may_yet_open = |arc: usize| reachable[flow.arcs[arc].from] && self.open.iter().all(|open| open.arc != arc);
        !incoming.iter().any(|&arc| may_yet_open(arc))
    }

    /// The nodes that may come next.
    pub fn ready(&self) -> Vec<usize> {
        let mut nodes = self.targets();
        nodes.sort_unstable();
        nodes.dedup();
        nodes.retain(|&node| self.is_ready(node));
        nodes
    }

    /// A ready node for which `may_end` holds of every open arc that leads there.
    pub(crate) fn next_ready_by(&self, may_end: impl Fn(&FlowArc) -> bool) -> Option<usize> {
        for (_, arc) in self.arcs() {
            if may_end(arc) && self.arcs_to(arc.to).all(|(_, other)| may_end(other)) && self.is_ready(arc.to) {
                return Some(arc.to);
            }
        }
        None
    }

    /// Removes the open arcs that end in `node`.
    pub(crate) fn close_arcs(&mut self, node: usize, instant: usize, time: f64) -> Arrival {
        let flow = self.flow;
        let ended: Vec<Open> = self.open.extract_if(.., |open| flow.arcs[open.arc].to == node).collect();

        // A graph that is entered from its caller starts a clock of its own.
        let context = match ended.iter().find(|open| flow.arcs[open.arc].graph == flow.nodes[node].graph) {
            Some(open) => Open { during: Interval::exactly(time), ..open.clone() },
            None => Open::at(instant, time),
        };
        Arrival { ended, context }
    }

    pub(crate) fn state<'b>(&'b self, moment: &Moment<'b>) -> State<'b> {
        let context = Context { geometry: moment.geometry, tree: &self.scene.tree };
        let mut state = State::new(context, moment.q).at(moment.time);
        if let Some(velocity) = moment.velocity {
            state.velocity.copy_from_slice(velocity);
        }
        state
    }

    /// The binding for constraints that belong to `open`, or to the node that it ends in.
    pub fn binding<'b>(&'b self, open: &'b Open) -> Binding<'b> {
        let now = Frames::Live(&self.scene.tree);
        let initial = match &open.initial {
            Some(snapshot) => Frames::Frozen(&snapshot.tree, &snapshot.q),
            None => now,
        };
        Binding {
            world: self.flow.world,
            tolerance: &self.flow.task.tolerance,
            now,
            initial,
            epoch: open.epoch_time(),
            during: open.during,
        }
    }

    /// The condition of an arc of the fork at which it has stopped.
    pub fn condition(&self, when: &Constraint) -> Bound {
        self.binding(&self.fork_context).bind(when)
    }

    /// What must hold until the next instant, of the constraints whose needs are `wanted`.
    pub fn keeps(&self, wanted: impl Fn(&Rule) -> bool) -> Vec<Bound> {
        let mut bounds = Vec::new();
        for (open, arc) in self.arcs() {
            for rule in arc.rules.iter().filter(|rule| wanted(rule)) {
                self.binding(open).bind(rule.constraint).split_into(&mut bounds);
            }
        }

        for constraint in self.scene.closures() {
            if wanted(&Rule { constraint, needs: Needs::default() }) {
                self.binding(&Open::at(0, 0.0)).bind(constraint).split_into(&mut bounds);
            }
        }
        bounds
    }

    /// What restricts the path until the next instant, whatever its timing, if it begins at `start`.
    pub fn path_constraints(&self, start: &State) -> Vec<Bound> {
        let mut bounds = self.keeps(|rule| !rule.is_timed() && !rule.needs.velocity && !rule.needs.sensor);
        let on_velocity = self.keeps(|rule| rule.needs.velocity);
        bounds.extend(on_velocity.iter().filter_map(|bound| bound.implied_by_rate(start)));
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
    pub fn may_move(&self, geometry: &Geometry) -> Vec<bool> {
        let world = self.flow.world;
        let has_motion = self.arcs().any(|(_, arc)| matches!(arc.role, Role::Move));

        let mut may_move = self.scene.movable(world);
        for (open, arc) in self.arcs() {
            let Role::Act(action) = arc.role else { continue };
            if !has_motion {
                may_move.fill(false);
                break;
            }
            let held_still = match action {
                Action::Wait => self.waiting_variables(geometry, open),
                _ => self.scene.variables_involved(world, action),
            };
            for (may_move, is_held_still) in may_move.iter_mut().zip(held_still) {
                *may_move &= !is_held_still;
            }
        }

        for jaw in self.busy_grippers().flat_map(|gripper| &world.grippers[gripper].jaws) {
            if let Some(variable) = self.scene.tree.variable_of(jaw.joint) {
                may_move[variable] = true;
            }
        }
        may_move
    }

    /// For each variable, whether it stands still during `wait`: whatever the last node with constraints before it
    /// concerns, and the actions since.
    fn waiting_variables(&self, geometry: &Geometry, wait: &Open) -> Vec<bool> {
        let flow = self.flow;
        let mut waiting = vec![false; self.scene.tree.variables.len()];

        let mut node = &flow.nodes[flow.arcs[wait.arc].from];
        // The bound ends a loop that has only actions.
        for _ in 0..flow.nodes.len() {
            if !node.rules.is_empty() || node.incoming.len() != 1 {
                break;
            }
            let arc = &flow.arcs[node.incoming[0]];
            if let Role::Act(action) = arc.role {
                for (waits, is_involved) in waiting.iter_mut().zip(self.scene.variables_involved(flow.world, action)) {
                    *waits |= is_involved;
                }
            }
            node = &flow.nodes[arc.from];
        }

        let context = Context { geometry, tree: &self.scene.tree };
        for rule in &node.rules {
            self.binding(wait).bind(rule.constraint).mark_variables(context, &mut waiting);
        }
        waiting
    }

    /// `always`, and the pairs that may overlap until the next instant.
    pub fn exemptions(&self, geometry: &Geometry, always: &Arc<Exemptions>) -> Arc<Exemptions> {
        let mut more: Vec<_> = self.arcs().flat_map(|(_, arc)| arc.allowed).map(|allowed| allowed.bodies).collect();
        // Fingers that move are not locked to what they hold.
        if self.busy_grippers().next().is_none() {
            more.extend(self.scene.locked_pairs(geometry));
        }
        if more.is_empty() { always.clone() } else { Arc::new(Exemptions::clone(always).with(more)) }
    }

    /// The bounds on `instant` if the ready `nodes` are reached then.
    pub fn windows_to(&self, nodes: &[usize], instant: usize) -> Vec<Window> {
        let mut windows = Vec::new();
        for &index in nodes {
            let node = &self.flow.nodes[index];
            let epoch = match self.arcs_to(index).find(|(_, arc)| arc.graph == node.graph) {
                Some((open, _)) => open.epoch_instant(),
                None => instant,
            };
            for &(range, span) in &node.times {
                windows.push(Window::new(epoch, instant, range, span));
            }

            for (open, arc) in self.arcs_to(index) {
                if let Some((duration, span)) = arc.takes {
                    windows.push(Window::new(open.since, instant, duration, span));
                }
                // Its constraints were laid out over this duration, so it must take just that long.
                if open.during.width() > 0.0 {
                    windows.push(Window::new(open.since, instant, Interval::exactly(open.during.width()), arc.span));
                }
                for &(range, span) in &arc.times {
                    windows.push(Window::new(open.epoch_instant(), instant, range, span));
                }
            }
        }
        windows
    }

    /// The bounds on `instant` if the open arcs end then or later.
    pub fn deadlines(&self, instant: usize) -> Vec<Window> {
        let mut windows = self.windows_to(&self.targets(), instant);
        for window in &mut windows {
            window.instants.range.low = 0.0;
        }
        windows
    }
}
