//! The query that checks one top-level statement.

use std::borrow::Cow;
use std::collections::HashSet;

use taskc_grammar::ast::{self, Keyword, Statement, StatementKind, StrategyWord};
use taskc_ir::{Diagnostic, Span, Task};

use crate::db::{Db, File};
use crate::eval::{Evaluator, SceneAccess, outline, scene};
use crate::fault::{any_error, error};
use crate::project::Item;
use crate::scene::{Findings, Scene};
use crate::strategy::{Expansion, lower};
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
    let is_planned = item.file(db) == root && is_task(statement);

    // What names no robot, object or frame stays valid when one is added. A hint may need them too.
    if !is_planned {
        let mut evaluator = Evaluator::new(db, root, Cow::Owned(Scene::empty(root)), item);
        evaluator.scene_access = SceneAccess::Withheld;
        let lowered = check_statement(&mut evaluator, statement, is_planned);
        if evaluator.scene_access == SceneAccess::Withheld && evaluator.findings.diagnostics.is_empty() {
            return CheckedItem::new(evaluator, lowered, is_planned);
        }
    }

    let mut evaluator = Evaluator::new(db, root, Cow::Borrowed(outline(db, root)), item);
    let lowered = check_statement(&mut evaluator, statement, is_planned);
    CheckedItem::new(evaluator, lowered, is_planned)
}

/// What the checks say of a task as a whole. Only they depend on where things are.
#[salsa::tracked]
pub(crate) fn feasibility<'db>(db: &'db dyn Db, root: File, item: Item<'db>) -> Vec<Diagnostic> {
    let Some(task) = &check_item(db, root, item).task else { return Vec::new() };
    let scene = scene(db, root);

    // Nothing can be proved from the geometry of a scene that is not the one that was meant.
    if scene.is_incomplete || any_error(&scene.findings.diagnostics) {
        checks::time_conflicts(task)
    } else {
        checks::feasibility(&scene.world, task)
    }
}

impl CheckedItem {
    fn new(evaluator: Evaluator, lowered: Option<Task>, is_planned: bool) -> Self {
        let mut checked = Self { work: evaluator.work(), findings: evaluator.findings, ..Self::default() };
        match lowered {
            Some(task) if is_planned => checked.task = Some(task),
            Some(strategy) => checked.unless_called = Some((strategy.span, checks::time_conflicts(&strategy))),
            None => {}
        }
        checked
    }
}

fn is_task(statement: &Statement) -> bool {
    let StatementKind::Strategy(strategy) = &statement.kind else { return false };
    strategy.word == StrategyWord::Task && strategy.parameters.is_empty()
}

/// Returns the lowered body of a strategy or task.
fn check_statement<'db>(evaluator: &mut Evaluator<'db>, statement: &'db Statement, is_planned: bool) -> Option<Task> {
    if let Some(home) = required_home(statement) {
        let message = format!("this belongs inside {home}");
        evaluator.report(error(codes::MISPLACED, message, evaluator.span(statement.span)));
        return None;
    }

    match &statement.kind {
        StatementKind::Strategy(strategy) => return check_strategy(evaluator, strategy, is_planned),
        StatementKind::Kind(kind) => evaluator.report_repeated(kind.members.iter().map(|(_, name)| name)),
        StatementKind::Definition(definition) => check_definition(evaluator, definition),
        StatementKind::Fact(fact) => {
            for parameter in &fact.parameters {
                check_fact_type(evaluator, &parameter.type_name);
            }
        }
        _ => {}
    }
    None
}

/// What a statement belongs inside, if it cannot stand at the top of a file.
fn required_home(statement: &Statement) -> Option<&'static str> {
    match &statement.kind {
        StatementKind::Strategy(_) | StatementKind::Kind(_) | StatementKind::Fact(_) => None,
        StatementKind::Definition(definition) => match definition.keyword {
            Keyword::Part | Keyword::Joint => Some("an object"),
            Keyword::Gripper => Some("a robot"),
            _ => None,
        },
        StatementKind::Mode(_) => Some("a task"),
        StatementKind::Setting(_) => Some("a robot, an object, a skill or a task"),
        StatementKind::Clause(_) | StatementKind::Choose(_) | StatementKind::Goal(_) => Some("a skill or a task"),
        _ => Some("a strategy or a task"),
    }
}

fn check_fact_type(evaluator: &mut Evaluator, name: &ast::Name) {
    match evaluator.stand_in(name) {
        Ok(Value::StandIn(StandIn::Object(_) | StandIn::Gripper | StandIn::Robot)) => {}
        Err(unknown) if !unknown.is_silent() => evaluator.findings.diagnostics.extend(unknown.0),
        _ => {
            let wrong =
                error(codes::TYPE, format!("a fact cannot be about a `{}`", name.text), evaluator.span(name.span));
            evaluator.report(wrong.help("its types are `Object`, `Gripper`, `Robot` or kinds"));
        }
    }
}

fn check_definition<'db>(evaluator: &mut Evaluator<'db>, definition: &'db ast::Definition) {
    if definition.keyword == Keyword::Let && !definition.parameters.is_empty() {
        let refused = error(codes::MISPLACED, "`let` takes no parameters", evaluator.span(definition.name.span));
        evaluator.report(refused.help("only a `frame`, `region`, `constraint` or `strategy` does"));
    }

    let scope = evaluator.stand_ins(&definition.parameters);
    let value = evaluator.enter_declaration(scope, &definition.name, |evaluator| evaluator.definition(definition));
    evaluator.or_report(value);
}

fn check_strategy<'db>(evaluator: &mut Evaluator<'db>, strategy: &'db ast::Strategy, is_planned: bool) -> Option<Task> {
    if strategy.word == StrategyWord::Task && !strategy.parameters.is_empty() {
        let refused = error(codes::MISPLACED, "a task takes no parameters", evaluator.span(strategy.name.span));
        evaluator.report(refused.help("make it a `strategy`, and call that from a task"));
        return None;
    }

    let mut expansion = if is_planned { Expansion::Full } else { Expansion::Once(HashSet::new()) };
    let scope = evaluator.stand_ins(&strategy.parameters);
    let task =
        evaluator.enter_declaration(scope, &strategy.name, |evaluator| lower(evaluator, strategy, &mut expansion));
    evaluator.or_report(task)
}
