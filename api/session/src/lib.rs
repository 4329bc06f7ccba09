//! Everything that a front end can do: compile, plan from any state, verify, export, run, learn and draw.
//!
//! - A [`Session`] holds what was compiled, and the model that is built from it once.
//! - A [`WorldState`] is a small value: joints, object poses, and what is held.
//! - A [`Problem`] is a task of a session in one state.
//!
//! This crate reads files, but writes none. It knows no arguments, terminals or editor protocols. The command line, the
//! language server and the public `taskc` library are thin layers on it; only that library keeps its names stable.

pub mod codes;
mod error;
pub mod export;
#[cfg(feature = "learn")]
pub mod learn;
pub mod loader;
#[cfg(feature = "run")]
pub mod run;
mod session;
mod start;
mod state;
pub mod units;
#[cfg(feature = "view")]
pub mod view;
pub mod words;

pub use error::{Error, ErrorKind, span};
pub use loader::Loader;
pub use session::{Problem, Session, instruction_set};
pub use state::WorldState;
pub use taskc_runtime::{Effort, Interrupt, LeastGap, Options, Solution};

/// Gets warnings as they arise, with the sources that their spans point into.
pub type Warn<'a> = &'a dyn Fn(&[taskc_ir::Diagnostic], &[taskc_ir::Source]);
