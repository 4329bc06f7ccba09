//! What a plan that is fixed in advance cannot answer for.

use taskc_ir::{Diagnostic, Task, World};
use taskc_verify::codes;

/// Fails for a task that only controllers can carry out.
pub(crate) fn refuse(world: &World, task: &Task) -> Result<(), Diagnostic> {
    let (what, span, label) = if let Some(joint) = world.timed_joint() {
        ("a world that moves", joint.span, "this moves with time")
    } else if let Some(mode) = task.running.modes.first() {
        ("modes", mode.span, "a mode")
    } else {
        return Ok(());
    };

    Err(Diagnostic::error(codes::NEEDS_RUN, format!("a fixed trajectory cannot serve a task with {what}"))
        .label(span, label)
        .help("`taskc run` plans controllers for it, and `-o` records their motion"))
}

/// The warning for a task whose disturbances nothing will carry out.
pub fn undisturbed(task: &Task) -> Option<Diagnostic> {
    let warning = Diagnostic::warning(codes::NOT_DISTURBED, "only a built-in simulator carries out disturbances");
    Some(warning.label(task.running.disturbances.first()?.span, "this has no effect here"))
}
