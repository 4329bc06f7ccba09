//! The language server: a thin layer of protocol over the compiler's queries.
//!
//! - One thread owns the workspace and takes edits and requests in the order in which they came.
//! - Diagnostics go out whenever that thread has nothing else to do, so a burst of edits is checked once.
//! - Answers are made for the most capable client, and `support` cuts them down to the one at hand.
//! - It reads files and plans tasks, and never runs a program.

mod actions;
mod assist;
mod diagnostics;
mod files;
mod lines;
mod navigation;
mod notices;
mod planning;
mod rename;
mod server;
mod structure;
mod support;
mod tokens;
mod transport;
mod worker;
mod workspace;

pub use transport::serve;
