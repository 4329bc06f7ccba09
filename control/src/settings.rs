//! What goes into a run, and what comes out.

use std::time::Duration;

use taskc_drivers::Dynamics;
use taskc_ir::{Diagnostic, ObjectId, Plan};
use taskc_runtime::{Failure, Options};

pub struct Settings<'a> {
    /// For each plan. Its `rate` is that of the record, and its `interrupt` stops the run.
    pub options: Options,
    /// Reach a goal by controllers even if the world stands still.
    pub is_reactive: bool,
    /// An object whose joint is only a guess, to be estimated while a hand moves it.
    pub estimated: Option<ObjectId>,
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
