//! Lowers the lines of a block of constraints. Those of an arc may also be `allow`, `guide` and `follow`.

use taskc_grammar::ast::{self, Line, LineKind};
use taskc_ir::{Arc, Constraint, Guide};

use super::body::Body;
use crate::codes;
use crate::eval::Evaluator;
use crate::fault::{Checked, Fault, error};
use crate::inspect::{is_about_posture, leaves};
use crate::value::Conjunction;

pub(super) fn node_constraints<'db>(body: &mut Body<'_, 'db>, lines: &'db [Line]) -> Vec<Constraint> {
    let mut constraints = Vec::new();
    for line in lines {
        let constraint =
            check_plain(body.evaluator, line).and_then(|()| body.evaluator.eval(&line.value)?.constraint());
        constraints.extend(body.or_reject(constraint));
    }
    constraints
}

/// The lines of a goal or a mode, which may state facts too.
pub(super) fn facts_and_constraints<'db>(
    body: &mut Body<'_, 'db>,
    lines: impl IntoIterator<Item = &'db Line>,
) -> Conjunction {
    let mut values = Vec::new();
    for line in lines {
        match check_plain(body.evaluator, line) {
            Ok(()) => values.push(&line.value),
            Err(fault) => body.reject(fault),
        }
    }
    body.conjunction(values.into_iter())
}

/// Fails if the line has a syntax error, or is one that only an arc may have.
fn check_plain(evaluator: &Evaluator, line: &Line) -> Checked<()> {
    let message = match line.kind {
        _ if line.broken => return Err(Fault::SILENT),
        LineKind::Constraint => return Ok(()),
        LineKind::Allow => "only a motion can allow a contact",
        LineKind::Guide | LineKind::Follow => "only a motion has guides",
    };
    let help = "move it to a step's `keep { }` or to an arc; an `allow` may also stand at the top of the file";
    Err(error(codes::MISPLACED, message, evaluator.span(line.value.span)).help(help).into())
}

/// Adds a line to the arc that does `action`.
pub(super) fn add_to_arc<'db>(
    evaluator: &mut Evaluator<'db>,
    line: &'db Line,
    action: &ast::Action,
    arc: &mut Arc,
) -> Checked<()> {
    match line.kind {
        _ if line.broken => return Err(Fault::SILENT),
        LineKind::Constraint => arc.constraints.push(evaluator.eval(&line.value)?.constraint()?),
        LineKind::Allow => arc.allowed.extend(evaluator.allowed_pairs(&line.value)?),
        LineKind::Guide | LineKind::Follow => arc.guides.push(guide(evaluator, line, action)?),
    }
    Ok(())
}

fn guide<'db>(evaluator: &mut Evaluator<'db>, line: &'db Line, action: &ast::Action) -> Checked<Guide> {
    let constraint = evaluator.eval(&line.value)?.constraint()?;
    let is_followed = line.kind == LineKind::Follow;

    let refusal = match action {
        ast::Action::Do(_) if is_followed => Some("a call may make many motions, so it cannot follow one path"),
        ast::Action::Move | ast::Action::Reach { .. } | ast::Action::Do(_) => None,
        _ => Some("only a motion or a call can be guided"),
    };
    if let Some(message) = refusal {
        let help = "move it to the `keep { }` of a `reach`, or to the block of a plain arc";
        return Err(error(codes::MISPLACED, message, constraint.span).help(help).into());
    }

    if !leaves(&constraint).into_iter().all(is_about_posture) {
        let wrong = error(codes::TYPE, "a guide cannot read times, velocities or forces", constraint.span);
        return Err(wrong.help("a guide says where a path leads; write this as a constraint of its own").into());
    }
    Ok(Guide { constraint, is_followed })
}
