//! What is left of a task at some point of its graph, as a task of its own that the planner can take.

use std::rc::Rc;

use taskc_constraints::{Context, State};
use taskc_ir::{
    Action, Arc, Base, Condition, Constraint, Graph, GripperId, Interval, Node, Piece, Place, Scalar, Span, Task, WORLD,
};
use taskc_kinematics::{Geometry, to_pose};
use taskc_strategy::{Expected, Flow, FlowArc, Open, Role, Run, Scene};

use crate::model::{Holds, Model};

/// The name of each node that is added. None that is written can have it.
pub(crate) const ADDED_NODE: &str = "#resumed";

/// How far a run had come at some `time`.
#[derive(Clone)]
pub(crate) struct Cursor {
    /// Its choices are filled in.
    pub task: Rc<Task>,
    pub open: Vec<Open>,
    pub time: f64,
    pub holds: Holds,
    /// What the nodes that were reached last ask of the state.
    pub last_constraints: Vec<Constraint>,
}

/// The task that goes on from a [`Cursor`].
pub(crate) struct Resumption {
    pub task: Task,
    /// Whether it is only the way back to the cursor: into what the open arcs keep, or to the last node.
    pub is_detour: bool,
    /// A constraint of the open arcs that the robot has left.
    pub broken: Option<Span>,
}

impl Cursor {
    /// What the open arcs keep of the state.
    pub fn kept_constraints(&self, geometry: &Geometry, scene: &Scene) -> Vec<Constraint> {
        let flow = Flow::new(geometry.world, &self.task);
        Remainder::new(self, &flow, geometry, scene, self.time).kept_constraints()
    }

    /// The task begins by taking what is held, and opens the grippers `to_open`.
    pub fn resume(&self, geometry: &Geometry, model: &Model, to_open: &[GripperId], now: f64) -> Resumption {
        let flow = Flow::new(geometry.world, &self.task);
        let scene = model.scene();
        let remainder = Remainder::new(self, &flow, geometry, &scene, now);
        let kept = remainder.kept_constraints();
        let broken = remainder.first_broken(&kept);

        let is_detour = self.open.is_empty() || broken.is_some();
        let mut graph = if is_detour {
            let constraints = if self.open.is_empty() { self.last_constraints.clone() } else { kept };
            let target = Node { name: ADDED_NODE.to_owned(), constraints, span: self.task.span };
            with_first_step(Graph { nodes: vec![target], arcs: Vec::new(), contract: None }, Action::Move)
        } else {
            remainder.graph(&self.task.graph, 0)
        };

        for &gripper in to_open {
            graph = with_first_step(graph, Action::Open { gripper });
        }
        for &(object, to) in model.holds.iter().rev() {
            graph = with_first_step(graph, Action::Attach { object, to });
        }
        forget_choices(&mut graph);

        let task = Task { graph, goal: None, given: model.given.clone(), held: Vec::new(), ..Task::clone(&self.task) };
        Resumption { task, is_detour, broken }
    }
}

/// Rewrites a graph so that it begins where a cursor stands.
struct Remainder<'a> {
    run: Run<'a>,
    state: State<'a>,
    cursor_time: f64,
    now: f64,
}

impl<'a> Remainder<'a> {
    fn new(cursor: &Cursor, flow: &'a Flow<'a>, geometry: &'a Geometry<'a>, scene: &'a Scene, now: f64) -> Self {
        let mut run = Run::from_scene(flow, scene.clone());
        run.open.clone_from(&cursor.open);
        let state = State::new(Context { geometry, tree: &scene.tree }, &scene.tree.start(geometry.world));
        Self { run, state, cursor_time: cursor.time, now }
    }

    fn kept_constraints(&self) -> Vec<Constraint> {
        let mut kept = Vec::new();
        for Expected { rule, open, .. } in self.run.expected_on_the_way() {
            if !rule.is_timed() && !rule.needs.velocity && !rule.needs.sensor {
                kept.push(self.frozen(rule.constraint, &open));
            }
        }
        kept
    }

    fn first_broken(&self, kept: &[Constraint]) -> Option<Span> {
        let binding = self.run.binding(self.run.open.first()?);
        kept.iter().find(|constraint| !binding.bind(constraint).holds(&self.state)).map(|constraint| constraint.span)
    }

    /// With each `initial` replaced by where it was when `open` began.
    fn frozen(&self, constraint: &Constraint, open: &Open) -> Constraint {
        let mut constraint = constraint.clone();
        constraint.rewrite(&mut |piece| {
            if let Piece::Place(place) = piece {
                self.freeze_place(place, open);
            }
        });
        constraint
    }

    fn all_frozen(&self, constraints: &[Constraint], open: &Open) -> Vec<Constraint> {
        constraints.iter().map(|constraint| self.frozen(constraint, open)).collect()
    }

    fn freeze_place(&self, place: &mut Place, open: &Open) {
        match &mut place.base {
            Base::Initial(_) => {
                let pose = self.run.binding(open).pose(place, &self.state);
                *place = Place { offset: to_pose(&pose), ..WORLD.into() };
            }
            Base::Mixed { origin, axes } => {
                self.freeze_place(origin, open);
                self.freeze_place(axes, open);
            }
            Base::Frame(_) | Base::Chosen(_) => {}
        }
    }

    /// The open arc that stands for the written one at `index`, in a graph whose start is the flow's node `flow_start`.
    fn open_arc(&self, written: &Graph, flow_start: usize, index: usize) -> Option<(&Open, &FlowArc<'a>)> {
        let flow = self.run.flow;
        let from = written.arcs[index].from;

        // But for its links, the flow has a node's arcs in their written order.
        let rank = written.arcs[..index].iter().filter(|arc| arc.from == from).count();
        let outgoing = flow.nodes[flow_start + from].outgoing.iter();
        let flow_arc = *outgoing.filter(|&&arc| !matches!(flow.arcs[arc].role, Role::Link)).nth(rank)?;
        self.run.arcs().find(|(open, _)| open.arc == flow_arc)
    }

    /// A new start leads on by what is left of each open arc. The written arcs stay, for the next lap of a loop.
    fn graph(&self, written: &Graph, flow_start: usize) -> Graph {
        let mut graph = written.clone();
        let start = add_start(&mut graph);
        if let Some(contract) = &mut graph.contract {
            contract.requires.clear();
        }

        let mut epoch = self.now;
        for (index, arc) in written.arcs.iter().enumerate() {
            let Some((open, flow_arc)) = self.open_arc(written, flow_start, index) else { continue };
            let mut rest = Arc { from: start, ..self.rest_of_arc(arc, open, flow_arc) };

            // An end that reads `initial` needs a copy, since the next lap has another.
            let end = &written.nodes[arc.to];
            let constraints = self.all_frozen(&end.constraints, open);
            if constraints != end.constraints {
                rest.to = graph.nodes.len();
                graph.nodes.push(Node { constraints, ..end.clone() });
                for next in written.arcs.iter().filter(|next| next.from == arc.to) {
                    graph.arcs.push(Arc { from: rest.to, ..next.clone() });
                }
            }
            graph.arcs.push(rest);
            (_, epoch) = open.epoch;
        }

        continue_clock(&mut graph, self.now - epoch);
        reachable_part(graph, start)
    }

    fn rest_of_arc(&self, arc: &Arc, open: &Open, flow_arc: &FlowArc) -> Arc {
        let mut rest = Arc { constraints: self.all_frozen(&arc.constraints, open), guides: Vec::new(), ..arc.clone() };

        if let Some((duration, _)) = &mut rest.takes {
            *duration = minus(*duration, self.cursor_time - open.during.low);
            // A wait that a disturbance has outlasted is over.
            if arc.action == Action::Wait {
                duration.high = duration.high.max(0.0);
            }
            duration.low = duration.low.max(0.0).min(duration.high);
        }

        if let Action::Call { graph: callee, .. } = &mut rest.action
            && let Some(callee_start) = flow_arc.callee
        {
            *callee = self.graph(callee, callee_start);
        }
        rest
    }
}

fn minus(range: Interval, seconds: f64) -> Interval {
    Interval::new(range.low - seconds, range.high - seconds)
}

/// Lets the graph's `time` go on from `elapsed`.
fn continue_clock(graph: &mut Graph, elapsed: f64) {
    for constraint in graph.nodes.iter_mut().flat_map(|node| &mut node.constraints) {
        shift_time(constraint, elapsed);
    }
    for arc in &mut graph.arcs {
        for constraint in &mut arc.constraints {
            shift_time(constraint, elapsed);
        }
        if let Action::Branch(branch) = &mut arc.action {
            shift_time(&mut branch.when, elapsed);
        }
    }
}

fn shift_time(constraint: &mut Constraint, elapsed: f64) {
    match &mut constraint.condition {
        Condition::All(parts) => {
            for part in parts {
                shift_time(part, elapsed);
            }
        }
        // A plain bound stays one, so that the scheduler still sees it.
        Condition::Scalar { value: Scalar::Time, range, .. } => *range = minus(*range, elapsed),
        _ => constraint.rewrite(&mut |piece| {
            if let Piece::Scalar(scalar @ Scalar::Time) = piece {
                *scalar = Scalar::Sum(Box::new([Scalar::Time, Scalar::Constant(elapsed)]));
            }
        }),
    }
}

/// Their poses are filled in already, and must not be drawn again.
fn forget_choices(graph: &mut Graph) {
    if let Some(contract) = &mut graph.contract {
        contract.choices.clear();
    }
    for arc in &mut graph.arcs {
        if let Action::Call { graph: callee, .. } = &mut arc.action {
            forget_choices(callee);
        }
    }
}

/// Adds a node without arcs or constraints, and returns its number.
fn add_start(graph: &mut Graph) -> usize {
    graph.nodes.push(Node { name: ADDED_NODE.to_owned(), constraints: Vec::new(), span: graph.nodes[0].span });
    graph.nodes.len() - 1
}

fn with_first_step(mut graph: Graph, action: Action) -> Graph {
    let start = add_start(&mut graph);
    graph.arcs.push(Arc::plain(start, 0, action, graph.nodes[0].span));
    reachable_part(graph, start)
}

/// The nodes that `start` leads to, in breadth-first order.
fn reachable_part(graph: Graph, start: usize) -> Graph {
    let mut order = vec![start];
    let mut next = 0;
    while let Some(&node) = order.get(next) {
        for arc in &graph.arcs {
            if arc.from == node && !order.contains(&arc.to) {
                order.push(arc.to);
            }
        }
        next += 1;
    }

    let new_number = |node: usize| order.iter().position(|&kept| kept == node);
    let renumbered = |arc: Arc| Some(Arc { from: new_number(arc.from)?, to: new_number(arc.to)?, ..arc });
    Graph {
        nodes: order.iter().map(|&node| graph.nodes[node].clone()).collect(),
        arcs: graph.arcs.into_iter().filter_map(renumbered).collect(),
        contract: graph.contract,
    }
}
