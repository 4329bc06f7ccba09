//! Lowers `guide` and `follow` lines.

use taskc_grammar::ast::{self, Line, LineKind};
use taskc_ir::Guide;

use super::Body;
use crate::checks::{is_about_posture, leaves};
use crate::codes;
use crate::fault::{Checked, error};
use crate::value::Term;

impl<'db> Body<'_, 'db> {
    pub(super) fn guide(&mut self, line: &'db Line, action: &ast::Action) -> Checked<Guide> {
        let constraint = self.evaluator.eval(&line.value).and_then(Term::constraint)?;
        let is_followed = line.kind == LineKind::Follow;
        let refusal = match action {
            ast::Action::Move | ast::Action::Reach { .. } => None,
            ast::Action::Do(_) => is_followed.then_some("a call may make many motions, so it cannot follow one path"),
            _ => Some("only a motion or a call can be guided"),
        };
        if let Some(message) = refusal {
            let misplaced = error(codes::MISPLACED, message, constraint.span);
            return Err(misplaced
                .help("move it to the `keep { }` of a `reach`, or to the block of a plain arc")
                .into());
        }
        if !leaves(&constraint).into_iter().all(is_about_posture) {
            let wrong = error(codes::TYPE, "a guide cannot read times, velocities or forces", constraint.span);
            return Err(wrong.help("a guide says where a path leads; write this as a constraint of its own").into());
        }
        Ok(Guide { constraint, is_followed })
    }
}
