//! The parameters of the call around the cursor.

use std::ops::Range;

use super::analysis::{Analysis, absolute};
use super::walk::{Call, Mention, walk};

pub struct Signature {
    pub head: String,
    pub docs: String,
    /// In `head`.
    pub parameters: Vec<Range<usize>>,
    pub active: Option<usize>,
}

impl Analysis<'_> {
    pub fn signature(&self, offset: usize) -> Option<Signature> {
        let item = self.item_before(offset)?;
        let start = self.start_of(item);
        let text = self.text();

        let mut innermost = None;
        walk(&mut self.evaluator(item), item.statement(self.db), &mut |_, mention| {
            if let Mention::Call(call) = mention
                && let Some(declared) = call.declared
                && is_in_brackets(text, start, &call, offset)
            {
                innermost = Some((call.arguments, declared));
            }
        });
        let (arguments, declared) = innermost?;

        let is_behind_comma = |end: usize| text.get(end..offset).is_some_and(|between| between.contains(','));
        let current =
            arguments.iter().take_while(|argument| is_behind_comma(absolute(start, argument.value.span).end)).count();

        // An argument without a label is for the first parameter that is not given yet.
        let given: Vec<_> = (0..current).filter_map(|index| declared.parameter(index, &arguments[index])).collect();
        let label = arguments.get(current).and_then(|argument| argument.label.as_ref());
        let active = declared.parameters().iter().position(|parameter| match label {
            Some(label) => label.text == parameter.name.text,
            None => !given.contains(&parameter),
        });

        let head = declared.head(self.db);
        Some(Signature { head: head.text, docs: declared.statement.docs.clone(), parameters: head.parameters, active })
    }
}

/// A call that is not closed yet reaches over the spaces after it. Its item begins at `start`.
fn is_in_brackets(text: &str, start: usize, call: &Call, offset: usize) -> bool {
    let brackets = absolute(start, call.callee.span).end..absolute(start, call.whole.span).end;
    if offset < brackets.end {
        return brackets.start < offset;
    }

    let written = &text[brackets.clone()];
    let is_unclosed = written.matches('(').count() > written.matches(')').count();
    let is_blank = |rest: &str| rest.trim_matches([' ', '\t']).is_empty();
    is_unclosed && text.get(brackets.end..offset).is_some_and(is_blank)
}
