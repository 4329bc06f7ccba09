//! Plans one *leg*: from a configuration to any that meets a goal, under constraints that hold all the way.
//!
//! A [`Leg`] goes through four steps:
//! 1. `aim` samples goal configurations by inverse kinematics.
//! 2. `connect` finds a path with RRT-Connect, or with CBiRRT if there is a constraint manifold, helped by any guides.
//! 3. `shorten` shortcuts it.
//! 4. `smooth` checks it finely, and rounds it into a spline.
//!
//! A *configuration* `q` has all variables, in `f64`. A *point* has only the leg's active ones, in `f32`.
//!
//! Invariants:
//! - Budgets count work, and the clock only ever cuts a search short. So the seed decides the path.
//! - All checks are at discrete steps. Nothing here is proved: that is the verifier's work.
//!
//! This crate knows no graphs, and time only where a constraint reads it.

mod aim;
mod band;
mod bend;
mod collision;
mod connect;
mod escape;
mod follow;
mod goal;
mod guide;
mod guided;
mod leg;
mod masks;
mod path;
mod probe;
mod ranges;
mod request;
mod round;
mod shorten;
mod space;
mod stations;
mod thread;
mod trees;
mod tuning;

pub use aim::{Aim, Failed, Setback};
pub use bend::flow_through;
pub use goal::Goals;
pub use leg::Leg;
pub use masks::{join, overlap};
pub use probe::Probe;
pub use request::{Guide, Request, Station, Workspace};
