//! Errors on their way up to the statement that records them.

pub(crate) use taskc_ir::listed;
use taskc_ir::{Diagnostic, Severity, Span};

use crate::codes;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Fault(pub Vec<Diagnostic>);

pub(crate) type Checked<T> = Result<T, Fault>;

impl Fault {
    /// For a value that depends on an error reported elsewhere, or on a stand-in that says too little.
    pub const SILENT: Self = Self(Vec::new());
}

impl From<Diagnostic> for Fault {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

pub(crate) fn error(code: &'static str, message: impl Into<String>, span: Span) -> Diagnostic {
    Diagnostic::error(code, message).label(span, "")
}

pub(crate) fn duplicate(what: impl std::fmt::Display, again: Span, first: Span) -> Diagnostic {
    error(codes::DUPLICATE, format!("{what} is given twice"), again).label(first, "first given here")
}

pub(crate) fn any_error(diagnostics: &[Diagnostic]) -> bool {
    diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error)
}

/// Adds the name that `name` is a misspelling of, or else the `known` names if they are few.
pub(crate) fn suggest<'a>(error: Diagnostic, name: &str, known: impl IntoIterator<Item = &'a str>) -> Diagnostic {
    let known: Vec<_> = known.into_iter().collect();
    match taskc_readers::closest(name, known.iter().copied()) {
        Some(meant) => error.help(format!("did you mean `{meant}`?")),
        None if (1..=16).contains(&known.len()) => error.help(format!("the choices are {}", listed(known))),
        None => error,
    }
}

/// Both values, or the errors of both.
pub(crate) fn both<A, B>(first: Checked<A>, second: Checked<B>) -> Checked<(A, B)> {
    match (first, second) {
        (Ok(first), Ok(second)) => Ok((first, second)),
        (first, second) => Err(Fault(first.err().into_iter().chain(second.err()).flat_map(|fault| fault.0).collect())),
    }
}

/// Every value, or every error.
pub(crate) fn all<T>(results: impl IntoIterator<Item = Checked<T>>) -> Checked<Vec<T>> {
    let (mut values, mut fault) = (Vec::new(), None::<Fault>);
    for result in results {
        match result {
            Ok(value) => values.push(value),
            Err(Fault(errors)) => fault.get_or_insert_default().0.extend(errors),
        }
    }
    fault.map_or(Ok(values), Err)
}
