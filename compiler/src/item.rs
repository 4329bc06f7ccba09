//! The query that checks one top-level statement.

use std::borrow::Cow;
use std::collections::HashSet;

use taskc_grammar::ast::{self, Keyword, Statement, StatementKind};
use taskc_ir::Task;

use crate::db::{Db, File};
use crate::eval::{Evaluator, Findings};
use crate::fault::{any_error, duplicate, error};
use crate::project::{Item, project};
use crate::scene::scene;
use crate::strategy::Expansion;
use crate::{checks, codes};

#[derive(Debug, Default, PartialEq)]
pub(crate) struct CheckedItem {
    /// For a task of the root file that has no error.
    pub task: Option<Task>,
    pub findings: Findings,
}

/// For the items that are no part of the scene.
#[salsa::tracked]
pub(crate) fn check_item<'db>(db: &'db dyn Db, root: File, item: Item<'db>) -> CheckedItem {
    let statement = item.statement(db);
    if statement.broken {
        return CheckedItem::default();
    }
    let mut evaluator = Evaluator::new(db, project(db, root), Cow::Borrowed(scene(db, root)), item);
    let task = evaluator.check_statement(statement, item.file(db) == root);
    CheckedItem { task, findings: evaluator.findings }
}

impl<'db> Evaluator<'db> {
    fn check_statement(&mut self, statement: &'db Statement, in_root: bool) -> Option<Task> {
        let home = match &statement.kind {
            StatementKind::Strategy(strategy) => return self.check_strategy(strategy, in_root),
            StatementKind::Kind(kind) => {
                self.check_kind_members(kind);
                return None;
            }
            StatementKind::Definition(definition) => match definition.keyword {
                Keyword::Part | Keyword::Joint => "an object",
                Keyword::Gripper => "a robot",
                _ => {
                    self.check_definition(definition);
                    return None;
                }
            },
            StatementKind::Setting(_) => "a robot or a task",
            _ => "a strategy or a task",
        };
        self.report(error(codes::MISPLACED, format!("this belongs inside {home}"), self.span(statement.span)));
        None
    }

    fn check_kind_members(&mut self, kind: &ast::Kind) {
        for (index, (_, member)) in kind.members.iter().enumerate() {
            if let Some((_, first)) = kind.members[..index].iter().find(|(_, other)| other.text == member.text) {
                let what = format!("the name `{}`", member.text);
                self.report(duplicate(what, self.span(member.span), self.span(first.span)));
            }
        }
    }

    fn check_definition(&mut self, definition: &'db ast::Definition) {
        if definition.keyword == Keyword::Let && !definition.parameters.is_empty() {
            let refused = error(codes::MISPLACED, "`let` takes no parameters", self.span(definition.name.span));
            self.report(refused.help("only a `frame`, `region`, `constraint` or `strategy` does"));
        }
        let scope = self.stand_ins(&definition.parameters);
        let value = self.enter(scope, &definition.name, |this| this.definition(definition));
        self.keep(value);
    }

    fn check_strategy(&mut self, strategy: &'db ast::Strategy, in_root: bool) -> Option<Task> {
        let takes_parameters = !strategy.parameters.is_empty();
        if strategy.is_task && takes_parameters {
            let refused = error(codes::MISPLACED, "a task takes no parameters", self.span(strategy.name.span));
            self.report(refused.help("make it a `strategy`, and call that from a task"));
        }
        let is_planned = strategy.is_task && in_root && !takes_parameters;
        let mut expansion = if is_planned { Expansion::Full } else { Expansion::Once(HashSet::new()) };
        let scope = self.stand_ins(&strategy.parameters);
        let task = self.enter(scope, &strategy.name, |this| this.task(strategy, &mut expansion));
        let task = self.keep(task)?;
        // What a strategy can achieve depends on its caller's arguments, tolerance and earlier steps.
        if is_planned && !any_error(&self.scene.findings.diagnostics) {
            self.findings.diagnostics.extend(checks::feasibility(&self.scene.world, &task));
        } else if !is_planned {
            self.findings.diagnostics.extend(checks::schedule(&task));
        }
        is_planned.then_some(task)
    }
}
