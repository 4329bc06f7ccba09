//! `taskc view`

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ValueEnum};
use taskc_ir::{Graph, Program, Source, Task};
use taskc_runtime::{FailureKind, Options, Planner};
use taskc_view::{Motion, Subject};

use super::instruction_set;
use super::verify::read_plan;
use crate::input::{self, Loader};
use crate::problem::{Problem, Status, code};
use crate::progress::Progress;
use crate::recordings::RecordingFlags;
use crate::report::Reporter;
use crate::{args, output, overlay, stand_in};

/// How long to look for the nearest attempt at a task that the compiler has proved impossible.
const HOPELESS: Duration = Duration::from_millis(300);

#[derive(Args)]
pub struct View {
    #[command(flatten)]
    subject: args::Subject,
    /// A plan in JSON, or recordings [default: plan the task]
    #[arg(value_name = "MOTION", conflicts_with_all = ["seed", "timeout", "rate", "optimize", "threads", "speed"])]
    motions: Vec<PathBuf>,
    #[command(flatten)]
    planning: args::Planning,
    /// Where to write the picture [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The picture's format [default: by the extension of -o, else html]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    #[command(flatten)]
    recordings: RecordingFlags,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// One page that works offline
    #[value(alias = "htm")]
    Html,
    /// Animated binary glTF
    Glb,
    /// The strategy graph, for Graphviz
    #[value(alias = "gv")]
    Dot,
}

fn format_of(file: Option<&Path>) -> Result<Format, Problem> {
    let Some(extension) = file.and_then(Path::extension).map(|it| it.to_string_lossy()) else {
        return Ok(Format::Html);
    };
    Format::from_str(&extension, true).map_err(|_| {
        Problem::call(code::WRONG_CALL, format!("there is no picture with the extension `.{extension}`"))
            .help("use `.html`, `.glb` or `.dot`, or name one with `--format`".to_owned())
    })
}

/// Stands in for the task of a file that has only a scene.
fn idle(file: &Path) -> Task {
    Task::new(file.file_stem().unwrap_or_default().to_string_lossy().into(), Graph::new(Default::default()))
}

/// The picture is written even if the task fails, since that is when it helps most.
pub fn run(args: &View, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    instruction_set()?;
    let file = output::named_file(args.output.as_deref());
    let format = args.format.map_or_else(|| format_of(file), Ok)?;
    let (mut plans, mut takes) = (Vec::new(), Vec::new());
    for path in &args.motions {
        match read_plan(path, loader)? {
            Ok(plan) => plans.push(plan),
            Err(source) => takes.push(source),
        }
    }
    if !plans.is_empty() && args.motions.len() > 1 {
        return Err(Problem::call(code::WRONG_CALL, "a picture shows one plan, or any number of recordings"));
    }
    if !takes.is_empty() {
        return recordings(args, takes, format, loader, reporter);
    }
    if args.recordings != RecordingFlags::default() {
        return Err(Problem::call(code::WRONG_CALL, "the flags for recordings need a recording"));
    }
    let given = plans.pop();
    let (mut program, diagnostics) = loader.program_even_if_infeasible(&args.subject.file)?;
    reporter.report(&diagnostics, &program.sources);
    if let Some(state) = &args.subject.start {
        let warnings = crate::start::set(&mut program, state, loader)?;
        reporter.report(&warnings, &program.sources);
    }
    file.map(|file| output::check_target(file, loader)).transpose()?;
    let Program { world, tasks, sources } = &program;
    let idle = (tasks.is_empty() && args.subject.task.is_none() && given.is_none()).then(|| idle(&args.subject.file));
    let planned =
        given.as_ref().map(|plan| plan.task.as_str()).filter(|name| tasks.iter().any(|task| task.name == *name));
    let task = idle
        .as_ref()
        .map_or_else(|| input::task(&program, &args.subject.file, args.subject.task.as_deref().or(planned)), Ok)?;
    let impossible = diagnostics.iter().find(|diagnostic| diagnostic.severity == taskc_ir::Severity::Error);

    let progress = Progress::new(None, !reporter.is_json());
    let (plan, failure) = match given {
        _ if format == Format::Dot && task.goal.is_none() || idle.is_some() => (None, None),
        Some(plan) => {
            let failure = taskc_runtime::verify(world, task, &plan).err();
            (Some(plan), failure)
        }
        None => {
            let options = args.planning.options();
            let options = Options { timeout: impossible.map_or(options.timeout, |_| HOPELESS), ..options };
            match Planner::default()
                .plan(world, task, &options, &mut |stage| progress.bar.set_message(stage.to_owned()))
            {
                Ok(solution) => (Some(solution.plan), None),
                Err(failure) => (None, Some(failure)),
            }
        }
    };
    drop(progress);
    if let Some(failure) = failure.clone().filter(|failure| failure.kind == FailureKind::BadInput) {
        return Err(Problem::from_failure(failure, sources));
    }
    let near_miss = failure.as_ref().and_then(|failure| failure.near_miss.as_deref());
    let motion = plan.as_ref().map(Motion::Plan).or(near_miss.map(Motion::NearMiss)).unwrap_or(Motion::None);
    let fault = failure.as_ref().map(|failure| impossible.filter(|_| tasks.len() == 1).unwrap_or(&failure.diagnostic));
    let planned = plan.as_ref().and_then(|plan| taskc_runtime::as_planned(world, task, plan).ok());
    let task = planned.as_deref().or(near_miss.and_then(|near_miss| near_miss.task.as_ref())).unwrap_or(task);
    let subject = Subject { program: &program, task, motion, fault };
    let bytes = match format {
        Format::Html => taskc_view::page(&subject).into_bytes(),
        Format::Glb => taskc_view::glb(&subject),
        Format::Dot => taskc_view::dot(&program, task).into_bytes(),
    };
    output::write(file, &bytes)?;
    reporter.wrote(file);
    match failure {
        _ if impossible.is_some() => Err(Problem::reported(Status::BadInput)),
        Some(failure) => Err(Problem::from_failure(failure, sources)),
        None => Ok(()),
    }
}

/// Over the file's task or strategy, or over its objects if it has neither.
fn recordings(
    args: &View,
    takes: Vec<Source>,
    format: Format,
    loader: &Loader,
    reporter: Reporter,
) -> Result<(), Problem> {
    if args.subject.start.is_some() || format != Format::Html {
        return Err(Problem::call(code::WRONG_CALL, "recordings are drawn as a web page, and have their own start"));
    }
    let takes = args.recordings.read_sources(takes.into_iter().map(Ok), loader, reporter)?;
    let (program, _) = loader.program(&args.subject.file)?;
    let (program, task, recorded, failure) = if stand_in::has_motion(&program) || args.subject.task.is_some() {
        let opened = stand_in::open(&args.subject.file, args.subject.task.as_deref(), loader)?;
        let (world, recorded, failure) = overlay::over_strategy(&opened, &takes)?;
        (Program { world, ..opened.program }, Task { name: opened.name, ..opened.task }, recorded, failure)
    } else {
        let recorded = overlay::over_objects(&program.world, &takes);
        (program, idle(&args.subject.file), recorded, None)
    };
    let file = output::named_file(args.output.as_deref());
    file.map(|file| output::check_target(file, loader)).transpose()?;
    let fault = failure.as_ref().map(|failure| &failure.diagnostics[0]);
    let subject = Subject { program: &program, task: &task, motion: Motion::Recorded(&recorded), fault };
    output::write(file, &taskc_view::page(&subject))?;
    reporter.wrote(file);
    failure.map_or(Ok(()), Err)
}
