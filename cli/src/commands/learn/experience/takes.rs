//! `taskc learn passage` and `taskc learn path`

use std::path::PathBuf;

use clap::Args;
use taskc_session::learn::imitation;
use taskc_session::learn::passage::{self, Scene};
use taskc_session::{Error, Loader};

use crate::recordings::RecordingFlags;
use crate::report::Reporter;
use crate::written::SourceOutput;

#[derive(Args)]
pub struct Passage {
    /// One recording of the object's pose
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// The solids, where they stood during the take
    #[arg(long, value_name = "FILE")]
    scene: PathBuf,
    /// The scene's object that moves
    #[arg(long, value_name = "NAME")]
    object: String,
    /// The object or frame that the passage belongs to, such as `hub.stud`
    #[arg(long, value_name = "NAME")]
    reference: String,
    #[command(flatten)]
    output: SourceOutput,
    #[command(flatten)]
    recordings: RecordingFlags,
}

#[derive(Args)]
pub struct Imitation {
    /// Recordings, one take each
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The body whose path is imitated [default: the one that moves furthest]
    #[arg(long, value_name = "NAME")]
    object: Option<String>,
    #[command(flatten)]
    output: SourceOutput,
    #[command(flatten)]
    recordings: RecordingFlags,
}

/// The strategy is called like its file.
fn strategy_name(output: &SourceOutput, otherwise: &str) -> String {
    output.stem().unwrap_or(otherwise.into())
}

pub fn passage(args: &Passage, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    let program = loader.program(&args.scene)?.program;
    let takes = args.recordings.reader().read(std::slice::from_ref(&args.file), loader, &reporter.warn())?;
    args.output.check(loader)?;

    let scene = Scene { file: &args.scene, world: &program.world, object: &args.object, reference: &args.reference };
    let learned = passage::learn(&strategy_name(&args.output, "pass"), &takes[0], &scene)?;
    args.output.deliver(&learned, loader, reporter)
}

pub fn imitation(args: &Imitation, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    let takes = args.recordings.reader().read(&args.files, loader, &reporter.warn())?;
    args.output.check(loader)?;

    let learned = imitation::learn(&strategy_name(&args.output, "imitate"), &takes, args.object.as_deref())?;
    args.output.deliver(&learned, loader, reporter)
}
