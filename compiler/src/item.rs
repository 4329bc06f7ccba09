//! The query that checks one top-level statement.

use std::borrow::Cow;
use std::collections::HashSet;

use taskc_grammar::ast::{self, Keyword, Statement, StatementKind, StrategyWord};
use taskc_ir::{Diagnostic, Span, Task};

use crate::db::{Db, File};
use crate::eval::{Evaluator, Findings};
use crate::fault::{any_error, error};
use crate::project::Item;
use crate::scene::{Scene, outline, scene};
use crate::strategy::Expansion;
use crate::value::{StandIn, Value};
use crate::{checks, codes};

#[derive(Debug, Default, PartialEq)]
pub(crate) struct CheckedItem {
    /// For a task of the root file that has no error.
    pub task: Option<Task>,
    pub findings: Findings,
    /// The name of a strategy, and faults that count only if nothing calls it: a caller's check knows more.
    pub unless_called: Option<(Span, Vec<Diagnostic>)>,
    pub work: usize,
}

/// For the items that are no part of the scene.
#[salsa::tracked]
pub(crate) fn check_item<'db>(db: &'db dyn Db, root: File, item: Item<'db>) -> CheckedItem {
    let statement = item.statement(db);
    if statement.broken {
        return CheckedItem::default();
    }
    let is_planned = item.file(db) == root
        && matches!(&statement.kind, StatementKind::Strategy(it) if it.word == StrategyWord::Task && it.parameters.is_empty());
    let check = |scene: Cow<'db, Scene>, lacks_scene| {
        let mut evaluator = Evaluator::new(db, root, scene, item);
        evaluator.lacks_scene = lacks_scene;
        (evaluator.check_statement(statement, is_planned), evaluator)
    };
    // What names no robot, object or frame stays valid when one is added. A hint may need them too.
    let alone = (!is_planned).then(|| check(Cow::Owned(Scene::empty(root)), Some(false)));
    let (lowered, evaluator) = alone
        .filter(|(_, it)| it.lacks_scene == Some(false) && it.findings.diagnostics.is_empty())
        .unwrap_or_else(|| check(Cow::Borrowed(outline(db, root)), None));
    let mut checked = CheckedItem { work: evaluator.work(), findings: evaluator.findings, ..CheckedItem::default() };
    match lowered {
        Some(task) if is_planned => checked.task = Some(task),
        Some(strategy) => checked.unless_called = Some((strategy.span, checks::schedule(&strategy))),
        None => {}
    }
    checked
}

/// What the checks say of a task as a whole. Only they depend on where things are.
#[salsa::tracked]
pub(crate) fn feasibility<'db>(db: &'db dyn Db, root: File, item: Item<'db>) -> Vec<Diagnostic> {
    let Some(task) = &check_item(db, root, item).task else { return Vec::new() };
    let scene = scene(db, root);
    if scene.lost_settings || any_error(&scene.findings.diagnostics) {
        checks::schedule(task)
    } else {
        checks::feasibility(&scene.world, task)
    }
}

impl<'db> Evaluator<'db> {
    /// Gives the lowered body of a strategy or task.
    fn check_statement(&mut self, statement: &'db Statement, is_planned: bool) -> Option<Task> {
        let home = match &statement.kind {
            StatementKind::Strategy(strategy) => return self.check_strategy(strategy, is_planned),
            StatementKind::Kind(kind) => {
                self.report_repeated(kind.members.iter().map(|(_, name)| name));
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
            StatementKind::Fact(fact) => {
                fact.parameters.iter().for_each(|parameter| self.check_fact_type(&parameter.type_name));
                return None;
            }
            StatementKind::Mode(_) => "a task",
            StatementKind::Setting(_) => "a robot, an object, a skill or a task",
            StatementKind::Clause(_) | StatementKind::Choose(_) | StatementKind::Goal(_) => "a skill or a task",
            _ => "a strategy or a task",
        };
        self.report(error(codes::MISPLACED, format!("this belongs inside {home}"), self.span(statement.span)));
        None
    }

    fn check_fact_type(&mut self, name: &ast::Name) {
        let stand_in = self.stand_in(name);
        let is_thing =
            |value: &Value| matches!(value, Value::StandIn(StandIn::Object(_) | StandIn::Gripper | StandIn::Robot));
        let is_known = !matches!(&stand_in, Err(fault) if !fault.0.is_empty());
        if self.keep(stand_in).is_none_or(|value| !is_thing(&value)) && is_known {
            let wrong = error(codes::TYPE, format!("a fact cannot be about a `{}`", name.text), self.span(name.span));
            self.report(wrong.help("its types are `Object`, `Gripper`, `Robot` or kinds"));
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

    fn check_strategy(&mut self, strategy: &'db ast::Strategy, is_planned: bool) -> Option<Task> {
        if strategy.word == StrategyWord::Task && !strategy.parameters.is_empty() {
            let refused = error(codes::MISPLACED, "a task takes no parameters", self.span(strategy.name.span));
            self.report(refused.help("make it a `strategy`, and call that from a task"));
            return None;
        }
        let mut expansion = if is_planned { Expansion::Full } else { Expansion::Once(HashSet::new()) };
        let scope = self.stand_ins(&strategy.parameters);
        let task = self.enter(scope, &strategy.name, |this| this.task(strategy, &mut expansion));
        self.keep(task)
    }
}
