//! `taskc verify`

use std::path::Path;

use taskc_ir::{Plan, Source};
use taskc_learn::Stage;

use super::{described, prepare};
use crate::args::Verify;
use crate::input::{self, Loader};
use crate::problem::{Problem, code};
use crate::progress::Progress;
use crate::recordings::RecordingFlags;
use crate::report::Reporter;
use crate::{replay, stand_in};

pub fn run(args: &Verify, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    // The motion first, so that swapped arguments get a message about that.
    let plan = match read_plan(&args.motion, loader)? {
        Ok(plan) => plan,
        Err(other) => return recording(args, other, loader, reporter),
    };
    if args.recordings != RecordingFlags::default() {
        return Err(Problem::call(code::WRONG_CALL, "the flags for recordings do not apply to a plan"));
    }
    let program = prepare(&args.subject, loader, reporter)?;
    let planned = program.tasks.iter().map(|task| task.name.as_str()).find(|&name| name == plan.task);
    let task = input::task(&program, &args.subject.file, args.subject.task.as_deref().or(planned))?;

    let progress = Progress::new(None, !reporter.is_json());
    progress.bar.set_message("verifying");
    let result = taskc_runtime::verify(&program.world, task, &plan);
    drop(progress);
    result.map_err(|failure| Problem::from_failure(failure, &program.sources))?;
    let warning = taskc_runtime::interpolation_warning(&program.world, task, &plan);
    reporter.report(warning.as_slice(), &program.sources);
    if plan.sightings.is_some() {
        let message = "this is the trace of a run, so the constraints and time bounds of arcs are not checked";
        reporter.report(&[taskc_ir::Diagnostic::warning(taskc_control::codes::TRACE, message)], &[]);
    }
    reporter.summarise(&format!("{} satisfies `{}`: {}", args.motion.display(), task.name, described(&plan)));
    Ok(())
}

/// A plan is JSON. Its exports are CSV or YAML, which must not be taken for recordings.
pub(super) fn read_plan(path: &Path, loader: &Loader) -> Result<Result<Plan, Source>, Problem> {
    let source = loader.source(path)?;
    if source.text.trim_start().starts_with('{') {
        return input::stored(source, "a plan").map(Ok);
    }
    let is_task = path.extension().is_some_and(|extension| extension == "task");
    let header = source.text.lines().next().unwrap_or_default();
    if is_task || source.text.contains("joint_names:") || header.split(',').any(|column| column.ends_with(".position"))
    {
        return Err(Problem::input(code::DAMAGED, format!("`{}` is not a plan in JSON, nor a recording", source.path))
            .help("`taskc verify TASK PLAN` reads the JSON that `taskc plan` writes, not its CSV or YAML".to_owned()));
    }
    Ok(Err(source))
}

fn recording(args: &Verify, source: Source, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    if args.subject.start.is_some() {
        return Err(Problem::call(code::WRONG_CALL, "`--start` is for plans: a recording has its own start"));
    }
    let takes = args.recordings.read_sources([Ok(source)], loader, reporter)?;
    let (path, take) = &takes[0];
    let opened = stand_in::open(&args.subject.file, args.subject.task.as_deref(), loader)?;
    let stage = Stage::new(&opened.program.world, take, &replay::parts(&opened, path, take)?);
    let passed = stage.verify(&opened.task).map_err(|fault| replay::problem(&fault, &opened, path, take))?;
    let nodes =
        passed.nodes.iter().map(|(name, sample)| format!("\n  `{name}` from {}", replay::moment(take, *sample)));
    reporter.summarise(&format!("{} satisfies `{}`{}", path.display(), opened.name, nodes.collect::<String>()));
    Ok(())
}
