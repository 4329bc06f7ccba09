//! Why a command stops, and with which exit status.

use std::ops::Range;

pub use taskc_ir::listed;
use taskc_ir::{Diagnostic, Source, Span};
use taskc_runtime::{Failure, FailureKind};

/// The command line's own diagnostic codes. Each has a section in `docs/commands.md`.
pub mod code {
    pub const UNREADABLE: &str = "C0001";
    pub const DAMAGED: &str = "C0002";
    pub const WHICH_TASK: &str = "C0003";
    pub const START_STATE: &str = "C0004";
    pub const UNWRITABLE: &str = "C0005";
    pub const WRONG_CALL: &str = "C0006";
    pub const EXPORT_REFUSED: &str = "C0007";
    pub const EVENTS_DROPPED: &str = "C0008";
    pub const UNFORMATTED: &str = "C0009";
    pub const START_DIFFERS: &str = "C0010";
    pub const SEVERAL_CONTROLLERS: &str = "C0011";
    pub const JOINTS_LEFT_OUT: &str = "C0012";

    // These have their sections in `docs/learning.md` and `docs/importing.md`.
    pub const BAD_RECORDING: &str = "L0001";
    pub const RECORDING_NOTE: &str = "L0002";
    pub const EDITED: &str = "L0003";
    pub const MISFIT: &str = "L0004";
    pub const NOTHING_LEARNED: &str = "L0005";
    pub const DROPPED: &str = "L0006";
    pub const TAKE_FAILS: &str = "L0007";
    pub const CANNOT_JUDGE: &str = "L0008";
    pub const BAD_IMPORT: &str = "L0009";
    pub const NOT_CARRIED: &str = "L0010";

    // These have their sections in `docs/mechanisms.md`.
    pub const CANNOT_TELL: &str = "L0201";
    pub const MECHANISM_NOTE: &str = "L0202";
    pub const INEXPRESSIBLE: &str = "L0203";
    pub const NO_BODY: &str = "L0204";
    pub const BODY_CHANGED: &str = "L0205";
}

/// Of several files' statuses, the least is the command's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    BadInput = 1,
    BadCall = 2,
    Unsatisfied = 3,
}

#[derive(Debug)]
pub struct Problem {
    pub status: Status,
    /// Empty if they have been reported already.
    pub diagnostics: Vec<Diagnostic>,
    pub sources: Vec<Source>,
}

impl Problem {
    pub fn input(code: &'static str, message: impl Into<String>) -> Self {
        Self { diagnostics: vec![Diagnostic::error(code, message)], ..Self::reported(Status::BadInput) }
    }

    pub fn call(code: &'static str, message: impl Into<String>) -> Self {
        Self { status: Status::BadCall, ..Self::input(code, message) }
    }

    pub fn reported(status: Status) -> Self {
        Self { status, diagnostics: Vec::new(), sources: Vec::new() }
    }

    pub fn from_failure(failure: Failure, sources: &[Source]) -> Self {
        let status = match failure.kind {
            FailureKind::BadInput => Status::BadInput,
            FailureKind::Unsatisfied => Status::Unsatisfied,
        };
        Self { status, diagnostics: vec![*failure.diagnostic], sources: sources.to_vec() }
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
        self.diagnostics[0].labels.push(taskc_ir::Label { span, message: String::new() });
        self.sources.push(source);
        self
    }
}

pub fn span(source: usize, range: Range<usize>) -> Span {
    Span { source: source as u32, start: range.start as u32, end: range.end as u32 }
}

/// An I/O error as part of a sentence: `no such file or directory`.
pub fn cause(error: &std::io::Error) -> String {
    let text = error.to_string().to_lowercase();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}

/// A guess at what `name` was meant to be, or else the `known` names, which are `plural`.
pub fn hint(name: &str, plural: &str, known: &[impl AsRef<str>]) -> String {
    let known = known.iter().map(AsRef::as_ref);
    match taskc_readers::closest(name, known.clone()) {
        Some(guess) => format!("did you mean `{guess}`?"),
        None => format!("the {plural} are {}", listed(known)),
    }
}
