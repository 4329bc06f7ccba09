//! What a failure points at.

use taskc_ir::{BodyId, Diagnostic, Label, Span, World};

#[derive(Clone, Copy)]
pub struct Culprits<'a>(&'a [Label]);

impl<'a> Culprits<'a> {
    pub fn of(fault: Option<&'a Diagnostic>) -> Self {
        Self(fault.map_or(&[], |fault| &fault.labels))
    }

    /// Whether it names the node or arc at `span`.
    pub fn names(self, span: Span) -> bool {
        self.0.iter().any(|label| label.span == span)
    }

    /// Whether it names the constraint at `span`, a part of it, or the line that it is a part of.
    pub fn has_constraint(self, span: Span, is_step: impl Fn(Span) -> bool) -> bool {
        let contains = |outer: Span, inner: Span| {
            outer.source == inner.source && outer.start <= inner.start && inner.end <= outer.end
        };
        self.0.iter().any(|label| contains(span, label.span) || contains(label.span, span) && !is_step(label.span))
    }

    /// Whether it names the body, or the joint that moves it.
    pub fn has_body(self, world: &World, body: BodyId) -> bool {
        let motion = world.frames[world.bodies[body].frame].motion;
        self.has_item(world.bodies[body].span, world.body_name(body))
            || motion.is_some_and(|it| self.has_item(world.joints[it.joint].span, &world.joint_name(it.joint)))
    }

    /// Robots of one URDF share their spans, so a label that begins with a name must have this one.
    fn has_item(self, span: Span, name: &str) -> bool {
        let names_another =
            |label: &Label| label.message.starts_with('`') && !label.message.contains(&format!("`{name}`"));
        self.0.iter().any(|label| label.span == span && !names_another(label))
    }
}
