//! Why something cannot be done.

use std::ops::Range;

use taskc_ir::{Diagnostic, Label, Source, Span};
use taskc_runtime::{Failure, FailureKind};

/// The values are the command line's exit statuses. Of several files' kinds, the least is the command's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ErrorKind {
    BadInput = 1,
    BadCall = 2,
    /// No plan was found, or the motion does not satisfy the task.
    Unsatisfied = 3,
}

#[derive(Debug)]
pub struct Error {
    pub kind: ErrorKind,
    /// Empty if they have been reported already.
    pub diagnostics: Vec<Diagnostic>,
    /// What their spans point into.
    pub sources: Vec<Source>,
}

impl Error {
    pub fn new(kind: ErrorKind, diagnostic: Diagnostic, sources: &[Source]) -> Self {
        Self { kind, diagnostics: vec![diagnostic], sources: sources.to_vec() }
    }

    pub fn input(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::BadInput, Diagnostic::error(code, message), &[])
    }

    pub fn call(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::BadCall, Diagnostic::error(code, message), &[])
    }

    pub fn reported(kind: ErrorKind) -> Self {
        Self { kind, diagnostics: Vec::new(), sources: Vec::new() }
    }

    pub fn from_failure(failure: Failure, sources: &[Source]) -> Self {
        let kind = match failure.kind {
            FailureKind::BadInput => ErrorKind::BadInput,
            FailureKind::Unsatisfied => ErrorKind::Unsatisfied,
        };
        Self::new(kind, *failure.diagnostic, sources)
    }

    pub fn help(mut self, help: impl Into<Option<String>>) -> Self {
        self.diagnostics[0].help = help.into();
        self
    }

    /// Points at one character of a file, by its line and its column in bytes, both from 1.
    pub fn at(self, source: Source, (line, column): (usize, usize)) -> Self {
        let text = &*source.text;
        let line_start: usize = text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
        let start = text.floor_char_boundary(line_start + column.saturating_sub(1));
        let bytes = start..text.ceil_char_boundary(start + 1);
        self.over(source, bytes)
    }

    /// Points at some bytes of a file.
    pub fn over(mut self, source: Source, bytes: Range<usize>) -> Self {
        let span = span(self.sources.len(), bytes);
        self.diagnostics[0].labels.push(Label { span, message: String::new() });
        self.sources.push(source);
        self
    }
}

pub fn span(source: usize, bytes: Range<usize>) -> Span {
    Span { source: source as u32, start: bytes.start as u32, end: bytes.end as u32 }
}
