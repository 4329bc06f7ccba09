//! The parameters of the call around the cursor.

use std::ops::Range;

use super::walk::{Call, Mention, walk};
use super::{Analysis, absolute};

pub struct Signature {
    pub head: String,
    pub docs: String,
    /// In `head`.
    pub parameters: Vec<Range<usize>>,
    pub active: Option<usize>,
}

impl Analysis<'_> {
    pub fn signature(&self, offset: usize) -> Option<Signature> {
        let (item, text) = (self.item_before(offset)?, self.text());
        let start = item.range(self.db).start;
        let is_around = |call: &Call| {
            let brackets = absolute(start, call.callee.span).end..absolute(start, call.whole.span).end;
            let is_open = text[brackets.clone()].matches('(').count() > text[brackets.clone()].matches(')').count();
            let is_space = |rest: &str| rest.trim_matches([' ', '\t']).is_empty();
            brackets.start < offset
                && (offset < brackets.end || is_open && text.get(brackets.end..offset).is_some_and(is_space))
        };
        let mut innermost = None;
        walk(&mut self.evaluator(item), item.statement(self.db), &mut |_, mention| match mention {
            Mention::Call(call) if call.declared.is_some() && is_around(&call) => innermost = Some(call),
            _ => {}
        });
        let (arguments, declared) = innermost.and_then(|call| Some((call.arguments, call.declared?)))?;
        let is_passed = |end: usize| text.get(end..offset).is_some_and(|between| between.contains(','));
        let index = arguments.iter().take_while(|it| is_passed(absolute(start, it.value.span).end)).count();
        let given: Vec<_> = (0..index).filter_map(|index| declared.parameter(index, &arguments[index])).collect();
        let label = arguments.get(index).and_then(|argument| argument.label.as_ref());
        let active = declared.parameters().iter().position(|parameter| match label {
            Some(label) => label.text == parameter.name.text,
            None => !given.contains(&parameter),
        });
        let (head, parameters) = declared.head(self.db);
        Some(Signature { head, docs: declared.statement.docs.clone(), parameters, active })
    }
}
