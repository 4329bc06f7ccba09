//! `taskc learn demos`

use std::path::{Path, PathBuf};

use clap::Args;
use taskc_session::learn::recordings::Take;
use taskc_session::learn::{demos, stand_in};
use taskc_session::{Error, Loader};

use crate::recordings::RecordingFlags;
use crate::report::Reporter;
use crate::written::SourceOutput;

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

pub fn run(args: &Demos, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    let takes = args.recordings.reader().read(&args.files, loader, &reporter.warn())?;
    let scene = args.scene.as_ref().map(|scene| loader.program(scene)).transpose()?;
    args.output.check(loader)?;
    if let Some(file) = &args.refine {
        return refine(file, &takes, &args.output, loader, reporter);
    }

    let name = args.output.stem().unwrap_or("learned".to_owned());
    let learned = demos::learn(&name, takes, scene.as_ref().map(|scene| &scene.program.world), &reporter.warn())?;
    args.output.deliver(&learned, loader, reporter)
}

fn refine(
    file: &Path,
    takes: &[Take],
    output: &SourceOutput,
    loader: &Loader,
    reporter: Reporter,
) -> Result<(), Error> {
    // Read apart, so that the file does not count as an input and can be refined in place.
    let apart = Loader::new(loader.package_paths().to_vec());
    let opened = stand_in::open(file, None, if output.replaces(file) { &apart } else { loader })?;

    let refined = demos::refine(&opened, takes, &reporter.warn())?;
    output.rewrite(&opened.program.sources[opened.source].text, &refined.draft, loader)?;
    output.announce(&refined.summary, reporter);
    Ok(())
}
