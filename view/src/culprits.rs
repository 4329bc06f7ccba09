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
        let holds = |outer: Span, inner: Span| {
            outer.source == inner.source && outer.start <= inner.start && inner.end <= outer.end
        };
        self.0.iter().any(|label| holds(span, label.span) || holds(label.span, span) && !is_step(label.span))
    }

    /// Whether it names the body, or the joint that moves it. Robots of one URDF share their spans, so names decide.
    pub fn has_body(self, world: &World, body: BodyId) -> bool {
        let joint = world.frames[world.bodies[body].frame].motion.map(|motion| motion.joint);
        let joint = joint.map(|joint| (world.joints[joint].span, world.joint_name(joint)));
        [(world.bodies[body].span, world.body_name(body).to_owned())].into_iter().chain(joint).any(|(span, name)| {
            let is_other =
                |label: &Label| label.message.starts_with('`') && !label.message.contains(&format!("`{name}`"));
            self.0.iter().any(|label| label.span == span && !is_other(label))
        })
    }
}
