//! The planning IR, the plan file and diagnostics, as plain data.
//!
//! Everything is in SI units. Items refer to each other by index and keep the span of the source they came from.
//! This crate knows no syntax, no files and no algorithms.

mod constraint;
mod curve;
mod diagnostic;
mod geometry;
mod graph;
mod plan;
mod program;
mod quantity;
mod rewrite;
mod roadmap;
mod running;
mod sets;
mod skill;
mod stored;
mod validate;
mod world;

pub use constraint::{Base, Condition, Constraint, Ellipsoid, Place, Region, Scalar, Vector, euler_bounds};
pub use curve::Curve;
pub use diagnostic::{Diagnostic, Label, Severity, Source, Span, listed};
pub use geometry::{Mesh, Part, Pose, Shape};
pub use graph::{Action, Arc, Branch, Graph, Guide, Node, Task};
pub use plan::{
    Column, Event, EventKind, Guard, GuardKind, Interpolation, NodeTime, ObjectJoint, Plan, PlanBranch, PlanJoint,
    Samples, Segment, SetPoint,
};
pub use program::Program;
pub use quantity::{Dimension, Interval, Tolerance};
pub use rewrite::Piece;
pub use roadmap::{Digest, Roadmap, Transition};
pub use running::{Disturbance, Mode, Running, Sighting, Upset};
pub use sets::DisjointSets;
pub use skill::{Among, Choice, Chosen, Contract, Fact, Goal, Literal, Objective, PoseRegion, Skill, SkillUse};
pub use stored::{ReadError, Stored, schema_of};
pub use world::{
    Allowed, Body, BodyId, Drive, Frame, FrameId, Gripper, GripperId, Jaw, Joint, JointGroup, JointId, JointKind, Mass,
    Motion, NamedState, Object, ObjectId, Owner, Robot, RobotId, SoftLimits, WORLD, World,
};

/// A start or goal may pass a joint limit by this much, and then counts as at the limit.
pub const LIMIT_ROUNDING: f64 = 1e-5;

/// An overlap that a shift of this many metres would undo is contact, not a collision.
pub const CONTACT_DEPTH: f64 = 1e-4;
