//! `taskc learn demos`

use std::path::{Path, PathBuf};

use clap::Args;
use taskc_ir::{Diagnostic, Severity};
use taskc_learn::{Fault, Stage};
use taskc_recordings::Recording;

use crate::commands::counted;
use crate::input::Loader;
use crate::problem::{Problem, code};
use crate::recordings::{RecordingFlags, file_name};
use crate::report::Reporter;
use crate::written::SourceOutput;
use crate::{replay, stand_in};

#[derive(Args)]
pub struct Demos {
    /// Recordings, one take each
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A task file with the objects of the takes, their shapes and their frames
    #[arg(long, value_name = "FILE")]
    scene: Option<PathBuf>,
    /// Learn nothing new, but drop from this strategy what the takes contradict
    #[arg(long, value_name = "FILE", conflicts_with = "scene")]
    refine: Option<PathBuf>,
    #[command(flatten)]
    output: SourceOutput,
    #[command(flatten)]
    recordings: RecordingFlags,
}

pub fn run(args: &Demos, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    let takes = args.recordings.read(&args.files, loader, reporter)?;
    let scene = args.scene.as_ref().map(|scene| loader.program(scene)).transpose()?;
    args.output.check(loader)?;
    if let Some(file) = &args.refine {
        return refine(file, &takes, &args.output, loader, reporter);
    }
    let (paths, takes): (Vec<_>, Vec<_>) =
        takes.into_iter().map(|(path, take)| (path.clone(), (file_name(&path), take))).unzip();
    let name = args.output.stem().unwrap_or("learned".to_owned());
    let learned = taskc_learn::learn(&name, &takes, scene.as_ref().map(|(program, _)| &program.world));
    let learned = learned.map_err(|cause| Problem::input(code::NOTHING_LEARNED, cause))?;
    let left_out = learned.misfits.iter().map(|misfit| {
        Diagnostic::warning(
            code::MISFIT,
            format!("`{}` does not fit, and is left out: {}", paths[misfit.take].display(), misfit.reason),
        )
    });
    let few = "so few takes cannot tell an accident from an intention: record three or more, and vary them";
    let notes = learned
        .notes
        .iter()
        .map(String::as_str)
        .chain((takes.len() - learned.misfits.len() < 3).then_some(few))
        .map(|note| Diagnostic::warning(code::RECORDING_NOTE, note));
    reporter.report(&left_out.chain(notes).collect::<Vec<_>>(), &[]);
    args.output.write(&learned.source, loader)?;
    let (steps, constraints) = (counted(learned.steps, "step"), counted(learned.constraints, "constraint"));
    reporter.summarise(&format!(
        "learned {steps} with {constraints} from {}",
        counted(takes.len() - learned.misfits.len(), "take")
    ));
    reporter.wrote(args.output.file());
    Ok(())
}

fn refine(
    file: &Path,
    takes: &[(PathBuf, Recording)],
    output: &SourceOutput,
    loader: &Loader,
    reporter: Reporter,
) -> Result<(), Problem> {
    // Read apart, so that the file does not count as an input and can be refined in place.
    let apart = Loader::new(loader.package_paths.clone());
    let opened = stand_in::open(file, None, if output.replaces(file) { &apart } else { loader })?;
    let (sources, world) = (&opened.program.sources, &opened.program.world);
    let stages = takes
        .iter()
        .map(|(path, take)| Ok((file_name(path), Stage::new(world, take, &replay::parts(&opened, path, take)?))));
    let stages = stages.collect::<Result<Vec<_>, Problem>>()?;
    let problem = |take: usize, fault: &Fault| replay::problem(fault, &opened, &takes[take].0, &takes[take].1);
    let text = &*sources[opened.source].text;
    let refined = match taskc_learn::refine(&opened.task, (opened.source as u32, text), &stages) {
        Ok(refined) => refined,
        Err((take, fault)) => return Err(problem(take, &fault)),
    };

    let dropped = refined.dropped.iter().map(|(span, take)| {
        Diagnostic::warning(
            code::DROPPED,
            format!("`{}` contradicts this constraint, so it is dropped", takes[*take].0.display()),
        )
        .label(*span, "")
    });
    let misfits = refined.misfits.iter().flat_map(|(take, fault)| problem(*take, fault).diagnostics).map(|failure| {
        let misfit = Diagnostic { severity: Severity::Warning, code: code::MISFIT, ..failure };
        misfit.help("it is left out, since a goal is never dropped; if the take is good, learn again from all takes")
    });
    reporter.report(&dropped.chain(misfits).collect::<Vec<_>>(), sources);
    output.rewrite(text, &refined.source, loader)?;
    let used = counted(takes.len() - refined.misfits.len(), "further take");
    reporter.summarise(&format!("dropped {} after {used}", counted(refined.dropped.len(), "constraint")));
    reporter.wrote(output.file());
    Ok(())
}
