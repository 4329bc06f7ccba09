//! `taskc verify`

use std::path::Path;

use taskc_ir::{Plan, Source};
use taskc_session::learn::{replay, stand_in};
use taskc_session::{Error, Loader, codes, loader};

use super::{described, prepare};
use crate::args::Verify;
use crate::progress::Progress;
use crate::recordings::RecordingFlags;
use crate::report::Reporter;

/// A file that the user gives as a motion.
pub(super) enum Motion {
    Plan(Box<Plan>),
    Recording(Source),
}

pub fn run(args: &Verify, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    // The motion first, so that swapped arguments get a message about that.
    match read_motion(&args.motion, loader)? {
        Motion::Plan(plan) => verify_plan(args, &plan, loader, reporter),
        Motion::Recording(source) => verify_recording(args, source, loader, reporter),
    }
}

/// A plan is JSON. Its exports are CSV or YAML, which must not be taken for recordings.
pub(super) fn read_motion(path: &Path, loader: &Loader) -> Result<Motion, Error> {
    let source = loader.source(path)?;
    if source.text.trim_start().starts_with('{') {
        return Ok(Motion::Plan(Box::new(loader::stored(source, "a plan")?)));
    }

    let is_task = path.extension().is_some_and(|extension| extension == "task");
    let header = source.text.lines().next().unwrap_or_default();
    let is_export = source.text.contains("joint_names:") || header.split(',').any(|it| it.ends_with(".position"));
    if is_task || is_export {
        let message = format!("`{}` is not a plan in JSON, nor a recording", source.path);
        let help = "`taskc verify TASK PLAN` reads the JSON that `taskc plan` writes, not its CSV or YAML";
        return Err(Error::input(codes::DAMAGED, message).help(help.to_owned()));
    }
    Ok(Motion::Recording(source))
}

fn verify_plan(args: &Verify, plan: &Plan, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    if args.recordings != RecordingFlags::default() {
        return Err(Error::call(codes::WRONG_CALL, "the flags for recordings do not apply to a plan"));
    }
    let (session, state) = prepare(&args.subject, loader, reporter)?;
    let problem = session.problem(args.subject.task.as_deref().or(session.known_task(&plan.task)), &state)?;

    let progress = Progress::new(None, !reporter.is_json());
    progress.bar.set_message("verifying");
    let warning = problem.verify(plan)?;
    drop(progress);

    reporter.report(warning.or(taskc_session::run::trace_warning(plan)).as_slice(), &problem.sources);
    reporter.summarise(&format!("{} satisfies `{}`: {}", args.motion.display(), problem.task.name, described(plan)));
    Ok(())
}

fn verify_recording(args: &Verify, source: Source, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    if args.subject.start.is_some() {
        return Err(Error::call(codes::WRONG_CALL, "`--start` is for plans: a recording has its own start"));
    }
    let take = args.recordings.reader().read_sources([Ok(source)], loader, &reporter.warn())?.swap_remove(0);
    let opened = stand_in::open(&args.subject.file, args.subject.task.as_deref(), loader)?;

    let mut summary = format!("{} satisfies `{}`", take.path.display(), opened.name);
    for (node, moment) in replay::verify(&opened, &take)? {
        summary += &format!("\n  `{node}` from {moment}");
    }
    reporter.summarise(&summary);
    Ok(())
}
