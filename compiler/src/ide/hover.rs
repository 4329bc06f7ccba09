//! What is under the cursor.

use std::ops::Range;

use taskc_grammar::ast::{Expr, ExprKind, Operator, Statement, StatementKind};
use taskc_ir::Interval;

use super::resolve::{Resolved, Target};
use super::walk::{Mention, walk};
use super::{Analysis, Class, absolute, describe, touches};
use crate::checks;
use crate::eval::Evaluator;
use crate::strategy::Expansion;
use crate::value::Value;

/// Whether it is written with numbers and units alone.
pub(super) fn is_literal(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Number(_) => true,
        ExprKind::Group(inner) | ExprKind::Negate(inner) | ExprKind::WithUnit(inner, _) => is_literal(inner),
        ExprKind::Tuple(items) | ExprKind::List(items) => items.iter().all(is_literal),
        ExprKind::Binary(Operator::Range | Operator::Around, ends) => ends.iter().all(is_literal),
        _ => false,
    }
}

impl<'db> Evaluator<'db> {
    /// Each node of a strategy that has no error, and when its time bounds let it be reached.
    pub(super) fn windows(&mut self, statement: &'db Statement) -> Vec<(String, Interval)> {
        let StatementKind::Strategy(strategy) = &statement.kind else { return Vec::new() };
        let scope = self.stand_ins(&strategy.parameters);
        let Ok(task) = self.within(scope, |this| this.task(strategy, &mut Expansion::Full)) else { return Vec::new() };
        let windows = checks::windows(&task).into_iter().zip(task.graph.nodes);
        windows.filter_map(|(window, node)| Some((node.name, window?))).collect()
    }

    /// The value of the declaration that the walk is about to enter.
    fn declared_value(&mut self, inner: &'db Statement, outer: Option<&'db Statement>) -> Option<Value> {
        let name = inner.name()?;
        match (&inner.kind, self.scope.owner, outer) {
            (_, Some(owner), _) => self.member(owner, &name.text)?.ok(),
            (StatementKind::Definition(definition), _, Some(_)) => self.definition(definition).ok(),
            (_, _, None) => self.global(self.scope.item, self.span(name.span)).ok(),
            _ => None,
        }
    }

    /// The head and the documentation of what `resolved` refers to.
    fn introduce(&self, resolved: &Resolved) -> Vec<String> {
        let Some(&Target::Name(span)) = resolved.targets.first() else { return Vec::new() };
        let Some(declared) = self.declaration_at(span) else { return Vec::new() };
        let (head, parameters) = declared.head(self.db);
        let code = |text: &str| format!("```task\n{text}\n```");
        let mut own = declared.parameters().iter().zip(parameters);
        match own.find(|(parameter, _)| parameter.name.span.start == span.start) {
            Some((_, range)) => vec![code(&head[range])],
            None if declared.statement.name().is_some_and(|name| name.span.start == span.start) => {
                vec![code(&head), declared.statement.docs.clone()]
            }
            None => Vec::new(),
        }
    }
}

impl Analysis<'_> {
    /// Markdown, and the text that it is about.
    pub fn hover(&self, offset: usize) -> Option<(Range<usize>, String)> {
        let item = self.item_before(offset)?;
        let (start, statement) = (item.range(self.db).start, item.statement(self.db));
        let (mut found, mut is_settled, mut declaring) = (None, false, None);
        walk(&mut self.evaluator(item), statement, &mut |evaluator, mention| {
            let is_here = |span| touches(&absolute(start, span), offset) && !is_settled;
            match mention {
                Mention::Statement(inner, outer) => declaring = Some((inner, outer)),
                Mention::Value(expr, _) if is_here(expr.span) && is_literal(expr) => {
                    let lines = evaluator.peek(expr).map_or(Vec::new(), |value| evaluator.describe(&value));
                    (found, is_settled) = (Some((expr.span, vec![lines.join("  \n")])), true);
                    return;
                }
                _ => {}
            }
            let is_near = if let Mention::Value(expr, _) = mention { is_here(expr.span) } else { true };
            let resolved = is_near.then(|| evaluator.resolve(&mention, statement)).flatten();
            let Some(resolved) = resolved.filter(|resolved| is_here(resolved.span)) else { return };
            let value = match mention {
                Mention::Value(expr, _) => evaluator.peek(expr),
                Mention::Call(call) => evaluator.peek(call.whole),
                Mention::Declaration(name, _) => declaring
                    .filter(|(inner, _)| inner.name() == Some(name))
                    .and_then(|(inner, outer)| evaluator.declared_value(inner, outer)),
                _ => None,
            };
            let world = &evaluator.scene.world;
            let is_target = |joint: &usize| resolved.targets.contains(&Target::Name(world.joints[*joint].span));
            let facts = match (value, (0..world.joints.len()).find(is_target)) {
                (_, Some(joint)) => describe::joint(world, joint),
                (Some(value), _) => evaluator.describe(&value),
                _ if resolved.class == Class::Node => {
                    let name = &self.text()[absolute(start, resolved.span)];
                    let window = evaluator.windows(statement).into_iter().find(|(node, _)| node == name);
                    let when = window.map(|(_, window)| describe::window(window).unwrap_or("at any time".to_owned()));
                    vec![when.map_or("a node".to_owned(), |when| format!("a node, reached {when} by its time bounds"))]
                }
                _ => Vec::new(),
            };
            found = Some((resolved.span, [evaluator.introduce(&resolved), vec![facts.join("  \n")]].concat()));
        });
        let (span, mut parts) = found?;
        parts.retain(|part| !part.is_empty());
        (!parts.is_empty()).then(|| (absolute(start, span), parts.join("\n\n")))
    }
}
