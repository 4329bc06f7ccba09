//! The syntax tree, parser and formatter of the task language.
//!
//! Parsing returns a tree and errors for every text, never a failure, and in time linear in the text's length.
//! The tree's depth is bounded, so walking it recursively is safe. Spans inside an [`ast::Item`] count from the item's
//! start, so an edit leaves every other item equal to what it was. This crate knows no meaning and no files.
//!
//! A text passes through `layout`, which blanks comments, then through the grammar (`pairs`), and `build` makes the
//! tree. `parser` repeats only as much of that as an edit needs.

pub mod ast;
mod build;
mod error;
mod faults;
mod format;
mod layout;
mod pairs;
mod parser;
mod printer;
mod tokens;
mod words;

pub use error::SyntaxError;
pub use format::format;
pub use parser::{Parser, parse};
pub use words::{KEYWORDS, RESERVED, is_name, quoted};
