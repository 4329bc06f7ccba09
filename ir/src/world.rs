//! Robots and objects, as one tree of frames.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Curve, Dimension, Interval, Mesh, Part, Pose, Span};

pub type FrameId = usize;
pub type JointId = usize;
pub type BodyId = usize;
pub type RobotId = usize;
pub type ObjectId = usize;
pub type GripperId = usize;

/// The root of the frame tree. It is its own parent.
pub const WORLD: FrameId = 0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct World {
    /// [`WORLD`] first, and every parent before its children.
    pub frames: Vec<Frame>,
    pub joints: Vec<Joint>,
    pub bodies: Vec<Body>,
    pub meshes: Vec<Mesh>,
    pub robots: Vec<Robot>,
    pub objects: Vec<Object>,
    pub grippers: Vec<Gripper>,
    /// Links joined by one joint, the SRDF's disabled pairs, and what `allow` names.
    pub allowed: Vec<Allowed>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub curves: Vec<Curve>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<JointGroup>,
}

/// `parent_from_frame = origin * motion(joint value)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Frame {
    /// As messages and plans show it: `table`, `arm.wrist_link`, `arm.tcp`.
    pub name: String,
    pub parent: FrameId,
    pub origin: Pose,
    pub motion: Option<Motion>,
    pub mass: Option<Mass>,
    pub span: Span,
}

/// What a link weighs, and where in its frame. Both are finite.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Mass {
    /// Positive.
    pub kilograms: f64,
    pub centre: [f64; 3],
}

/// A turn about, or a slide along, a unit `axis` of the frame itself. Each joint moves one frame,
/// or none if it only leads curves.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Motion {
    pub joint: JointId,
    pub axis: [f64; 3],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Owner {
    Robot(RobotId),
    Object(ObjectId),
}

/// One degree of freedom. A planar joint `J` is three: `J/x`, `J/y` and `J/theta`.
/// A floating one is six: `J/x`, `J/y`, `J/z`, `J/yaw`, `J/pitch` and `J/roll`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Joint {
    /// The URDF's own name, without the robot's.
    pub name: String,
    pub owner: Owner,
    pub kind: JointKind,
    /// Unbounded for a continuous joint and for the slides of a planar or floating one.
    pub range: Interval,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub soft_limits: Option<SoftLimits>,
    /// Positive. `None` is unlimited.
    pub velocity: Option<f64>,
    /// Positive, and given for every joint that a plan may move, but for a mimic.
    pub acceleration: Option<f64>,
    /// Positive. `None` is unlimited.
    pub jerk: Option<f64>,
    /// The most torque or force that it can exert. Positive. `None` is unknown.
    pub effort: Option<f64>,
    pub drive: Drive,
    /// Inside `range`. A mimic's is not used.
    pub start: f64,
    pub span: Span,
}

/// The part of a joint's range that a plan leaves only if its task cannot be done inside.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SoftLimits {
    /// Finite, and inside the joint's `range`.
    pub range: Interval,
    /// Where the robot's files give them.
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum JointKind {
    Revolute,
    /// Constraints on it hold modulo a turn.
    Continuous,
    Prismatic,
}

impl JointKind {
    pub fn dimension(self) -> Dimension {
        if self == Self::Prismatic { Dimension::LENGTH } else { Dimension::ANGLE }
    }
}

/// What changes a joint's value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Drive {
    /// It is in its robot's `moves`.
    Planned,
    /// It stays at its start.
    Held,
    /// `open` and `close` move it.
    Gripper,
    /// It belongs to an object, and moves when the object is held.
    Passive,
    /// It belongs to an object, and moves by itself at this `speed` until its range ends.
    Timed { speed: f64 },
    /// `factor * leader + offset`. The leader is no mimic itself.
    Mimic { leader: JointId, factor: f64, offset: f64 },
    /// One of [`World::curves`], at the value of the leader, which is an object's. No constraint names such a joint.
    Curve { leader: JointId, curve: usize },
}

/// What collides: a link or an object, with at least one part. A frame has at most one body.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Body {
    pub frame: FrameId,
    pub owner: Owner,
    pub parts: Vec<Part>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Robot {
    pub name: String,
    /// Its [`Drive::Planned`] joints, in the order of `robot.joints`.
    pub moves: Vec<JointId>,
    /// Without an SRDF, link pairs that always overlap are found and skipped.
    pub has_srdf: bool,
    /// The SRDF's group states.
    pub states: Vec<NamedState>,
    pub span: Span,
    /// The `start:` field, or the robot's name if it has none.
    pub start_span: Span,
}

/// A group of an SRDF. Plans do not depend on it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct JointGroup {
    /// With its robot's: `arm.manipulator`.
    pub name: String,
    /// Of one robot, each once.
    pub joints: Vec<JointId>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NamedState {
    pub name: String,
    pub values: Vec<(JointId, f64)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Object {
    pub name: String,
    /// Its own frame, which `attach` and `detach` hang on another parent.
    pub frame: FrameId,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Gripper {
    /// With its robot's: `arm.hand`.
    pub name: String,
    pub frame: FrameId,
    /// Each closes until what it moves touches. A suction cup has none.
    pub jaws: Vec<Jaw>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Jaw {
    pub joint: JointId,
    /// The joint's value when open.
    pub open: f64,
    /// The joint's value when closed on nothing.
    pub closed: f64,
}

/// Two bodies that are not checked against each other.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Allowed {
    pub bodies: [BodyId; 2],
    pub span: Span,
}

impl World {
    /// The first joint that moves with time.
    pub fn timed_joint(&self) -> Option<&Joint> {
        self.joints.iter().find(|joint| matches!(joint.drive, Drive::Timed { .. }))
    }

    pub fn gripper_at(&self, frame: FrameId) -> Option<GripperId> {
        self.grippers.iter().position(|it| it.frame == frame)
    }

    pub fn owner_name(&self, owner: Owner) -> &str {
        match owner {
            Owner::Robot(robot) => &self.robots[robot].name,
            Owner::Object(object) => &self.objects[object].name,
        }
    }

    pub fn body_name(&self, body: BodyId) -> &str {
        &self.frames[self.bodies[body].frame].name
    }

    /// The joint's name with its owner's: `arm.elbow`.
    pub fn joint_name(&self, joint: JointId) -> String {
        format!("{}.{}", self.owner_name(self.joints[joint].owner), self.joints[joint].name)
    }
}
