//! `taskc import` and `taskc export`

use std::path::PathBuf;

use clap::Args;
use taskc_session::learn::{exchange, stand_in};
use taskc_session::{Error, Loader};

use crate::output;
use crate::report::Reporter;
use crate::written::SourceOutput;

#[derive(Args)]
pub struct Import {
    /// Strategy graphs in JSON, Task Space Regions in YAML, or MoveIt scenes
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    output: SourceOutput,
}

#[derive(Args)]
pub struct Export {
    /// A task file
    file: PathBuf,
    /// Which task or strategy, if the file has several
    #[arg(long, value_name = "NAME")]
    task: Option<String>,
    /// Where to write the JSON [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn import(args: &Import, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    let prefix = args.output.stem().unwrap_or_default();
    let imported = exchange::import(&args.files, &prefix, loader, &reporter.warn())?;

    args.output.write_beside(&imported.meshes, loader)?;
    args.output.write(&imported.draft, loader)?;
    reporter.wrote(args.output.file());
    Ok(())
}

pub fn export(args: &Export, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    let opened = stand_in::open(&args.file, args.task.as_deref(), loader)?;
    let json = exchange::export(&opened, &reporter.warn())?;

    let file = output::target(args.output.as_deref(), loader)?;
    output::write(file, &json)?;
    reporter.wrote(file);
    Ok(())
}
