//! Short notes inside the text: the names of arguments, computed values, and when nodes are reached.

use std::ops::Range;

use taskc_grammar::ast::{ExprKind, Keyword, StatementKind};

use super::hover::is_literal;
use super::walk::{Mention, node_names, walk};
use super::{Analysis, absolute, describe};

pub struct Hint {
    pub offset: usize,
    pub text: String,
    /// It names the argument after it. Any other says more about what stands before it.
    pub is_label: bool,
}

impl Analysis<'_> {
    pub fn hints(&self, within: Range<usize>) -> Vec<Hint> {
        let mut hints = Vec::new();
        for item in self.items_within(&within) {
            let (start, statement, mut evaluator) =
                (item.range(self.db).start, item.statement(self.db), self.evaluator(item));
            let after = |span, text| Hint { offset: absolute(start, span).end, text, is_label: false };
            if node_names(statement.block()).next().is_some() {
                let windows: std::collections::HashMap<_, _> = evaluator.windows(statement).into_iter().collect();
                let nodes = node_names(statement.block()).filter(|name| name.text != "start");
                hints.extend(nodes.filter_map(|it| Some(after(it.span, describe::window(*windows.get(&it.text)?)?))));
            }
            walk(&mut evaluator, statement, &mut |evaluator, mention| match mention {
                Mention::Statement(statement, _) => {
                    if let StatementKind::Definition(it) = &statement.kind
                        && it.keyword == Keyword::Let
                        && !is_literal(&it.value)
                        && let Some(text) = evaluator.peek(&it.value).as_ref().and_then(describe::in_si)
                    {
                        hints.push(after(it.value.span, format!("= {text}")));
                    }
                }
                // The built-in functions' positional arguments explain themselves.
                Mention::Call(call) => {
                    let Some(declared) = call.declared.filter(|it| it.built_in_type(self.db).is_none()) else { return };
                    for (argument, parameter) in call.arguments.iter().zip(declared.parameters()) {
                        let is_plain = match &argument.value.kind {
                            ExprKind::Name(name) => *name == parameter.name.text,
                            kind => *kind == ExprKind::Missing,
                        };
                        if argument.label.is_none() && !is_plain && declared.parameters().len() > 1 {
                            let (offset, text) =
                                (absolute(start, argument.value.span).start, format!("{}:", parameter.name.text));
                            hints.push(Hint { offset, text, is_label: true });
                        }
                    }
                }
                _ => {}
            });
        }
        hints.retain(|hint| super::touches(&within, hint.offset));
        hints.sort_by_key(|hint| hint.offset);
        hints
    }
}
