//! The bodies that a value stands for, and `allow`.

use std::borrow::Cow;

use taskc_grammar::ast::{Expr, ExprKind};
use taskc_ir::{Allowed, Body, BodyId, Diagnostic, Owner, Part};

use super::{Evaluator, declare};
use crate::codes;
use crate::fault::{Checked, Fault, both, error};
use crate::value::{StandIn, Term, UNKNOWN, Value};

/// So many allowed pairs cost one unit of work.
const PAIRS_PER_UNIT: usize = 8;

impl<'db> Evaluator<'db> {
    /// Empty for a link or object without a solid.
    pub(super) fn bodies(&self, term: &Term) -> Checked<Vec<BodyId>> {
        Ok(match &term.value {
            Value::Link(frame) => self.bodies_where(|body| body.frame == *frame),
            Value::Object(object) if self.scene.objects_with_faulty_parts.contains(object) => {
                return Err(Fault::SILENT);
            }
            Value::Object(object) => self.bodies_where(|body| body.owner == Owner::Object(*object)),
            Value::Robot(robot) => self.bodies_where(|body| body.owner == Owner::Robot(*robot)),
            Value::Gripper(gripper) => self.scene.gripper_bodies(*gripper),
            Value::StandIn(stand_in) if *stand_in != StandIn::Region => vec![UNKNOWN],
            _ => return Err(term.mismatch("a link, an object, a gripper or a robot").into()),
        })
    }

    fn bodies_where(&self, is_wanted: impl Fn(&Body) -> bool) -> Vec<BodyId> {
        let bodies = &self.scene.world.bodies;
        (0..bodies.len()).filter(|&index| is_wanted(&bodies[index])).collect()
    }

    /// The outline lacks these, so asking for them makes a query depend on the whole scene.
    pub(super) fn parts_of(&self, body: BodyId) -> &[Part] {
        let whole = match &self.scene {
            Cow::Owned(under_construction) => under_construction,
            Cow::Borrowed(_) => declare::scene(self.db, self.root),
        };
        &whole.world.bodies[body].parts
    }

    /// Two sets that have a body each, and none in common.
    pub(super) fn body_pair(&self, first: &Term, second: &Term) -> Checked<[Vec<BodyId>; 2]> {
        let some_bodies = |term: &Term| {
            let bodies = self.bodies(term)?;
            if bodies.is_empty() {
                return Err(error(codes::NO_SOLID, "this has no solid to measure from", term.span).into());
            }
            Ok(bodies)
        };
        let (of_first, of_second) = both(some_bodies(first), some_bodies(second))?;

        if let Some(&shared) = of_first.iter().find(|&body| *body != UNKNOWN && of_second.contains(body)) {
            let message = format!("both sides include `{}`", self.scene.world.body_name(shared));
            return Err(second.invalid(message).label(first.span, "").into());
        }
        Ok([of_first, of_second])
    }

    /// The pairs that `allow contact(A, B)` names.
    pub fn allowed_pairs(&mut self, expr: &'db Expr) -> Checked<Vec<Allowed>> {
        let span = self.span(expr.span);
        let arguments = match &expr.kind {
            ExprKind::Call(callee, arguments) if matches!(&callee.kind, ExprKind::Name(name) if name == "contact") => {
                self.bind("contact", &["a", "b"], arguments, span)?
            }
            _ => return Err(error(codes::TYPE, "expected `contact(A, B)` after `allow`", span).into()),
        };
        let (of_a, of_b) = both(self.bodies(arguments.need("a")?), self.bodies(arguments.need("b")?))?;

        let mut pairs = Vec::new();
        for &a in &of_a {
            // Two stand-ins may well be two bodies.
            pairs.extend(of_b.iter().filter(|&&b| a != b || a == UNKNOWN).map(|&b| [a.min(b), a.max(b)]));
        }
        pairs.sort_unstable();
        pairs.dedup();
        self.spend(pairs.len() / PAIRS_PER_UNIT, span)?;

        if pairs.is_empty() {
            let why = if of_a.is_empty() || of_b.is_empty() { "one side has no solid" } else { "both are one body" };
            self.report(Diagnostic::warning(codes::NO_EFFECT, "this `allow` has no effect").label(span, why));
        }
        Ok(pairs.into_iter().map(|bodies| Allowed { bodies, span }).collect())
    }
}
