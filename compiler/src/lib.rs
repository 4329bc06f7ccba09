//! Checks task sources and lowers them to the planning IR.
//!
//! - All reading goes through [`Files`], once for each file until [`Compiler::refresh`].
//! - Each top-level statement is checked by its own salsa query. Until the final assembly a span names its statement
//!   and counts from that statement's start, so an edit leaves the results for the other statements valid.
//! - Checking is evaluation. A definition with parameters is evaluated once with stand-ins for their declared types,
//!   and again at each call. A stand-in for a number is NaN, which passes every test of a value's range.
//! - A fault is reported where it arises, and what depends on it fails silently.
//! - No check plans, and none refuses a task that some motion satisfies.
//!
//! This crate knows no planners, terminals or editor protocols.
//!
//! A module uses only those that come before it in this table.
//!
//! | Modules | Job |
//! | --- | --- |
//! | `codes`, `fault`, `units`, `placement`, `digraph`, `inspect` | errors, and helpers on the IR |
//! | `files`, `library`, `db`, `assets`, `project` | from paths to parsed statements and their names |
//! | `value`, `scene` | what evaluation produces |
//! | `checks`, `unused` | proofs on the IR that a task is impossible, and lints |
//! | `eval` | expressions, and the declarations that build the scene |
//! | `strategy` | the bodies of tasks, strategies and skills, as graphs |
//! | `item`, `relocate`, `assemble`, `compiler` | one query for each statement, and one program from all |
//! | `ide` | answers for an editor |

mod assemble;
mod assets;
mod checks;
mod codes;
mod compiler;
mod db;
mod digraph;
mod eval;
mod fault;
mod files;
#[doc(hidden)]
pub mod ide;
#[cfg(test)]
mod incremental;
mod inspect;
mod item;
mod library;
mod placement;
mod project;
mod relocate;
mod scene;
mod strategy;
mod units;
mod unused;
mod value;

pub use assemble::Compiled;
pub use codes::CODES;
pub use compiler::Compiler;
pub use fault::syntax_diagnostic;
pub use files::{Disk, Entry, Files, is_same_file};
