//! Controllers that are made from constraints, and a planner whose plan is a sequence of them. Both follow chapter 4 of
//! Schmitt's thesis, "Planning and Control for Industrial Manipulation" (2020).
//!
//! A [`Controller`] finds the joints' accelerations for one period by a quadratic program. Limits, the gaps between
//! bodies and what must be kept are hard in it, and the objective is soft. A [`Phase`] describes one controller by the
//! IR's constraints, so it still serves when an object turns out to be elsewhere. [`search`] finds a sequence of phases.
//!
//! Invariants:
//! - A control step keeps every joint within its limits, whatever else it has to give up.
//! - A control step allocates nothing.
//!
//! This crate knows no drivers and no clocks.

mod controller;
mod cr_est;
mod dynamics;
mod gaps;
mod handover;
mod jerk;
mod objective;
mod phase;
mod plant;
mod posture;
mod qp;
mod state;
mod transitions;

pub use controller::{ControlTask, Controller, StepReport};
pub use cr_est::search;
pub use gaps::{DisplacedBody, SAFETY_DISTANCE};
pub use objective::Objective;
pub use phase::{Phase, PhaseRunner, Progress};
pub use plant::{JointState, Plant};
pub use state::{Hold, HybridState};
pub use transitions::withdrawal;
