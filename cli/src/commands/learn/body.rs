//! `taskc learn body`

use std::path::PathBuf;

use clap::Args;
use taskc_session::learn::body::{Evidence, LearnedBody};
use taskc_session::{Error, Loader};

use super::sensing::Sensing;
use crate::output;
use crate::report::Reporter;
use crate::written::SourceOutput;

#[derive(Args)]
pub struct LearnBody {
    /// Tables with a column for each joint's command and columns for each marker's pose, oldest first
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Calibrate this robot instead of learning one
    #[arg(long, value_name = "FILE")]
    urdf: Option<PathBuf>,
    #[command(flatten)]
    flags: Sensing,
}

pub fn run(args: &LearnBody, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    let output = &args.flags.output;
    let takes = args.flags.recordings.reader().for_mechanisms(true).read(&args.files, loader, &reporter.warn())?;
    let evidence = Evidence::new(&takes, args.flags.noise(), args.urdf.as_deref(), loader)?;
    output.check(loader)?;
    let is_wanted = output.is_wanted(reporter)?;

    let body = evidence.learn(&reporter.warn())?;
    if reporter.is_json() {
        output::print(&format!("{}\n", body.report()))?;
    }
    if is_wanted {
        write(&body, output, loader)?;
    }
    output.announce(&body.summary(), reporter);
    Ok(())
}

/// A URDF; or source, with its URDF beside it.
fn write(body: &LearnedBody, output: &SourceOutput, loader: &Loader) -> Result<(), Error> {
    let name = output.stem().unwrap_or("learned".to_owned());
    if !output.has_extension("task") {
        return output.write_sealed(&body.urdf(&name)?, loader);
    }

    let written = body.written(&name)?;
    let file = format!("{name}.urdf");
    let draft = body.draft(&name, &file, &written);
    output.write_beside(&[(file, written.urdf)], loader)?;
    output.write(&draft, loader)
}
