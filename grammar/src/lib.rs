//! The syntax tree, parser and formatter of the task language.
//!
//! Parsing returns a tree and errors for every text, never a failure, and in time linear in the text's length.
//! The tree's depth is bounded, so walking it recursively is safe. Spans inside an [`ast::Item`] count from the item's
//! start, so an edit leaves every other item equal to what it was. This crate knows no meaning and no files.

pub mod ast;
mod build;
mod faults;
mod format;
mod layout;
mod parser;
mod printer;

use std::ops::Range;

use pest::Parser as _;

pub use format::format;
use generated::{Grammar, Rule};
pub use parser::Parser;

/// Keeps the generated `Rule` out of the public interface.
mod generated {
    #[derive(pest_derive::Parser)]
    #[grammar = "task.pest"]
    pub struct Grammar;
}

type Pair<'text> = pest::iterators::Pair<'text, Rule>;

/// The words that begin a statement or a clause. Each can be a name too.
#[rustfmt::skip]
pub const KEYWORDS: &[&str] = &[
    "import", "kind", "robot", "object", "strategy", "task", "let", "frame", "region", "constraint", "part", "joint",
    "gripper", "allow", "node", "reach", "do", "attach", "detach", "open", "close", "wait", "keep", "takes", "when",
    "priority", "to", "on", "guide", "follow", "skill", "fact", "requires", "choose", "ensures", "given", "goal", "using",
    "minimize", "mode", "disturb",
];
/// The words that cannot be names.
pub const RESERVED: &[&str] = &["and", "or", "not", "in", "at", "true", "false"];

/// Whether `text` can stand as a name without quotes.
pub fn is_name(text: &str) -> bool {
    Grammar::parse(Rule::name, text).is_ok_and(|pairs| pairs.as_str() == text)
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    pub message: String,
    /// Bytes of the whole text.
    pub span: Range<usize>,
    pub help: Option<String>,
}

impl SyntaxError {
    fn new(message: impl Into<String>, span: Range<usize>) -> Self {
        Self { message: message.into(), span, help: None }
    }

    fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

/// The tree of `text`, and its errors in source order, at most one for each statement.
pub fn parse(text: &str) -> (ast::Tree, Vec<SyntaxError>) {
    Parser::default().parse(text)
}

fn range_of(pair: &Pair) -> Range<usize> {
    pair.as_span().start()..pair.as_span().start() + pair.as_str().trim_end().len()
}

/// The children of `rule`, one of those that match every text.
fn run(rule: Rule, text: &str) -> impl Iterator<Item = Pair<'_>> {
    Grammar::parse(rule, text).into_iter().flatten().flat_map(Pair::into_inner)
}

/// A string literal. The language has no escape for a line end, so control characters become spaces.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace(char::is_control, " "))
}
