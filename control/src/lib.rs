//! Runs a task in closed loop: plans, follows, watches, and plans again from what is measured.
//!
//! A run is a row of *episodes*. Each has one model of the world and one plan, which is a proved trajectory or a
//! sequence of controllers, and ends at rest. This crate knows no files and no terminals, and drivers only by their trait.

mod belief;
mod berth;
mod calm;
mod curve;
mod estimate;
mod executor;
mod feel;
mod fit;
mod grips;
mod link;
mod loss;
mod model;
mod play;
mod push;
mod react;
mod record;
mod resume;
mod surprise;
mod survey;

use std::time::Duration;

use taskc_drivers::Dynamics;
use taskc_ir::{Diagnostic, Plan};
use taskc_runtime::{Failure, Options};

pub use executor::run;
pub use survey::{handled_bodies, permitted_contacts};

/// The codes of this crate's diagnostics. `docs/running.md` explains each.
pub mod codes {
    pub const UNSUPPORTED: &str = "R0003";
    pub const SKILLS_UNUSED: &str = "R0004";
    pub const NEVER_HAPPENED: &str = "R0005";
    pub const TRACE: &str = "R0006";
    pub const LAPSE: &str = "R0007";
    pub const JUMP: &str = "R0103";
    pub const INTERRUPTED: &str = "R0105";
    pub const GUARD: &str = "R0106";
    pub const NO_CONTROLLERS: &str = "R0107";
    pub const GIVEN_UP: &str = "R0108";
    pub const SHUT: &str = "R0109";
    pub const DECEIVED: &str = "R0110";
    pub const CANNOT_ESTIMATE: &str = "L0206";
}

pub struct Settings<'a> {
    /// For each plan. Its `rate` is that of the record, and its `interrupt` stops the run.
    pub options: Options,
    /// Reach a goal by controllers even if the world stands still.
    pub is_reactive: bool,
    /// An object whose joint is only a guess, to be estimated while a hand moves it.
    pub estimated: Option<taskc_ir::ObjectId>,
    /// Predicts what a push does.
    pub forward_model: Option<&'a mut (dyn Dynamics + 'static)>,
}

/// Follows a run.
pub trait Watcher {
    /// Something that a person would want to know, at this time of the run.
    fn note(&mut self, time: f64, what: &str);
}

pub struct Report {
    /// `Ok` only if the task was achieved.
    pub result: Result<(), Failure>,
    /// The set points that were sent.
    pub record: Plan,
    pub warnings: Vec<Diagnostic>,
    /// How long each plan took to find.
    pub planning: Vec<Duration>,
}
