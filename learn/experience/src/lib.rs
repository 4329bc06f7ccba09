//! The learners that need geometry or a planner: guides for passages, from past plans and along demonstrated paths, and
//! the repair of a strategy by robot tests.
//!
//! Each gives a draft of source, for `taskc_source::finish`. All randomness is seeded. This crate knows no terminals
//! and writes no files.

mod attitude;
mod edit;
mod gaussian;
pub mod heuristics;
pub mod imitation;
pub mod passage;
mod series;
pub mod trials;

pub use edit::with_paths;

/// Why nothing can be learned.
#[derive(Clone, Debug)]
pub struct Error {
    pub message: String,
    pub help: String,
}

impl Error {
    fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { message: message.into(), help: help.into() }
    }
}

pub struct Learned {
    pub draft: String,
    /// What was found, in lines for the user.
    pub summary: Vec<String>,
}
