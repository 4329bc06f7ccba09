//! A task as a graph, and the case that it belongs to.

use super::{Constraint, FrameId, Tolerance, World};
use crate::geometry::Interval;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Move,
    /// For as long as the arc `takes`.
    Wait,
    Attach {
        object: FrameId,
        to: FrameId,
    },
    Detach {
        object: FrameId,
    },
    Open {
        robot: usize,
    },
    Close {
        robot: usize,
        on: Option<FrameId>,
    },
    /// The standard skills move the object, and leave it resting on the support.
    PickAndPlace {
        object: FrameId,
        support: FrameId,
    },
}

#[derive(Clone, Debug)]
pub struct Node {
    /// As the plan will name it. The node after skills has no name, and is reached when the plan ends.
    pub name: Option<String>,
    pub constraints: Vec<Constraint>,
}

#[derive(Clone, Debug)]
pub struct Arc {
    /// Indices into [`Task::nodes`].
    pub from: usize,
    pub to: usize,
    pub action: Action,
    pub keep: Vec<Constraint>,
    pub takes: Option<Interval>,
}

/// How the task is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Steps,
    Graph,
    Goal,
}

#[derive(Clone, Debug)]
pub struct Task {
    pub form: Form,
    /// The first is `start`.
    pub nodes: Vec<Node>,
    pub arcs: Vec<Arc>,
    pub clearance: f64,
    pub tolerance: Tolerance,
}

impl Task {
    pub fn new(form: Form) -> Self {
        let start = Node { name: Some("start".into()), constraints: Vec::new() };
        Self { form, nodes: vec![start], arcs: Vec::new(), clearance: 0.0, tolerance: Tolerance::DEFAULT }
    }

    /// Adds a node, and an arc to it from the last one.
    pub fn add_step(&mut self, action: Action, goal: Vec<Constraint>) -> &mut Arc {
        self.add_step_from(self.nodes.len() - 1, action, goal)
    }

    pub fn add_step_from(&mut self, from: usize, action: Action, goal: Vec<Constraint>) -> &mut Arc {
        let to = self.nodes.len();
        let name = match action {
            Action::PickAndPlace { .. } => None,
            _ if action == Action::Move || self.form == Form::Graph => Some(format!("n{to}")),
            _ => Some(format!("#{to}")),
        };
        self.nodes.push(Node { name, constraints: goal });
        self.add_arc(from, to, action)
    }

    pub fn add_arc(&mut self, from: usize, to: usize, action: Action) -> &mut Arc {
        self.arcs.push_mut(Arc { from, to, action, keep: Vec::new(), takes: None })
    }
}

/// A case in which a wrong plan is the easiest, or the only one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trap {
    /// The start is a half turn from the goal, where a second Euler triple or a vanishing sine would meet it.
    HalfTurn,
    /// One part of an object is within the clearance at the start, and the short way passes close to the others.
    CloseQuarters,
    /// The same with one joint, and the other parts within the clearance of its way. There is seldom a right plan.
    NoRoom,
    /// The start is within the clearance of a floor, which the short way follows for too long, or up to a wall.
    LiftOff,
    /// The robot lies wholly inside a mesh. There is no right plan.
    InsideMesh,
}

impl Trap {
    pub fn has_plan(self) -> bool {
        matches!(self, Self::HalfTurn | Self::CloseQuarters | Self::LiftOff)
    }
}

#[derive(Clone, Debug)]
pub struct Case {
    pub world: World,
    pub task: Task,
    /// The values of `--rate` and `--speed`.
    pub rate: f64,
    pub speed: f64,
    pub trap: Option<Trap>,
}
