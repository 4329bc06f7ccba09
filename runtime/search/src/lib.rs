//! Plans one *leg*: from a configuration to any that meets a goal, under constraints that hold all the way.
//!
//! Goals come from sampling regions and projecting; paths from two trees that grow towards each other, along the
//! constraint manifold if there is one. A path is then shortened and rounded into a spline. All of it checks at
//! discrete steps, so nothing here is proved: that is the verifier's work. Budgets count iterations, and the clock
//! only ever cuts a search short. This crate knows no graphs and no timing.

mod band;
mod bend;
mod collision;
mod goal;
mod leg;
mod path;
mod round;
mod shorten;
mod space;
mod trees;
mod tuning;

pub use bend::flow_through;
pub use goal::{Goals, Request};
pub use leg::{Leg, Setback};
pub use space::Workspace;
