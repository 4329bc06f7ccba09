//! What a strategy graph means: which arcs are open, and what reaching a node does.
//!
//! A [`Flow`] is a task's graph with its calls spelled out. A [`Run`] is how far a motion has come through it. The
//! planner and the verifier both step a run from one *instant* to the next, so they cannot disagree on the language.
//! This crate searches nothing and proves nothing.

mod actions;
mod contract;
mod effort;
mod facts;
mod filling;
mod flow;
mod grip;
mod guards;
mod outlook;
mod passage;
mod reach;
mod run;
mod scene;
mod sequence;
mod stacks;
mod trace;

pub use effort::{Overload, loads};
pub use filling::{choices, chosen_place, fill};
pub use flow::{Flow, FlowArc, FlowNode, Role, Rule};
pub use grip::{Grip, fingers};
pub use guards::Watch;
pub use outlook::Expected;
pub use passage::{Breach, Moment, Passage, Window};
pub use run::{Open, Run};
pub use scene::{Scene, has_joint};
pub use sequence::{Act, as_planned, sequence};
pub use stacks::body_of;
pub use trace::scenes;
