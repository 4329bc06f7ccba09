//! Tasks, as strategy graphs with every parameter filled in.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Allowed, Constraint, Contract, Fact, FrameId, Goal, GripperId, Interval, ObjectId, Running, Span, Tolerance,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Task {
    pub name: String,
    pub tolerance: Tolerance,
    /// The gap kept from obstacles; not negative.
    pub clearance: f64,
    /// With a goal: one motion to the goal's constraints, whose contract requires the goal's facts.
    pub graph: Graph,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub goal: Option<Goal>,
    /// The declared facts that hold at the start.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub given: Vec<Fact>,
    /// The objects that only lie where they are: those marked `movable`, and those that the goal moves.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub loose: Vec<ObjectId>,
    /// What is held at the start, and by which frame. Set only by a run that plans again.
    #[serde(skip)]
    pub held: Vec<(ObjectId, FrameId)>,
    #[serde(default, skip_serializing_if = "Running::is_empty")]
    pub running: Running,
    pub span: Span,
}

/// Node 0 is `start`. A list of steps is a chain with one arc and one node for each step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub arcs: Vec<Arc>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub contract: Option<Box<Contract>>,
}

impl Task {
    /// With the default settings.
    pub fn new(name: String, graph: Graph) -> Self {
        let (tolerance, clearance, goal, given, loose, held, running) = Default::default();
        Self { name, tolerance, clearance, span: graph.nodes[0].span, graph, goal, given, loose, held, running }
    }
}

impl Graph {
    /// With only its start.
    pub fn new(span: Span) -> Self {
        let start = Node { name: "start".to_owned(), constraints: Vec::new(), span };
        Self { nodes: vec![start], arcs: Vec::new(), contract: None }
    }
}

impl Arc {
    /// Without constraints or bounds.
    pub fn plain(from: usize, to: usize, action: Action, span: Span) -> Self {
        Self { from, to, action, constraints: Vec::new(), allowed: Vec::new(), guides: Vec::new(), takes: None, span }
    }
}

/// Constraints that hold at one instant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Node {
    /// Unique in its graph. The node that ends an unnamed step is `#N`, for the step's number from 1.
    pub name: String,
    pub constraints: Vec<Constraint>,
    pub span: Span,
}

/// Constraints that hold from one node to another, both included.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Arc {
    pub from: usize,
    pub to: usize,
    pub action: Action,
    pub constraints: Vec<Constraint>,
    pub allowed: Vec<Allowed>,
    /// In the order in which a path passes them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub guides: Vec<Guide>,
    /// The duration, in seconds, with the place that asks for it.
    pub takes: Option<(Interval, Span)>,
    pub span: Span,
}

/// A hint on where a stretch of a motion lies. A plan need not obey it.
/// It stands on an [`Action::Move`], or unless it is followed on an [`Action::Call`], for each motion in there.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Guide {
    /// A sequence of ellipsoids is spread over the stretch.
    pub constraint: Constraint,
    /// Whether the path should keep its shape, rather than be shortened once it is found.
    pub is_followed: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Action {
    Move,
    /// `name` is the prefix of the inner nodes' paths: `pour`, and `pour#2` for the graph's second call of it.
    Call {
        name: String,
        graph: Graph,
    },
    Attach {
        object: ObjectId,
        to: FrameId,
    },
    Detach {
        object: ObjectId,
    },
    Open {
        gripper: GripperId,
    },
    Close {
        gripper: GripperId,
        on: Option<ObjectId>,
    },
    /// Stands still for `takes`.
    Wait,
    Branch(Box<Branch>),
}

/// A conditional, instantaneous arc.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Branch {
    pub when: Constraint,
    pub priority: i64,
}
