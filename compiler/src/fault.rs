//! Errors on their way up to the statement that records them.

use taskc_grammar::SyntaxError;
pub(crate) use taskc_ir::listed;
use taskc_ir::{Diagnostic, Dimension, Interval, JointKind, Severity, Span};

use crate::codes;

/// A hint lists the valid names only if there are no more than this.
const MOST_LISTED_NAMES: usize = 16;

/// Why something has no value: the errors that are yet to be recorded.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Fault(pub Vec<Diagnostic>);

pub(crate) type Checked<T> = Result<T, Fault>;

impl Fault {
    /// For a value that depends on an error reported elsewhere, or on a stand-in that says too little.
    pub const SILENT: Self = Self(Vec::new());

    pub fn is_silent(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds the same label to each of its errors.
    pub fn label(self, span: Span, message: &str) -> Self {
        Self(self.0.into_iter().map(|error| error.label(span, message)).collect())
    }
}

impl From<Diagnostic> for Fault {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

pub(crate) fn error(code: &'static str, message: impl Into<String>, span: Span) -> Diagnostic {
    Diagnostic::error(code, message).label(span, "")
}

pub fn syntax_diagnostic(syntax_error: &SyntaxError, source: u32) -> Diagnostic {
    let span = Span { source, start: syntax_error.span.start as u32, end: syntax_error.span.end as u32 };
    Diagnostic { help: syntax_error.help.clone(), ..error(codes::SYNTAX, &syntax_error.message, span) }
}

pub(crate) fn duplicate(what: impl std::fmt::Display, again: Span, first: Span) -> Diagnostic {
    error(codes::DUPLICATE, format!("{what} is given twice"), again).label(first, "first given here")
}

/// For a `value` of the joint `name` that lies outside its `limits`.
pub(crate) fn past_limit(name: &str, kind: JointKind, limits: Interval, value: f64, span: Span) -> Diagnostic {
    let dimension: Dimension = kind.dimension();
    let excess = dimension.show(limits.excess(value));
    let rounded = format!("{}..{}", dimension.show(limits.low), dimension.show(limits.high));
    let exact = format!("{}..{} {}", limits.low, limits.high, dimension.si_unit());

    error(codes::PAST_LIMIT, format!("this is {excess} past the limit of {name}"), span)
        .help(format!("its range is {rounded}, or exactly {exact}"))
}

pub(crate) fn any_error(diagnostics: &[Diagnostic]) -> bool {
    diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error)
}

/// Adds the name that `name` is a misspelling of, or else the `known` names if they are few.
pub(crate) fn suggest<'a>(error: Diagnostic, name: &str, known: impl IntoIterator<Item = &'a str>) -> Diagnostic {
    let known: Vec<_> = known.into_iter().collect();
    match taskc_readers::closest(name, known.iter().copied()) {
        Some(meant) => error.help(format!("did you mean `{meant}`?")),
        None if (1..=MOST_LISTED_NAMES).contains(&known.len()) => {
            error.help(format!("the choices are {}", listed(known)))
        }
        None => error,
    }
}

/// Both values, or the errors of both. Unlike two `?`, it does not let the first error hide the second.
pub(crate) fn both<A, B>(first: Checked<A>, second: Checked<B>) -> Checked<(A, B)> {
    match (first, second) {
        (Ok(first), Ok(second)) => Ok((first, second)),
        (Err(fault), Ok(_)) | (Ok(_), Err(fault)) => Err(fault),
        (Err(mut first), Err(second)) => {
            first.0.extend(second.0);
            Err(first)
        }
    }
}

/// Every value, or every error.
pub(crate) fn all<T>(results: impl IntoIterator<Item = Checked<T>>) -> Checked<Vec<T>> {
    let mut values = Vec::new();
    let mut fault: Option<Fault> = None;
    for result in results {
        match result {
            Ok(value) => values.push(value),
            Err(Fault(errors)) => fault.get_or_insert_default().0.extend(errors),
        }
    }
    fault.map_or(Ok(values), Err)
}
