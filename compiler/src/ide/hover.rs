//! What is under the cursor.

use std::ops::Range;

use taskc_grammar::ast::{self, Statement, StatementKind};
use taskc_ir::Span;

use super::analysis::{Analysis, Class, absolute, touches};
use super::declared::{Declared, built_in_items};
use super::describe;
use super::expected::peek;
use super::resolve::{Resolved, Target, resolve};
use super::walk::{Mention, is_literal, walk};
use crate::db::origin;
use crate::eval::Evaluator;
use crate::project::item_at;
use crate::value::Value;

/// Ends a line of Markdown without ending its paragraph.
const LINE_BREAK: &str = "  \n";

impl Analysis<'_> {
    /// Markdown, and the text that it is about.
    pub fn hover(&self, offset: usize) -> Option<(Range<usize>, String)> {
        let item = self.item_before(offset)?;
        let start = self.start_of(item);
        let statement = item.statement(self.db);

        let mut search =
            HoverSearch { text: self.text(), offset, start, statement, entered: None, found: None, is_settled: false };
        walk(&mut self.evaluator(item), statement, &mut |evaluator, mention| search.visit(evaluator, mention));

        let (span, mut paragraphs) = search.found?;
        paragraphs.retain(|paragraph| !paragraph.is_empty());
        (!paragraphs.is_empty()).then(|| (absolute(start, span), paragraphs.join("\n\n")))
    }
}

struct HoverSearch<'db> {
    text: &'db str,
    offset: usize,
    /// Where the item begins.
    start: usize,
    statement: &'db Statement,
    /// The statement that the walk has entered last, and the one whose block it is in.
    entered: Option<(&'db Statement, Option<&'db Statement>)>,
    /// With its paragraphs.
    found: Option<(ast::Span, Vec<String>)>,
    /// A literal is described as a whole, so its parts no longer count.
    is_settled: bool,
}

impl<'db> HoverSearch<'db> {
    fn is_at_cursor(&self, span: ast::Span) -> bool {
        !self.is_settled && touches(&absolute(self.start, span), self.offset)
    }

    /// Inner mentions come later, and replace the outer ones.
    fn visit(&mut self, evaluator: &mut Evaluator<'db>, mention: Mention<'db>) {
        match mention {
            Mention::Statement(statement, parent) => self.entered = Some((statement, parent)),
            Mention::Value(expr, _) if !self.is_at_cursor(expr.span) => {}
            Mention::Value(expr, _) if is_literal(expr) => {
                let lines = peek(evaluator, expr).map_or(Vec::new(), |value| describe::value(evaluator, &value));
                self.found = Some((expr.span, vec![lines.join(LINE_BREAK)]));
                self.is_settled = true;
            }
            _ => {
                let Some(resolved) = resolve(evaluator, &mention, self.statement) else { return };
                if self.is_at_cursor(resolved.span) {
                    let details = self.details(evaluator, &mention, &resolved);
                    let mut paragraphs = introduction(evaluator, &resolved);
                    paragraphs.push(details.join(LINE_BREAK));
                    self.found = Some((resolved.span, paragraphs));
                }
            }
        }
    }

    /// Lines about the joint, value or node that is mentioned.
    fn details(&self, evaluator: &mut Evaluator<'db>, mention: &Mention<'db>, resolved: &Resolved) -> Vec<String> {
        let value = match *mention {
            Mention::Value(expr, _) => peek(evaluator, expr),
            Mention::Call(call) => peek(evaluator, call.whole),
            Mention::Declaration(name, _) => self.declared_value(evaluator, name),
            _ => None,
        };

        let world = &evaluator.scene.world;
        if let Some(joint) = world.joints.iter().position(|joint| resolved.targets.contains(&Target::Name(joint.span)))
        {
            describe::joint(world, joint)
        } else if let Some(value) = value {
            describe::value(evaluator, &value)
        } else if resolved.class == Class::Node {
            vec![self.node_line(evaluator, &self.text[absolute(self.start, resolved.span)])]
        } else {
            Vec::new()
        }
    }

    /// The value of the statement that the walk is about to enter, if that declares `name`.
    fn declared_value(&self, evaluator: &mut Evaluator<'db>, name: &ast::Name) -> Option<Value> {
        let (statement, parent) = self.entered.filter(|(statement, _)| statement.name() == Some(name))?;
        if let Some(owner) = evaluator.scope.owner {
            evaluator.member(owner, &name.text)?.ok()
        } else if parent.is_none() {
            evaluator.global(evaluator.scope.item, evaluator.span(name.span)).ok()
        } else if let StatementKind::Definition(definition) = &statement.kind {
            evaluator.definition(definition).ok()
        } else {
            None
        }
    }

    fn node_line(&self, evaluator: &mut Evaluator<'db>, name: &str) -> String {
        let windows = describe::node_windows(evaluator, self.statement);
        let Some((_, window)) = windows.into_iter().find(|(node, _)| node == name) else { return "a node".to_owned() };
        let when = describe::window(window).unwrap_or("at any time".to_owned());
        format!("a node, reached {when} by its time bounds")
    }
}

/// The head and the documentation of what `resolved` refers to.
fn introduction(evaluator: &Evaluator, resolved: &Resolved) -> Vec<String> {
    let Some(&Target::Name(span)) = resolved.targets.first() else { return Vec::new() };
    let Some(declared) = declaration_at(evaluator, span) else { return Vec::new() };
    let head = declared.head(evaluator.db);
    let code = |text: &str| format!("```task\n{text}\n```");
    let is_target = |name: &ast::Name| name.span.start == span.start;

    if let Some(index) = declared.parameters().iter().position(|parameter| is_target(&parameter.name)) {
        vec![code(&head.text[head.parameters[index].clone()])]
    } else if declared.statement.name().is_some_and(is_target) {
        vec![code(&head.text), declared.statement.docs.clone()]
    } else {
        Vec::new()
    }
}

/// The statement that declares the name at `span`, or whose parameter it is.
fn declaration_at<'db>(evaluator: &Evaluator<'db>, span: Span) -> Option<Declared<'db>> {
    let db = evaluator.db;
    let built_in = || built_in_items(db).iter().copied().find(|&item| origin(item) == span.source);
    let outer = Declared::of(db, item_at(db, evaluator.root, span.source).or_else(built_in)?);

    let holds_span = |member: &Declared| (member.statement.span.start..member.statement.span.end).contains(&span.start);
    Some(outer.members().find(holds_span).unwrap_or(outer))
}
