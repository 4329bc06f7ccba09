//! `taskc build`

use taskc_ir::Stored;

use crate::args::Build;
use crate::input::Loader;
use crate::output;
use crate::problem::Problem;
use crate::report::Reporter;

pub fn run(args: &Build, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    let (program, warnings) = loader.program(&args.file)?;
    reporter.report(&warnings, &program.sources);
    let file = output::named_file(args.output.as_deref());
    if let Some(file) = file {
        output::check_target(file, loader)?;
    }
    output::write(file, &program.to_json()).map(|()| reporter.wrote(file))
}
