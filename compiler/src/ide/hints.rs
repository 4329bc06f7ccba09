//! Short notes inside the text: the names of arguments, computed values, and when nodes are reached.

use std::collections::HashMap;
use std::ops::Range;

use taskc_grammar::ast::{self, ExprKind, Keyword, Statement, StatementKind};

use super::analysis::{Analysis, absolute, touches};
use super::describe;
use super::expected::peek;
use super::walk::{Call, Mention, is_literal, node_names, walk};
use crate::db::Db;
use crate::eval::Evaluator;

pub struct Hint {
    pub offset: usize,
    pub text: String,
    /// It names the argument after it. Any other says more about what stands before it.
    pub is_label: bool,
}

impl Hint {
    /// In an item that begins at `start`.
    fn after(start: usize, span: ast::Span, text: String) -> Self {
        Self { offset: absolute(start, span).end, text, is_label: false }
    }
}

impl Analysis<'_> {
    pub fn hints(&self, within: Range<usize>) -> Vec<Hint> {
        let mut hints = Vec::new();
        for item in self.items_within(&within) {
            let start = self.start_of(item);
            let statement = item.statement(self.db);
            let mut evaluator = self.evaluator(item);

            hints.extend(node_times(&mut evaluator, statement, start));
            walk(&mut evaluator, statement, &mut |evaluator, mention| match mention {
                Mention::Statement(statement, _) => hints.extend(computed_value(evaluator, statement, start)),
                Mention::Call(call) => hints.extend(argument_labels(self.db, call, start)),
                _ => {}
            });
        }

        hints.retain(|hint| touches(&within, hint.offset));
        hints.sort_by_key(|hint| hint.offset);
        hints
    }
}

fn node_times<'db>(evaluator: &mut Evaluator<'db>, statement: &'db Statement, start: usize) -> Vec<Hint> {
    // Lowering the body is dear.
    if node_names(statement.block()).next().is_none() {
        return Vec::new();
    }

    let windows: HashMap<_, _> = describe::node_windows(evaluator, statement).into_iter().collect();
    let hint = |name: &ast::Name| Some(Hint::after(start, name.span, describe::window(*windows.get(&name.text)?)?));
    node_names(statement.block()).filter(|name| name.text != "start").filter_map(hint).collect()
}

fn computed_value<'db>(evaluator: &mut Evaluator<'db>, statement: &'db Statement, start: usize) -> Option<Hint> {
    let StatementKind::Definition(definition) = &statement.kind else { return None };
    if definition.keyword != Keyword::Let || is_literal(&definition.value) {
        return None;
    }

    let text = describe::in_si(&peek(evaluator, &definition.value)?)?;
    Some(Hint::after(start, definition.value.span, format!("= {text}")))
}

fn argument_labels(db: &dyn Db, call: Call, start: usize) -> Vec<Hint> {
    // An only argument explains itself, and so do those of the built-in functions.
    let Some(declared) = call.declared else { return Vec::new() };
    if declared.built_in_type(db).is_some() || declared.parameters().len() < 2 {
        return Vec::new();
    }

    let mut hints = Vec::new();
    for (argument, parameter) in call.arguments.iter().zip(declared.parameters()) {
        let needs_hint = match &argument.value.kind {
            ExprKind::Missing => false,
            ExprKind::Name(name) => *name != parameter.name.text,
            _ => true,
        };
        if needs_hint && argument.label.is_none() {
            let offset = absolute(start, argument.value.span).start;
            hints.push(Hint { offset, text: format!("{}:", parameter.name.text), is_label: true });
        }
    }
    hints
}
