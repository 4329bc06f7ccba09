//! What a reader says about bad input.

use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Error {
    pub message: String,
    /// Bytes of the decoded text. An error in a mesh has none, and names the line in its message.
    pub range: Option<Range<usize>>,
    pub help: Option<String>,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), range: None, help: None }
    }

    pub(crate) fn at(range: Range<usize>, message: impl Into<String>) -> Self {
        Self { range: Some(range), ..Self::new(message) }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Adds a hint if one of `known` is spelled much like `name`.
    pub(crate) fn suggest<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        match crate::closest(name, known) {
            Some(guess) => self.help(format!("did you mean `{guess}`?")),
            None => self,
        }
    }
}

/// The errors of one run, so that reading goes on after the first.
#[derive(Default)]
pub(crate) struct Errors(Vec<Error>);

impl Errors {
    pub fn push(&mut self, error: Error) {
        self.0.push(error);
    }

    /// The value, or else `None` once the error is recorded.
    pub fn keep<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `value` if nothing went wrong, else the errors in the order of the text.
    pub fn finish<T>(mut self, value: Option<T>) -> Result<T, Vec<Error>> {
        self.0.sort_by_key(|error| error.range.as_ref().map(|range| range.start));
        value.filter(|_| self.is_empty()).ok_or(self.0)
    }
}
