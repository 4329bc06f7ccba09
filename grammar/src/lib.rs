//! The syntax tree, parser and formatter of the task language.

use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    pub message: String,
    pub span: Range<usize>,
    pub help: Option<String>,
}

pub fn format(text: &str) -> Result<String, Vec<SyntaxError>> {
    Ok(text.to_owned())
}
