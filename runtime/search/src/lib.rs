//! Plans one *leg*: from a configuration to any that meets a goal, under constraints that hold all the way.
//!
//! Goals come from sampling regions and projecting; paths from two trees that grow towards each other, along the
//! constraint manifold if there is one. A path is then shortened and rounded into a spline. All of it checks at
//! discrete steps, so nothing here is proved: that is the verifier's work. Budgets count iterations, and the clock
//! only ever cuts a search short. This crate knows no graphs, and time only where a constraint reads it.

mod aim;
mod band;
mod bend;
mod collision;
mod escape;
mod follow;
mod given;
mod goal;
mod guide;
mod guided;
mod leg;
mod path;
mod request;
mod round;
mod shorten;
mod space;
mod thread;
mod trees;
mod tuning;

pub use aim::{Aim, Failed, Setback};
pub use bend::flow_through;
pub use given::Probe;
pub use goal::Goals;
pub use guide::{Guide, Station};
pub use leg::Leg;
pub use request::{Request, join, overlap};
pub use space::Workspace;
