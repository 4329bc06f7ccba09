//! `taskc learn demos`

use std::path::PathBuf;

use clap::Args;

use crate::input::Loader;
use crate::problem::{Problem, code};
use crate::recordings::RecordingFlags;
use crate::report::Reporter;
use crate::written::SourceOutput;

#[derive(Args)]
pub struct Demos {
    /// Recordings, one take each
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    output: SourceOutput,
    #[command(flatten)]
    recordings: RecordingFlags,
}

pub fn run(args: &Demos, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    let takes = args.recordings.read(&args.files, loader, reporter)?;
    args.output.check(loader)?;
    Err(Problem::call(code::WRONG_CALL, format!("read {} takes, but this build cannot learn from them", takes.len())))
}
