//! What a case consists of. The generator fills it in, the writers print it, and the judge reads it.

mod constraint;
mod region;
mod task;
mod world;

pub use constraint::{Anchor, Base, Constraint, Dimension, Direction, Instant, Phase, Scalar, Tolerance};
pub use region::{Region, Tsr};
pub use task::{Action, Arc, Case, Form, Node, Task, Trap};
pub use world::{
    Connection, Frame, FrameId, Gripper, Hold, Joint, JointId, JointKind, LimitSource, Link, Robot, Role, State, World,
};
