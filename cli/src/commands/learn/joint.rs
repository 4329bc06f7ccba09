//! `taskc learn joint`

use std::path::PathBuf;

use clap::Args;
use taskc_session::learn::joints::{self, Settings};
use taskc_session::{Error, Loader};

use super::sensing::Sensing;
use crate::output;
use crate::report::Reporter;

#[derive(Args)]
pub struct Joint {
    /// Tracks of positions or poses. Those of one mechanism are merged
    #[arg(required = true, value_name = "TRACK")]
    files: Vec<PathBuf>,
    /// The files are the parts of one mechanism, recorded together row for row
    #[arg(long)]
    parts: bool,
    /// Earlier models that may complete a partial track: a task file with objects, or a track
    #[arg(long, value_name = "FILE")]
    prior: Vec<PathBuf>,
    #[command(flatten)]
    flags: Sensing,
}

pub fn run(args: &Joint, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    let output = &args.flags.output;
    let noise = args.flags.noise();
    let reader = args.flags.recordings.reader().for_mechanisms(false);
    let takes = reader.read(&args.files, loader, &reporter.warn())?;
    let priors = joints::priors(&args.prior, noise, &reader, loader, &reporter.warn())?;
    output.check(loader)?;

    let settings = Settings { name: output.stem(), are_parts: args.parts, priors: &priors, noise };
    let mechanisms = joints::learn(&takes, &settings, &reporter.warn())?;

    if output.has_extension("urdf") {
        output.write_sealed(&mechanisms.urdf(&output.stem().unwrap_or_default())?, loader)?;
    } else if output.is_wanted(reporter)? {
        output.write(&mechanisms.draft(), loader)?;
    }
    if reporter.is_json() {
        output::print(&format!("{}\n", mechanisms.report()))?;
    }
    output.announce(&mechanisms.summary(), reporter);
    Ok(())
}
