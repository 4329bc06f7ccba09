//! `taskc completions`

use clap::CommandFactory;
use clap_complete::Shell;
use taskc_session::Error;

use crate::args::Cli;
use crate::output;

pub fn run(shell: Shell) -> Result<(), Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "taskc", &mut script);
    output::print(&script)
}
