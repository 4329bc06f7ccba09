//! Source from recordings, from experience and from other tools' files, and judging a recording against a task.
//!
//! A learner returns a *draft*: source that is not formatted or sealed yet. [`finish`] does both, and [`Loader`] tells
//! whether the result compiles.

pub mod body;
pub mod demos;
pub mod exchange;
pub mod heuristics;
pub mod imitation;
pub mod joints;
mod joints_report;
pub mod passage;
pub mod recordings;
pub mod replay;
pub mod stand_in;
pub mod trials;

use taskc_grammar::SyntaxError;
use taskc_ir::Source;

pub use taskc_experience::Learned;
pub use taskc_fitting::GivenNoise;

#[cfg(doc)]
use crate::Loader;
use crate::{Error, ErrorKind, codes};

/// Formats a draft, and seals it so that a later edit can be told. Messages call it `name`.
pub fn finish(draft: &str, name: &str) -> Result<String, Error> {
    taskc_source::finish(draft).map_err(|errors| syntax_error(&errors, draft, name))
}

/// Lays source out in the standard style. Messages call it `name`.
pub fn format(text: &str, name: &str) -> Result<String, Error> {
    taskc_grammar::format(text).map_err(|errors| syntax_error(&errors, text, name))
}

fn syntax_error(errors: &[SyntaxError], text: &str, name: &str) -> Error {
    Error {
        kind: ErrorKind::BadInput,
        diagnostics: errors.iter().map(|error| taskc_compiler::syntax_diagnostic(error, 0)).collect(),
        sources: vec![Source { path: name.to_owned(), text: text.into() }],
    }
}

fn nothing_to_learn(taskc_experience::Error { message, help }: taskc_experience::Error) -> Error {
    Error::input(codes::NOTHING_TO_LEARN, message).help(help)
}
