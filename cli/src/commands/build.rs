//! `taskc build`

use taskc_ir::Stored;
use taskc_session::{Error, Loader, Session};

use crate::args::Build;
use crate::output;
use crate::report::Reporter;

pub fn run(args: &Build, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    let session = Session::load(&args.file, loader, &reporter.warn())?;
    let file = output::target(args.output.as_deref(), loader)?;
    output::write(file, &session.program().to_json())?;
    reporter.wrote(file);
    Ok(())
}
