//! Pictures of a task and its motion: one web page, an animated glTF, or the strategy graph in DOT.
//!
//! Everything that needs the language's meaning is worked out here, with the planner's own crates, so the page only
//! draws. A motion is shown as it is, right or wrong. Names from the user's files are never anything but text.

mod culprits;
mod diagram;
mod film;
mod glb;
mod glyphs;
mod handle;
mod margins;
mod page;
mod recorded;
mod shapes;
mod take;

use taskc_ir::{Condition, Constraint, Diagnostic, Plan, Program, Scalar, Source, Span, Task};
use taskc_runtime::NearMiss;

pub use diagram::dot;
pub use glb::glb;
pub use handle::bring_near;
pub use page::page;
pub use recorded::{Recorded, drawn_samples};

/// What to show.
pub struct Subject<'a> {
    pub program: &'a Program,
    pub task: &'a Task,
    pub motion: Motion<'a>,
    /// Why there is no plan, or why the motion does not satisfy the task.
    pub fault: Option<&'a Diagnostic>,
}

#[derive(Clone, Copy)]
pub enum Motion<'a> {
    /// Only the scene, at its start.
    None,
    /// Its joints must be those of the world.
    Plan(&'a Plan),
    NearMiss(&'a NearMiss),
    /// At least one.
    Recorded(&'a [Recorded]),
}

/// As it is written. An item of a list of joints is only a number there, so it gets its joint.
fn wording(program: &Program, constraint: &Constraint) -> String {
    let text = quote(&program.sources, constraint.span);
    match constraint.condition {
        Condition::Scalar { value: Scalar::Joint(joint), .. }
            if !text.contains(['=', '<', '>']) && !text.contains(" in ") =>
        {
            format!("{}: {text}", program.world.joint_name(joint))
        }
        _ => text,
    }
}

/// The source at `span`, on one line.
fn quote(sources: &[Source], span: Span) -> String {
    let text = sources.get(span.source as usize).and_then(|it| it.text.get(span.start as usize..span.end as usize));
    text.unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
}
