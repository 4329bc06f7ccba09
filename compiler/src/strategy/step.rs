//! Lowers what happens along one arc.

use taskc_grammar::ast::{self, Expr, ExprKind, Statement, StatementKind, StrategyWord};
use taskc_ir::{Action, Arc, Branch, Constraint, Diagnostic, Dimension, Interval, Span};

use super::body::{Body, Expansion, has_goal};
use super::lines::add_to_arc;
use crate::codes;
use crate::eval::{Evaluator, split_call};
use crate::fault::{Checked, both, error};
use crate::project::Item;
use crate::scene::Mount;
use crate::value::{Term, truth};

/// The stack that a call takes, in levels of an expression. It also keeps calls from nesting more than 16 deep.
const CALL_DEPTH: usize = 20;
/// Up to this, an `f64` holds every whole number exactly.
const LARGEST_PRIORITY: f64 = 1e15;

/// The arc's ends are for the caller to set.
pub(super) fn lower_step<'db>(body: &mut Body<'_, 'db>, step: &'db ast::Step, span: Span) -> Arc {
    let mut arc = Arc::plain(0, 0, Action::Move, span);
    for line in &step.keep {
        let added = add_to_arc(body.evaluator, line, &step.action, &mut arc);
        body.or_reject(added);
    }

    let takes = duration(body.evaluator, step);
    arc.takes = body.or_reject(takes).flatten();

    let action = action(body, &step.action);
    if let Some(action) = body.or_reject(action) {
        arc.action = action;
    } else if let ast::Action::When { .. } = step.action {
        // In spite of its error it stays conditional, so that the graph's structure is not blamed too.
        let when = Constraint { condition: truth(true), span };
        arc.action = Action::Branch(Box::new(Branch { when, priority: 0 }));
    }
    arc
}

fn duration<'db>(evaluator: &mut Evaluator<'db>, step: &'db ast::Step) -> Checked<Option<(Interval, Span)>> {
    let refuse = |takes: &Expr, why| Err(error(codes::MISPLACED, why, evaluator.span(takes.span)).into());
    let expr = match (&step.action, &step.takes) {
        (ast::Action::Wait(_), Some(takes)) => return refuse(takes, "`wait` has its duration already"),
        (ast::Action::When { .. }, Some(takes)) => return refuse(takes, "a conditional arc takes no time"),
        (ast::Action::Wait(expr), None) | (_, Some(expr)) => expr,
        (_, None) => return Ok(None),
    };

    let term = evaluator.eval(expr)?;
    let duration = term.interval(Dimension::TIME)?;
    if duration.low < 0.0 {
        return Err(term.invalid("a duration cannot be negative").into());
    }
    Ok(Some((duration, term.span)))
}

fn action<'db>(body: &mut Body<'_, 'db>, action: &'db ast::Action) -> Checked<Action> {
    let evaluator = &mut *body.evaluator;
    Ok(match action {
        ast::Action::Move | ast::Action::Reach { .. } => Action::Move,
        ast::Action::Wait(_) => Action::Wait,
        ast::Action::Do(expr) => call(body, expr)?,
        ast::Action::Attach { object, to } => {
            let (object, to) = both(evaluator.eval(object), evaluator.eval(to))?;
            let (object, place) = both(object.object(), evaluator.place(&to))?;
            Action::Attach { object, to: Mount::at(place, to.span)?.parent }
        }
        ast::Action::Detach(object) => Action::Detach { object: evaluator.eval(object)?.object()? },
        ast::Action::Open(gripper) => Action::Open { gripper: evaluator.eval(gripper)?.gripper()? },
        ast::Action::Close { gripper, on } => {
            let on = on.as_ref().map(|object| evaluator.eval(object)?.object()).transpose();
            let gripper = evaluator.eval(gripper).and_then(|gripper| gripper.gripper());
            let (gripper, on) = both(gripper, on)?;
            Action::Close { gripper, on }
        }
        ast::Action::When { condition, priority } => {
            let priority = priority.as_ref().map_or(Ok(0), |priority| whole_number(&evaluator.eval(priority)?));
            let when = evaluator.eval(condition).and_then(Term::constraint);
            let (when, priority) = both(when, priority)?;
            Action::Branch(Box::new(Branch { when, priority }))
        }
    })
}

fn whole_number(term: &Term) -> Checked<i64> {
    let number = term.number(Dimension::NONE)?;
    if number.fract().abs() > 0.0 || number.abs() > LARGEST_PRIORITY {
        return Err(term.invalid("a priority is a whole number of at most 15 digits").into());
    }
    Ok(number as i64)
}

fn call<'db>(body: &mut Body<'_, 'db>, expr: &'db Expr) -> Checked<Action> {
    let evaluator = &mut *body.evaluator;
    let span = evaluator.span(expr.span);
    let (callee, arguments) = split_call(expr);
    let (item, strategy) = find_strategy(evaluator, callee)?;
    let name = &strategy.name.text;

    let is_setting =
        |statement: &Statement| matches!(statement.kind, StatementKind::Setting(_) | StatementKind::Clause(_));
    if strategy.word == StrategyWord::Task && strategy.block.iter().any(is_setting) {
        let unused = Diagnostic::warning(codes::NO_EFFECT, format!("the settings of `{name}` have no effect here"));
        evaluator.report(unused.label(span, "the calling task's settings hold"));
    }

    let scope = evaluator.call_scope(item, &strategy.parameters, arguments, span)?;
    let name_span = item.span(strategy.name.span);
    let expansion = &mut *body.expansion;
    if matches!(expansion, Expansion::Once(expanded) if expanded.contains(&name_span)) {
        return Ok(Action::Move);
    }
    let lowered = evaluator.nested(CALL_DEPTH, span, |evaluator| {
        evaluator.expand_call(scope, &strategy.name, span, |evaluator| super::lower(evaluator, strategy, expansion))
    });
    if let Expansion::Once(expanded) = expansion {
        expanded.insert(name_span);
    }

    let count = body.call_counts.entry(name).or_insert(0);
    *count += 1;
    let name = if *count == 1 { name.clone() } else { format!("{name}#{count}") };
    Ok(Action::Call { name, graph: lowered?.graph })
}

fn find_strategy<'db>(evaluator: &Evaluator<'db>, callee: &Expr) -> Checked<(Item<'db>, &'db ast::Strategy)> {
    let span = evaluator.span(callee.span);
    let not_a_strategy = || Err(error(codes::TYPE, "expected the name of a strategy after `do`", span).into());

    let ExprKind::Name(name) = &callee.kind else { return not_a_strategy() };
    let item = evaluator.declared(name).ok_or_else(|| evaluator.unknown_name("strategy", name, span, []))?;
    let StatementKind::Strategy(strategy) = &item.statement(evaluator.db).kind else { return not_a_strategy() };
    if has_goal(&strategy.block) {
        return Err(error(codes::MISPLACED, "a task with a goal cannot be called as a step", span).into());
    }
    Ok((item, strategy))
}
