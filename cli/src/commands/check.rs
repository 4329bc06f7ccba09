//! `taskc check`

use std::collections::HashSet;

use super::counted;
use crate::args::Check;
use crate::input::Loader;
use crate::output;
use crate::problem::{Problem, Status};
use crate::report::{Reporter, json_lines};

pub fn run(args: &Check, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    let (mut failed, mut seen) = (0, HashSet::new());
    for file in &args.files {
        let (mut diagnostics, sources) = match loader.program(file) {
            Ok((program, warnings)) => (warnings, program.sources),
            Err(problem) => {
                failed += 1;
                (problem.diagnostics, problem.sources)
            }
        };
        // A fault in a file that several import is one fault.
        diagnostics.retain(|diagnostic| seen.insert(json_lines(std::slice::from_ref(diagnostic), &sources)));
        if reporter.is_json() {
            output::print(&json_lines(&diagnostics, &sources))?;
        } else {
            reporter.report(&diagnostics, &sources);
        }
    }
    if failed > 0 && args.files.len() > 1 {
        reporter.summarise(&format!("errors in {failed} of {}", counted(args.files.len(), "file")));
    }
    if failed > 0 { Err(Problem::reported(Status::BadInput)) } else { Ok(()) }
}
