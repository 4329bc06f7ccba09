//! `taskc verify`

use std::path::Path;

use taskc_ir::Plan;

use super::{described, prepare};
use crate::args::Verify;
use crate::input::{self, Loader};
use crate::problem::{Problem, code};
use crate::progress::Progress;
use crate::report::Reporter;

pub fn run(args: &Verify, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    // The motion first, so that swapped arguments get a message about that.
    let plan = read_plan(&args.motion, loader)?;
    let program = prepare(&args.subject, loader, reporter)?;
    let planned = program.tasks.iter().map(|task| task.name.as_str()).find(|&name| name == plan.task);
    let task = input::task(&program, &args.subject.file, args.subject.task.as_deref().or(planned))?;

    let progress = Progress::new(None, reporter.is_for_people());
    progress.bar.set_message("verifying");
    let result = taskc_runtime::verify(&program.world, task, &plan);
    drop(progress);
    result.map_err(|failure| Problem::from_failure(failure, &program.sources))?;
    reporter.summarise(&format!("{} satisfies `{}`: {}", args.motion.display(), task.name, described(&plan)));
    Ok(())
}

fn read_plan(path: &Path, loader: &Loader) -> Result<Plan, Problem> {
    let source = loader.source(path)?;
    if !source.text.trim_start().starts_with('{') {
        return Err(Problem::input(code::DAMAGED, format!("`{}` is not a plan in JSON", source.path))
            .help("`taskc verify TASK PLAN` reads the JSON that `taskc plan` writes, not its CSV or YAML".to_owned()));
    }
    input::stored(source, "a plan")
}
