//! One module a command, and the steps that they share.

pub mod bench;
pub mod build;
pub mod check;
pub mod completions;
pub mod exchange;
pub mod explain;
pub mod fmt;
pub mod learn;
pub mod lsp;
pub mod new;
pub mod plan;
pub mod run;
pub mod schema;
pub mod verify;
pub mod view;

use taskc_ir::{Plan, Program};

use crate::args::Subject;
use crate::input::Loader;
use crate::problem::{Problem, code};
use crate::report::Reporter;

/// Loads the file, reports its warnings and applies `--start`.
fn prepare(subject: &Subject, loader: &Loader, reporter: Reporter) -> Result<Program, Problem> {
    let (mut program, warnings) = loader.program(&subject.file)?;
    reporter.report(&warnings, &program.sources);
    if let Some(state) = &subject.start {
        let warnings = crate::start::set(&mut program, state, loader)?;
        reporter.report(&warnings, &program.sources);
    }
    Ok(program)
}

fn instruction_set() -> Result<&'static str, Problem> {
    taskc_runtime::instruction_set().map_err(|message| Problem::call(code::WRONG_CALL, message))
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn described(plan: &Plan) -> String {
    let samples = plan.segments.iter().map(|segment| segment.trajectory.t.len()).sum();
    let (joints, samples) = (counted(plan.joints.len(), "joint"), counted(samples, "sample"));
    let motion = format!("{:.2} s of motion, {joints}, {samples}", plan.duration());
    match plan.segments.len() {
        1 => motion,
        count => format!("up to {motion} in {count} segments"),
    }
}
