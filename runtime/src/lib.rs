//! From the planning IR to a verified plan.
//!
//! This is the one front to the planners. It searches a *route* through the task's graph, shortens and times it, and
//! has the verifier prove the samples that it is about to return. What fails the proof is mended or planned again, so
//! no unverified plan leaves this crate. It knows no syntax, no files and no terminals.

mod advance;
mod attempt;
mod clock;
mod conflict;
mod dead_end;
mod explain;
mod guides;
mod hints;
mod instructions;
mod limits;
mod model;
mod near_miss;
mod open_loop;
mod options;
mod outcome;
mod overlap;
mod pace;
mod portfolio;
mod posture;
mod problem;
mod retry;
mod route;
mod run_up;
mod samples;
mod schedule;
mod skills;
#[doc(hidden)]
pub mod soft_limits;
mod step;
mod stroke;
mod timetable;

pub use instructions::instruction_set;
#[doc(hidden)]
pub use limits::limits;
pub use model::{Model, with_verifier};
pub use near_miss::NearMiss;
#[doc(hidden)]
pub use open_loop::undisturbed;
pub use options::{Effort, Interrupt, Options};
pub use outcome::{Failure, FailureKind, Solution, Stats};
pub use problem::{Planner, Problem, as_planned, verify};
pub use taskc_verify::LeastGap;

/// Every code that this crate's diagnostics may have.
pub const CODES: &[&str] = taskc_verify::codes::ALL;
