//! How far a motion has come through a flow, and what must hold until its next instant.

use std::collections::VecDeque;
use std::sync::Arc;

use taskc_constraints::{Binding, Bound, Frames, Needs, State};
use taskc_ir::{Action, GripperId, Interval, ObjectId};
use taskc_kinematics::{Exemptions, Geometry, Tree};

use crate::{Flow, FlowArc, Role, Rule, Scene, Window};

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

#[derive(Clone)]
pub struct Run<'a> {
    pub flow: &'a Flow<'a>,
    pub scene: Scene,
    pub open: Vec<Open>,
    /// Nodes that this instant has still to reach.
    pub(crate) queue: VecDeque<usize>,
    /// What the conditions of a fork count from.
    pub(crate) fork: Open,
    /// What the skills under way have let go, and by which arc.
    pub(crate) let_go: Vec<(ObjectId, usize)>,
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
            fork: Open::at((0, 0.0)),
            let_go: Vec::new(),
            is_lenient: false,
        }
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
        // A call that is still under way spares the search of the whole graph.
        if self.arcs().all(|(_, arc)| arc.to != node || matches!(arc.role, Role::Call)) {
            return false;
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

    /// What restricts the path until the next instant, whatever its timing, if it begins at `start`.
    pub fn path_constraints(&self, start: &State) -> Vec<Bound> {
        let mut bounds = self.keeps(|rule| !rule.is_timed() && !rule.needs.velocity && !rule.needs.sensor);
        let rates = self.keeps(|rule| rule.needs.velocity);
        bounds.extend(rates.iter().filter_map(|rate| rate.implied_by_rate(start)));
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
        let (world, tree) = (self.flow.world, &self.scene.tree);
        let mut may_move = self.scene.movable(world);
        let is_moving = self.arcs().any(|(_, arc)| matches!(arc.role, Role::Move));
        for (open, arc) in self.arcs() {
            if let Role::Act(action) = arc.role {
                let involved = if is_moving && *action == Action::Wait {
                    self.waiting(geometry, open)
                } else {
                    self.involved(action)
                };
                may_move.iter_mut().zip(involved).for_each(|(may_move, involved)| *may_move &= is_moving && !involved);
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
}
