//! Lowers what happens along one arc.

use taskc_grammar::ast::{self, Expr, ExprKind, Line, LineKind, StatementKind};
use taskc_ir::{Action, Allowed, Arc, Branch, Constraint, Diagnostic, Dimension, Guide, Interval, Span};

use super::{Body, Expansion};
use crate::codes;
use crate::fault::{Checked, Fault, both, error};
use crate::scene::mounting;
use crate::value::Term;

/// The stack that a call takes, in levels of an expression. It also keeps calls from nesting more than 16 deep.
const CALL_DEPTH: usize = 20;

/// What the block of an arc that does `action` holds besides constraints.
pub(super) struct Extras<'a> {
    action: &'a ast::Action,
    allowed: Vec<Allowed>,
    guides: Vec<Guide>,
}

impl<'db> Body<'_, 'db> {
    fn eval(&mut self, expr: &'db Expr) -> Checked<Term> {
        self.evaluator.eval(expr)
    }

    /// `extras` collects the lines that only an arc may have.
    pub(super) fn constraints(&mut self, lines: &'db [Line], mut extras: Option<&mut Extras>) -> Vec<Constraint> {
        let mut constraints = Vec::new();
        for line in lines {
            let added = match (line.kind, &mut extras) {
                _ if line.broken => Err(Fault::SILENT),
                (LineKind::Constraint, _) => {
                    self.eval(&line.value).and_then(Term::constraint).map(|it| constraints.push(it))
                }
                (LineKind::Allow, Some(extras)) => {
                    self.evaluator.allowed(&line.value).map(|pairs| extras.allowed.extend(pairs))
                }
                (_, Some(extras)) => self.guide(line, extras.action).map(|guide| extras.guides.push(guide)),
                (kind, None) => {
                    let message = if kind == LineKind::Allow {
                        "only a motion can allow a contact"
                    } else {
                        "only a motion has guides"
                    };
                    let misplaced = error(codes::MISPLACED, message, self.evaluator.span(line.value.span));
                    Err(misplaced.help("move it to a step's `keep { }` or to an arc; an `allow` may also stand at the top of the file").into())
                }
            };
            self.keep(added);
        }
        constraints
    }

    /// Without `ends` the arc is only checked.
    pub(super) fn add_arc(&mut self, ends: Option<(usize, usize)>, step: &'db ast::Step, span: Span) {
        let mut extras = Extras { action: &step.action, allowed: Vec::new(), guides: Vec::new() };
        let constraints = self.constraints(&step.keep, Some(&mut extras));
        let Extras { allowed, guides, .. } = extras;
        let takes = self.duration(step);
        let takes = self.keep(takes).flatten();
        let action = self.action(&step.action);
        // An arc whose action has an error still gives the graph its shape.
        let action = self.keep(action).unwrap_or_else(|| match step.action {
            ast::Action::When { .. } => {
                let when = Constraint { condition: taskc_ir::Condition::All(Vec::new()), span };
                Action::Branch(Box::new(Branch { when, priority: 0 }))
            }
            _ => Action::Move,
        });
        self.graph.arcs.extend(ends.map(|(from, to)| Arc {
            from,
            to,
            action,
            constraints,
            allowed,
            guides,
            takes,
            span,
        }));
    }

    fn duration(&mut self, step: &'db ast::Step) -> Checked<Option<(Interval, Span)>> {
        let refuse = |takes: &Expr, why| Err(error(codes::MISPLACED, why, self.evaluator.span(takes.span)).into());
        let expr = match (&step.action, &step.takes) {
            (ast::Action::Wait(_), Some(takes)) => return refuse(takes, "`wait` has its duration already"),
            (ast::Action::When { .. }, Some(takes)) => return refuse(takes, "a conditional arc takes no time"),
            (ast::Action::Wait(expr), None) | (_, Some(expr)) => expr,
            (_, None) => return Ok(None),
        };
        let term = self.eval(expr)?;
        let duration = term.interval(Dimension::TIME)?;
        if duration.low < 0.0 {
            return Err(term.invalid("a duration cannot be negative").into());
        }
        Ok(Some((duration, term.span)))
    }

    fn action(&mut self, action: &'db ast::Action) -> Checked<Action> {
        Ok(match action {
            ast::Action::Move | ast::Action::Reach { .. } => Action::Move,
            ast::Action::Wait(_) => Action::Wait,
            ast::Action::Do(call) => self.call(call)?,
            ast::Action::Attach { object, to } => {
                let (object, to) = both(self.eval(object), self.eval(to))?;
                let (object, place) = both(object.object(), self.evaluator.place(&to))?;
                Action::Attach { object, to: mounting(place, to.span)?.0 }
            }
            ast::Action::Detach(object) => Action::Detach { object: self.eval(object)?.object()? },
            ast::Action::Open(gripper) => Action::Open { gripper: self.eval(gripper)?.gripper()? },
            ast::Action::Close { gripper, on } => {
                let on = on.as_ref().map(|object| self.eval(object)?.object()).transpose();
                let (gripper, on) = both(self.eval(gripper).and_then(|gripper| gripper.gripper()), on)?;
                Action::Close { gripper, on }
            }
            ast::Action::When { condition, priority } => {
                let priority = priority.as_ref().map_or(Ok(0), |priority| whole_number(&self.eval(priority)?));
                let (when, priority) = both(self.eval(condition).and_then(Term::constraint), priority)?;
                Action::Branch(Box::new(Branch { when, priority }))
            }
        })
    }

    fn call(&mut self, call: &'db Expr) -> Checked<Action> {
        let evaluator = &mut *self.evaluator;
        let (callee, arguments) = match &call.kind {
            ExprKind::Call(callee, arguments) => (&**callee, arguments.as_slice()),
            _ => (call, [].as_slice()),
        };
        let (span, callee_span) = (evaluator.span(call.span), evaluator.span(callee.span));
        let not_a_strategy = || error(codes::TYPE, "expected the name of a strategy after `do`", callee_span);
        let ExprKind::Name(name) = &callee.kind else { return Err(not_a_strategy().into()) };
        let item = evaluator.declared(name).ok_or_else(|| evaluator.unknown("strategy", name, callee_span, []))?;
        let StatementKind::Strategy(strategy) = &item.statement(evaluator.db).kind else {
            return Err(not_a_strategy().into());
        };
        if super::goal::has_goal(&strategy.block) {
            return Err(error(codes::MISPLACED, "a task with a goal cannot be called as a step", callee_span).into());
        }
        let is_setting = |it: &ast::Statement| matches!(it.kind, StatementKind::Setting(_) | StatementKind::Clause(_));
        if strategy.word == ast::StrategyWord::Task && strategy.block.iter().any(is_setting) {
            let unused = Diagnostic::warning(codes::NO_EFFECT, format!("the settings of `{name}` have no effect here"));
            evaluator.report(unused.label(span, "the calling task's settings hold"));
        }
        let scope = evaluator.apply(item, &strategy.parameters, arguments, span)?;
        let key = item.span(strategy.name.span);
        if matches!(self.expansion, Expansion::Once(done) if done.contains(&key)) {
            return Ok(Action::Move);
        }
        let expansion = &mut *self.expansion;
        let inner = evaluator.deeper(CALL_DEPTH, span, |evaluator| {
            evaluator.expand(scope, &strategy.name, span, |evaluator| evaluator.task(strategy, expansion))
        });
        if let Expansion::Once(done) = expansion {
            done.insert(key);
        }
        let count = *self.calls.entry(name).and_modify(|count| *count += 1).or_insert(1);
        Ok(Action::Call {
            name: if count == 1 { name.clone() } else { format!("{name}#{count}") },
            graph: inner?.graph,
        })
    }
}

fn whole_number(term: &Term) -> Checked<i64> {
    let number = term.number(Dimension::NONE)?;
    if number.fract().abs() > 0.0 || number.abs() > 1e15 {
        return Err(term.invalid("a priority is a whole number of at most 15 digits").into());
    }
    Ok(number as i64)
}
