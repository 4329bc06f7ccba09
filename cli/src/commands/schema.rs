//! `taskc schema`

use clap::ValueEnum;
use taskc_ir::{Plan, Program, Roadmap, Stored};
use taskc_session::Error;

use crate::output;

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Plan,
    Ir,
    Roadmap,
    /// As `import` and `export` have it
    Strategy,
}

pub fn run(format: Format) -> Result<(), Error> {
    output::print(&match format {
        Format::Plan => Plan::schema(),
        Format::Ir => Program::schema(),
        Format::Roadmap => Roadmap::schema(),
        Format::Strategy => taskc_session::learn::exchange::schema(),
    })
}
