//! What the reader says about bad input.

use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub message: String,
    /// The line at fault, from 1, and the bytes of the text within it.
    pub place: Option<(usize, Range<usize>)>,
    pub help: Option<String>,
    /// The file may be sound, but cannot be read without an option.
    pub needs_option: bool,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None, help: None, needs_option: false }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Help that names the option without which the file cannot be read.
    pub(crate) fn ask(self, help: impl Into<String>) -> Self {
        Self { needs_option: true, ..self.help(help) }
    }
}
