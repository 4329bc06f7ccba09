//! Makes diagnostics point into a robot's files, and back at the line that names them.

use taskc_ir::{Diagnostic, Span};

use crate::assets;
use crate::db::{File, intern};
use crate::eval::Evaluator;
use crate::fault::Fault;

pub(super) const NAMED_HERE: &str = "the file is named here";

/// Errors inside a file also point at the line that names it.
pub(super) fn named_at(errors: &[Diagnostic], span: Span) -> Fault {
    Fault(errors.to_vec()).label(span, NAMED_HERE)
}

/// Lets spans point into `file` and into the files that it was expanded from, and passes on xacro's warnings.
pub(super) fn register_model_file(evaluator: &mut Evaluator, file: File) {
    let expansion = assets::expansion(evaluator.db, file);
    for &file in [file].iter().chain(&expansion.files) {
        intern(&mut evaluator.scene.to_mut().model_files, file);
    }
    evaluator.findings.diagnostics.extend_from_slice(&expansion.warnings);
}
