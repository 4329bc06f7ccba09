//! What is left of a task at some point of its graph, as a task of its own that the planner can take.

use std::rc::Rc;

use taskc_constraints::{Context, State};
use taskc_ir::{
    Action, Arc, Base, Condition, Constraint, Graph, Interval, Node, Piece, Place, Scalar, Span, Task, WORLD,
};
use taskc_kinematics::{Geometry, to_pose};
use taskc_strategy::{Flow, FlowArc, Open, Role, Run, Scene};

use crate::model::{Holds, Model};

/// The name of each node that is added. None that is written can have it.
pub(crate) const ADDED: &str = "#resumed";

/// How far a run had come at some `time`.
#[derive(Clone)]
pub(crate) struct Cursor {
    /// Its choices are filled in.
    pub task: Rc<Task>,
    pub open: Vec<Open>,
    pub time: f64,
    pub holds: Holds,
    /// What the nodes that were reached last ask of the state.
    pub ends: Vec<Constraint>,
}

struct Remainder<'a> {
    run: &'a Run<'a>,
    state: &'a State<'a>,
    then: f64,
    now: f64,
}

fn later(range: Interval, by: f64) -> Interval {
    Interval::new(range.low - by, range.high - by)
}

/// Lets `time` go on from `elapsed`.
fn shift_time(constraint: &mut Constraint, elapsed: f64) {
    match &mut constraint.condition {
        Condition::All(parts) => parts.iter_mut().for_each(|part| shift_time(part, elapsed)),
        Condition::Scalar { value: Scalar::Time, range, .. } => *range = later(*range, elapsed),
        _ => constraint.rewrite(&mut |piece| {
            if let Piece::Scalar(scalar @ Scalar::Time) = piece {
                *scalar = Scalar::Sum(Box::new([Scalar::Time, Scalar::Constant(elapsed)]));
            }
        }),
    }
}

fn forget_choices(graph: &mut Graph) {
    graph.contract.iter_mut().for_each(|contract| contract.choices.clear());
    for arc in &mut graph.arcs {
        if let Action::Call { graph, .. } = &mut arc.action {
            forget_choices(graph);
        }
    }
}

/// Without the nodes that `start` does not lead to, and with `start` first.
fn pruned(Graph { nodes, arcs, contract }: Graph, start: usize) -> Graph {
    let (mut order, mut next) = (vec![start], 0);
    while let Some(&node) = order.get(next) {
        for arc in arcs.iter().filter(|arc| arc.from == node) {
            order.extend((!order.contains(&arc.to)).then_some(arc.to));
        }
        next += 1;
    }
    let number = |node: usize| order.iter().position(|&it| it == node);
    let arcs =
        arcs.into_iter().filter_map(|arc| Some(Arc { from: number(arc.from)?, to: number(arc.to)?, ..arc })).collect();
    Graph { nodes: order.iter().map(|&node| nodes[node].clone()).collect(), arcs, contract }
}

impl Remainder<'_> {
    fn freeze_place(&self, place: &mut Place, open: &Open) {
        match &mut place.base {
            Base::Initial(_) => {
                *place = Place { offset: to_pose(&self.run.binding(open).pose(place, self.state)), ..WORLD.into() }
            }
            Base::Mixed { origin, axes } => [origin, axes].into_iter().for_each(|place| self.freeze_place(place, open)),
            Base::Frame(_) | Base::Chosen(_) => {}
        }
    }

    /// With `initial` where it was when `open` began.
    fn frozen(&self, constraints: &[Constraint], open: &Open) -> Vec<Constraint> {
        let mut all = constraints.to_vec();
        let mut visit = |piece: Piece| {
            if let Piece::Place(place) = piece {
                self.freeze_place(place, open)
            }
        };
        all.iter_mut().for_each(|constraint| constraint.rewrite(&mut visit));
        all
    }

    fn kept(&self) -> Vec<Constraint> {
        let all = self.run.expected_on_the_way();
        let kept = all.filter(|it| !(it.rule.is_timed() || it.rule.needs.velocity || it.rule.needs.sensor));
        kept.flat_map(|it| self.frozen(std::slice::from_ref(it.rule.constraint), &it.open)).collect()
    }

    /// The open arc that stands for the written one at `index`, in a graph whose start is the flow's node `first`.
    fn open(&self, graph: &Graph, first: usize, index: usize) -> Option<(&Open, &FlowArc<'_>)> {
        let (flow, from) = (self.run.flow, graph.arcs[index].from);
        let mut own =
            flow.nodes[first + from].outgoing.iter().filter(|&&arc| !matches!(flow.arcs[arc].role, Role::Link));
        let number = *own.nth(graph.arcs[..index].iter().filter(|arc| arc.from == from).count())?;
        self.run.arcs().find(|(open, _)| open.arc == number)
    }

    /// A new start leads on by what is left of each open arc. The written arcs stay, for the next lap of a loop.
    fn graph(&self, written: &Graph, first: usize) -> Graph {
        let (mut graph, start, mut epoch) = (written.clone(), written.nodes.len(), self.now);
        graph.nodes.push(Node { name: ADDED.to_owned(), constraints: Vec::new(), span: written.nodes[0].span });
        graph.contract.iter_mut().for_each(|contract| contract.requires.clear());
        for (index, arc) in written.arcs.iter().enumerate() {
            let Some((open, flowing)) = self.open(written, first, index) else { continue };
            let mut rest = Arc {
                from: start,
                constraints: self.frozen(&arc.constraints, open),
                guides: Vec::new(),
                ..arc.clone()
            };
            rest.takes = arc.takes.map(|(range, span)| (later(range, self.then - open.during.low), span));
            if let Some((range, _)) = &mut rest.takes {
                // A wait that a disturbance has outlasted is over.
                range.high = if arc.action == Action::Wait { range.high.max(0.0) } else { range.high };
                range.low = range.low.max(0.0).min(range.high);
            }
            if let (Action::Call { graph: inner, .. }, Some(callee)) = (&mut rest.action, flowing.callee) {
                *inner = self.graph(inner, callee);
            }
            let end = Node {
                constraints: self.frozen(&written.nodes[arc.to].constraints, open),
                ..written.nodes[arc.to].clone()
            };
            if end != written.nodes[arc.to] {
                rest.to = graph.nodes.len();
                graph.nodes.push(end);
                graph.arcs.extend(
                    written
                        .arcs
                        .iter()
                        .filter(|next| next.from == arc.to)
                        .map(|next| Arc { from: rest.to, ..next.clone() }),
                );
            }
            graph.arcs.push(rest);
            epoch = open.epoch.1;
        }
        let of_arcs = graph.arcs.iter_mut().flat_map(|Arc { constraints, action, .. }| {
            constraints.iter_mut().chain(if let Action::Branch(branch) = action {
                Some(&mut branch.when)
            } else {
                None
            })
        });
        let all = graph.nodes.iter_mut().flat_map(|node| &mut node.constraints).chain(of_arcs);
        all.for_each(|constraint| shift_time(constraint, self.now - epoch));
        pruned(graph, start)
    }
}

/// Puts a step before the start of `graph`, whose old start gets `constraints`.
fn prefixed(mut graph: Graph, action: Action, constraints: Vec<Constraint>) -> Graph {
    let (start, span) = (graph.nodes.len(), graph.nodes[0].span);
    graph.nodes[0].constraints = constraints;
    graph.nodes.push(Node { name: ADDED.to_owned(), constraints: Vec::new(), span });
    graph.arcs.push(Arc::plain(start, 0, action, span));
    pruned(graph, start)
}

impl Cursor {
    fn with_remainder<T>(&self, geometry: &Geometry, scene: &Scene, now: f64, work: impl FnOnce(&Remainder) -> T) -> T {
        let flow = Flow::new(geometry.world, &self.task);
        let state = State::new(Context { geometry, tree: &scene.tree }, &scene.tree.start(geometry.world));
        let mut run = Run::from_scene(&flow, scene.clone());
        run.open.clone_from(&self.open);
        work(&Remainder { run: &run, state: &state, then: self.time, now })
    }

    /// What the open arcs keep of the state.
    pub fn kept(&self, geometry: &Geometry, scene: &Scene) -> Vec<Constraint> {
        self.with_remainder(geometry, scene, self.time, |remainder| remainder.kept())
    }

    /// It begins by taking what is held, and opens the grippers `emptied`. If the robot has left what the open arcs
    /// keep, or the last node, the task is only the way back there, and the flag is set. The span is what it has left.
    pub fn rest(&self, geometry: &Geometry, model: &Model, emptied: &[usize], now: f64) -> (Task, bool, Option<Span>) {
        let (mut graph, kept, broken) = self.with_remainder(geometry, &model.scene(), now, |remainder| {
            let (kept, Remainder { run, state, .. }) = (remainder.kept(), remainder);
            let left = |open| kept.iter().find(|it| !run.binding(open).bind(it).holds(state)).map(|it| it.span);
            let broken = self.open.first().and_then(left);
            (remainder.graph(&self.task.graph, 0), kept, broken)
        });
        let is_detour = self.open.is_empty() || broken.is_some();
        if is_detour {
            let mut there = Graph::new(self.task.span);
            ADDED.clone_into(&mut there.nodes[0].name);
            graph = prefixed(there, Action::Move, if self.open.is_empty() { self.ends.clone() } else { kept });
        }
        let opening = emptied.iter().map(|&gripper| Action::Open { gripper });
        let taking = model.holds.iter().rev().map(|&(object, to)| Action::Attach { object, to });
        let mut graph = opening.chain(taking).fold(graph, |graph, action| {
            let own = graph.nodes[0].constraints.clone();
            prefixed(graph, action, own)
        });
        forget_choices(&mut graph);
        (
            Task { graph, goal: None, given: model.given.clone(), held: Vec::new(), ..Task::clone(&self.task) },
            is_detour,
            broken,
        )
    }
}
