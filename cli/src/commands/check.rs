//! `taskc check`

use std::collections::HashSet;

use taskc_session::words::counted;
use taskc_session::{Error, ErrorKind, Loader};

use crate::args::Check;
use crate::output;
use crate::report::{Reporter, json_lines};

pub fn run(args: &Check, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    let mut failed = 0;
    let mut seen = HashSet::new();
    for file in &args.files {
        let (mut diagnostics, sources) = match loader.program(file) {
            Ok(loaded) => (loaded.diagnostics, loaded.program.sources),
            Err(error) => {
                failed += 1;
                (error.diagnostics, error.sources)
            }
        };

        // A fault in a file that several import is one fault.
        diagnostics.retain(|diagnostic| seen.insert(json_lines(std::slice::from_ref(diagnostic), &sources)));
        if reporter.is_json() {
            output::print(&json_lines(&diagnostics, &sources))?;
        } else {
            reporter.report(&diagnostics, &sources);
        }
    }

    if failed > 0 && args.files.len() > 1 {
        reporter.summarise(&format!("errors in {failed} of {}", counted(args.files.len(), "file")));
    }
    if failed > 0 { Err(Error::reported(ErrorKind::BadInput)) } else { Ok(()) }
}
