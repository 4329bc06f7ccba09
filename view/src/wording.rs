//! The user's own source, as labels.

use taskc_ir::{Condition, Constraint, Program, Scalar, Source, Span};

/// As it is written. An item of a list of joints is only a number there, so it gets its joint.
pub fn wording(program: &Program, constraint: &Constraint) -> String {
    let text = quote(&program.sources, constraint.span);
    let is_comparison = text.contains(['=', '<', '>']) || text.contains(" in ");
    match constraint.condition {
        Condition::Scalar { value: Scalar::Joint(joint), .. } if !is_comparison => {
            format!("{}: {text}", program.world.joint_name(joint))
        }
        _ => text,
    }
}

/// The source at `span`, on one line.
pub fn quote(sources: &[Source], span: Span) -> String {
    let text = sources.get(span.source as usize).and_then(|it| it.text.get(span.start as usize..span.end as usize));
    text.unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
}
