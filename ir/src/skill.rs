//! Skills, which are strategies with a symbolic contract, and the goals that they serve.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Graph, GripperId, Interval, ObjectId, Place, Pose, Region, Span, World};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Fact {
    /// It holds nothing.
    Free(GripperId),
    Holding(GripperId, ObjectId),
    /// Nothing holds it, and it is either where it began or stable where it was let go.
    Resting(ObjectId),
    /// One that the user declares. Only `given` and `ensures` change it.
    Declared {
        name: String,
        arguments: Vec<String>,
    },
}

impl Fact {
    /// As it is written.
    pub fn text(&self, world: &World) -> String {
        match self {
            Self::Free(gripper) => format!("free({})", world.grippers[*gripper].name),
            Self::Holding(gripper, object) => {
                format!("holding({}, {})", world.grippers[*gripper].name, world.objects[*object].name)
            }
            Self::Resting(object) => format!("resting({})", world.objects[*object].name),
            Self::Declared { name, arguments } if arguments.is_empty() => name.clone(),
            Self::Declared { name, arguments } => format!("{name}({})", arguments.join(", ")),
        }
    }
}

/// A fact or its opposite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Literal {
    pub fact: Fact,
    pub holds: bool,
    pub span: Span,
}

impl Literal {
    pub fn text(&self, world: &World) -> String {
        format!("{}{}", if self.holds { "" } else { "not " }, self.fact.text(world))
    }
}

/// What makes a graph a skill.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Contract {
    pub skill: String,
    /// The objects, grippers and robots among its arguments, by name.
    pub arguments: Vec<String>,
    pub requires: Vec<Literal>,
    /// In the order in which they are made.
    pub choices: Vec<Choice>,
    pub ensures: Vec<Literal>,
    /// Not negative, in the unit of the objective.
    pub cost: f64,
}

impl Contract {
    /// Such as `pick(arm.jaws, cube)`.
    pub fn text(&self) -> String {
        format!("{}({})", self.skill, self.arguments.join(", "))
    }
}

/// A frame that the planner picks. Its graph, and those called from it, refer to it as [`Base::Chosen`](crate::Base).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Choice {
    /// No enclosing graph has a choice with the same.
    pub id: usize,
    pub name: String,
    pub among: Among,
    pub span: Span,
    /// Set only in a task that has been filled in for one plan.
    #[serde(skip)]
    pub made: Option<Chosen>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Among {
    /// Poses of the gripper on the object: in the `declared` regions, or without any wherever its shape permits.
    Grasps { object: ObjectId, gripper: GripperId, declared: Vec<PoseRegion> },
    /// Poses of the closed gripper at the object's side, with x through its centre of mass and z down.
    Pushes { object: ObjectId, gripper: GripperId },
    /// Stable poses of the object, in the world.
    Placements { object: ObjectId },
    /// At least one.
    Regions(Vec<PoseRegion>),
}

/// The frames `anchor * pose * offset` for the poses with a position in `position`, which is bounded, and with their
/// roll, pitch and yaw in `rpy`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PoseRegion {
    pub anchor: Place,
    pub position: Region,
    pub rpy: [Interval; 3],
    pub offset: Pose,
}

/// How a choice was made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Chosen {
    pub name: String,
    /// Which of the regions, if it has any.
    pub region: usize,
    /// In that region; else in the object for a grasp or push, and in the world for a placement.
    pub pose: Pose,
}

/// What the planner may do to bring about the contract's `requires` and the last node of its task's graph.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Goal {
    pub skills: Vec<Skill>,
    pub objective: Objective,
    /// For each constraint of the last node, the object that it asks something of.
    pub subjects: Vec<Option<ObjectId>>,
}

/// A skill with its arguments filled in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Skill {
    /// It has a contract, and no conditional arc.
    pub graph: Graph,
    /// All that holds afterwards, each fact once: by its `ensures`, and by what its steps take and let go.
    pub effects: Vec<Literal>,
    /// The objects that it holds at some time.
    pub handles: Vec<ObjectId>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Objective {
    /// In seconds.
    #[default]
    Duration,
    /// In joint space, where radians and metres count alike.
    Length,
}

/// A skill that the planner has chosen for a goal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct SkillUse {
    pub skill: String,
    pub arguments: Vec<String>,
    /// Skills of one stage run at the same time. Stages count from 0.
    pub stage: usize,
    pub from: f64,
    pub to: f64,
}
