//! What a strategy graph means: which arcs are open, and what reaching a node does.
//!
//! A [`Flow`] is a task's graph with its calls inlined. A [`Run`] is the state of its execution: the arcs that are
//! open, and the [`Scene`], which says who holds what. [`Run::reach`] steps it from one *instant*, at which nodes are
//! reached, to the next. The graphs are the strategy graphs of Jäkel's thesis, "Learning of Generalized Manipulation
//! Strategies in Service Robotics".
//!
//! Invariants:
//! - The planner, the verifier and the executor all step the same `Run`, so they cannot disagree on the language.
//! - Stepping is deterministic, and a clone of a `Run` is independent of it.
//!
//! This crate searches nothing and proves nothing. It judges single configurations, and knows no paths or planners.

mod actions;
mod breach;
mod contract;
mod effort;
mod facts;
mod filling;
mod flow;
mod grip;
mod look_ahead;
mod passage;
mod run;
mod scene;
mod sequence;
mod stability;
mod trace;
mod transition;

pub use breach::Breach;
pub use effort::{Overload, loads};
pub use filling::{choices, chosen_place, fill};
pub use flow::{Flow, FlowArc, FlowNode, Role, Rule};
pub use grip::{Grip, fingers};
pub use look_ahead::Expected;
pub use passage::{Moment, Passage, Watch, Window};
pub use run::{Open, Run};
pub use scene::{Scene, body_of, has_joint};
pub use sequence::{Act, as_planned, sequence};
pub use trace::scenes;
