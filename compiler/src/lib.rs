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

mod assemble;
mod assets;
mod checks;
mod codes;
mod db;
mod eval;
mod fault;
mod files;
#[doc(hidden)]
pub mod ide;
#[cfg(test)]
mod incremental;
mod item;
mod library;
mod placement;
mod project;
mod relocate;
mod scene;
mod strategy;
mod units;
mod value;

use std::path::{Path, PathBuf};

use taskc_ir::{Diagnostic, Program, Source, Span};

use assemble::Linking;
pub use codes::CODES;
use db::{Database, Db};
pub use files::{Disk, Entry, Files, is_same_file};

/// Remembers its work, so that files which share a robot, or a file after an edit, compile quickly.
pub struct Compiler {
    db: Database,
}

pub struct Compiled {
    /// `None` if there is any error. It has the tasks of the compiled file, not those of its imports.
    pub program: Option<Program>,
    /// In source order.
    pub diagnostics: Vec<Diagnostic>,
    /// What the spans point into. The compiled file comes first, if it could be read.
    pub sources: Vec<Source>,
}

impl Compiler {
    /// `package://` is looked for in `package_paths`, after the folders around the file that names it.
    pub fn new(files: impl Files + 'static, package_paths: Vec<PathBuf>) -> Self {
        Self { db: Database::new(Box::new(files), package_paths, salsa::Storage::default()) }
    }

    pub fn compile(&self, path: &Path) -> Compiled {
        assemble::compile(&self.db, self.db.file(path), Linking::WithoutErrors)
    }

    /// Gives a program even if a task is proved impossible, so that it can be drawn.
    #[doc(hidden)]
    pub fn compile_even_if_infeasible(&self, path: &Path) -> Compiled {
        assemble::compile(&self.db, self.db.file(path), Linking::EvenIfInfeasible)
    }

    /// Reads a file or folder again that was changed, created or removed.
    pub fn refresh(&mut self, path: &Path) {
        self.db.refresh(path);
    }
}

pub fn syntax_diagnostic(error: &taskc_grammar::SyntaxError, source: u32) -> Diagnostic {
    let span = Span { source, start: error.span.start as u32, end: error.span.end as u32 };
    Diagnostic { help: error.help.clone(), ..Diagnostic::error(codes::SYNTAX, &error.message).label(span, "") }
}
