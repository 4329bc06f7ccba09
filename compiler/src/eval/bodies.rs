//! The bodies that a value stands for, and `allow`.

use taskc_grammar::ast::{Expr, ExprKind};
use taskc_ir::{Allowed, BodyId, Diagnostic, Owner};

use super::Evaluator;
use crate::codes;
use crate::fault::{Checked, Fault, both, error};
use crate::value::{StandIn, Term, UNKNOWN, Value};

impl<'db> Evaluator<'db> {
    /// Empty for a link or object without a solid.
    pub(super) fn bodies(&self, term: &Term) -> Checked<Vec<BodyId>> {
        let bodies = self.scene.world.bodies.iter().enumerate();
        let owned = |owner| bodies.clone().filter(|(_, body)| body.owner == owner).map(|(index, _)| index).collect();
        Ok(match &term.value {
            Value::Link(frame) => bodies.filter(|(_, body)| body.frame == *frame).map(|(index, _)| index).collect(),
            Value::Object(object) if self.scene.lost_parts.contains(object) => return Err(Fault::SILENT),
            Value::Object(object) => owned(Owner::Object(*object)),
            Value::Robot(robot) => owned(Owner::Robot(*robot)),
            Value::Gripper(gripper) => self.scene.gripper_bodies(*gripper),
            Value::StandIn(stand_in) if *stand_in != StandIn::Region => vec![UNKNOWN],
            _ => return Err(term.mismatch("a link, an object, a gripper or a robot").into()),
        })
    }

    /// Two sets that have a body each, and none in common.
    pub(super) fn body_pair(&self, first: &Term, second: &Term) -> Checked<[Vec<BodyId>; 2]> {
        let solid = |term: &Term| match self.bodies(term)? {
            bodies if bodies.is_empty() => {
                Err(error(codes::NO_SOLID, "this has no solid to measure from", term.span).into())
            }
            bodies => Ok(bodies),
        };
        let (ours, theirs) = both(solid(first), solid(second))?;
        match ours.iter().find(|&body| *body != UNKNOWN && theirs.contains(body)) {
            Some(&shared) => {
                let message = format!("both sides include `{}`", self.scene.world.body_name(shared));
                Err(second.invalid(message).label(first.span, "").into())
            }
            None => Ok([ours, theirs]),
        }
    }

    /// The pairs that `allow contact(A, B)` names.
    pub fn allowed(&mut self, expr: &'db Expr) -> Checked<Vec<Allowed>> {
        let span = self.span(expr.span);
        let arguments = match &expr.kind {
            ExprKind::Call(callee, arguments) if matches!(&callee.kind, ExprKind::Name(name) if name == "contact") => {
                self.bind("contact", &["a", "b"], arguments, span)?
            }
            _ => return Err(error(codes::TYPE, "expected `contact(A, B)` after `allow`", span).into()),
        };
        let (ours, theirs) = both(self.bodies(arguments.need("a")?), self.bodies(arguments.need("b")?))?;
        let pairs = ours.iter().flat_map(|&a| theirs.iter().map(move |&b| [a.min(b), a.max(b)]));
        let mut pairs: Vec<_> = pairs.filter(|[a, b]| a != b || *a == UNKNOWN).collect();
        pairs.sort_unstable();
        pairs.dedup();
        self.spend(pairs.len() / 8, span)?;
        if pairs.is_empty() {
            let why = if ours.is_empty() || theirs.is_empty() { "one side has no solid" } else { "both are one body" };
            self.report(Diagnostic::warning(codes::NO_EFFECT, "this `allow` has no effect").label(span, why));
        }
        Ok(pairs.into_iter().map(|bodies| Allowed { bodies, span }).collect())
    }
}
