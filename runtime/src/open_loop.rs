//! What a plan that is fixed in advance cannot answer for.

use taskc_ir::{Diagnostic, Task, World};
use taskc_verify::codes;

pub(crate) fn refuse(world: &World, task: &Task) -> Result<(), Diagnostic> {
    let of_joint = world.timed_joint().map(|joint| ("a world that moves", joint.span, "this moves with time"));
    let Some((what, span, label)) = of_joint.or(task.running.modes.first().map(|it| ("modes", it.span, "a mode")))
    else {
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
