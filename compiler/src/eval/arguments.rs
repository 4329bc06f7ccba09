//! Matches the arguments of a call to its parameters.

use taskc_grammar::ast::{Argument, Name};
use taskc_ir::Span;

use crate::codes;
use crate::fault::{Checked, duplicate, error, listed, suggest};
use crate::project::Item;
use crate::value::Term;

/// The arguments of one call, by the name of their parameter.
pub(crate) struct Arguments<'a> {
    pub(super) callee: &'a str,
    pub span: Span,
    pub(super) given: Vec<(&'a str, Term)>,
}

impl Arguments<'_> {
    pub fn get(&self, name: &str) -> Option<&Term> {
        self.given.iter().find(|(parameter, _)| *parameter == name).map(|(_, term)| term)
    }

    pub fn need(&self, name: &str) -> Checked<&Term> {
        let missing = || error(codes::ARGUMENTS, format!("`{}` needs the argument `{name}`", self.callee), self.span);
        Ok(self.get(name).ok_or_else(missing)?)
    }

    /// The converted argument, or `default` if it is left out.
    pub fn or<T>(&self, name: &str, default: T, convert: impl FnOnce(&Term) -> Checked<T>) -> Checked<T> {
        self.get(name).map_or(Ok(default), convert)
    }

    /// The converted argument, if it is given.
    pub fn optional<T>(&self, name: &str, convert: impl FnOnce(&Term) -> Checked<T>) -> Checked<Option<T>> {
        self.get(name).map(convert).transpose()
    }

    /// Fails if both are given.
    pub fn exclusive(&self, first: &str, second: &str) -> Checked<()> {
        if self.get(first).is_some()
            && let Some(extra) = self.get(second)
        {
            let message = format!("`{}` takes `{first}` or `{second}`, not both", self.callee);
            return Err(error(codes::ARGUMENTS, message, extra.span).into());
        }
        Ok(())
    }
}

/// The parameter that each argument is for, in a call that stands in `item`.
// Out of line, so that its locals are not on the stack while the arguments are evaluated.
#[inline(never)]
pub(super) fn match_parameters<'a>(
    item: Item,
    callee: &str,
    parameters: &[&'a str],
    arguments: &[Argument],
) -> Checked<Vec<&'a str>> {
    let mut matched: Vec<(&str, Span)> = Vec::new();

    for (index, Argument { label, value }) in arguments.iter().enumerate() {
        let span = item.span(label.as_ref().map_or(value.span, |label| label.span));
        let fault = |message: String| error(codes::ARGUMENTS, message, span);

        let parameter = match label {
            Some(Name { text, .. }) => parameters.iter().find(|name| *name == text).ok_or_else(|| {
                suggest(fault(format!("`{callee}` has no argument `{text}`")), text, parameters.iter().copied())
            })?,
            None if index > 0 && arguments[index - 1].label.is_some() => {
                return Err(fault("an argument without a name cannot follow a named one".to_owned()).into());
            }
            None => parameters.get(index).ok_or_else(|| {
                let takes = if parameters.is_empty() { "none".to_owned() } else { listed(parameters) };
                fault(format!("too many arguments for `{callee}`")).help(format!("it takes {takes}"))
            })?,
        };

        if let Some((_, first)) = matched.iter().find(|(name, _)| name == parameter) {
            return Err(duplicate(format!("the argument `{parameter}`"), span, *first).into());
        }
        matched.push((parameter, span));
    }
    Ok(matched.into_iter().map(|(name, _)| name).collect())
}
