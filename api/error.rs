//! Errors and warnings.

use std::fmt;

use taskc_ir::{Diagnostic, Label, Severity, Source};

/// Why something failed. It displays as the code, the message, and each place at fault as `file:line:column`.
#[derive(Clone, Debug, PartialEq)]
pub struct Error {
    code: &'static str,
    text: String,
}

impl Error {
    pub(crate) fn new(code: &'static str, message: impl Into<String>) -> Self {
        Self::of(&Diagnostic::error(code, message), &[])
    }

    fn of(Diagnostic { code, message, labels, help, .. }: &Diagnostic, sources: &[Source]) -> Self {
        let mut text = format!("{code}: {message}");
        text.extend(labels.iter().filter_map(|label| place(label, sources)));
        text.extend(help.iter().map(|help| format!("\n  help: {help}")));
        Self { code, text }
    }

    pub(crate) fn all(diagnostics: &[Diagnostic], sources: &[Source]) -> Vec<Self> {
        diagnostics.iter().map(|diagnostic| Self::of(diagnostic, sources)).collect()
    }

    /// The first of its diagnostics that is no warning.
    pub(crate) fn first(error: taskc_session::Error) -> Self {
        let first = error.diagnostics.iter().find(|diagnostic| diagnostic.severity == Severity::Error);
        Self::of(first.expect("only the command line reports an error by itself"), &error.sources)
    }

    /// As `taskc explain` knows it.
    pub fn code(&self) -> &str {
        self.code
    }
}

/// A line that says where `label` points.
fn place(label: &Label, sources: &[Source]) -> Option<String> {
    let Source { path, text } = sources.get(label.span.source as usize)?;
    let before = text.get(..label.span.start as usize)?;
    let line = before.matches('\n').count() + 1;
    let column = before.chars().rev().take_while(|&letter| letter != '\n').count() + 1;
    Some(format!("\n  {path}:{line}:{column} {}", label.message).trim_end().to_owned())
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl std::error::Error for Error {}
