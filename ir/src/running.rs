//! What only a run in closed loop reads: modes, disturbances, and where objects were seen.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Choice, Constraint, GripperId, Interval, JointId, ObjectId, Pose, Span};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Running {
    /// The dynamic constraint graph, if it is written out. The task then has a goal.
    pub modes: Vec<Mode>,
    /// For a goal: how each gripper may take each object that may be moved.
    pub grasps: Vec<Choice>,
    pub disturbances: Vec<Disturbance>,
}

impl Running {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// Who holds what, and the constraints that hold for as long as that lasts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Mode {
    pub name: String,
    /// Sorted. Every other gripper is free.
    pub holds: Vec<(GripperId, ObjectId)>,
    pub constraints: Vec<Constraint>,
    /// The modes that may follow. On the way to each, at most one hold begins and at most one ends.
    pub neighbours: Vec<usize>,
    pub span: Span,
}

/// Something that a simulator does to its world. It draws one value from each range, all of which are bounded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Disturbance {
    pub upset: Upset,
    /// Seconds since the run began.
    pub after: Interval,
    pub span: Span,
}

/// A `by` with three ranges is a way along the world's axes, and a `turn` is about its z.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Upset {
    Shove {
        joint: JointId,
        by: Interval,
    },
    Shift {
        object: ObjectId,
        by: [Interval; 3],
        turn: Interval,
    },
    Drop {
        object: ObjectId,
    },
    /// It travels at `speed`, and goes back once it has been there for `stays`.
    Intrude {
        object: ObjectId,
        by: [Interval; 3],
        speed: Interval,
        stays: Option<Interval>,
    },
    /// Standard deviations of each coordinate of the measured pose.
    Noise {
        object: ObjectId,
        by: f64,
        turn: f64,
    },
    /// It is elsewhere from the start, and no sensor sees it.
    Misplace {
        object: ObjectId,
        by: [Interval; 3],
    },
}

/// From the time `t` of a run on, an object lies at `pose` in the frame `on`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Sighting {
    pub t: f64,
    pub object: String,
    pub on: String,
    pub pose: Pose,
}
