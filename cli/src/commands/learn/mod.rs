//! `taskc learn`: one module a learner.

mod demos;
mod experience;

use clap::Subcommand;

use crate::input::Loader;
use crate::problem::Problem;
use crate::report::Reporter;

#[derive(Subcommand)]
pub enum Learn {
    /// Learn a strategy from recordings of a task
    #[command(after_help = "Example:\n  taskc learn demos takes/*.csv -o pour.task")]
    Demos(demos::Demos),
    #[command(flatten)]
    Experience(experience::Experience),
}

pub fn run(learner: &Learn, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    match learner {
        Learn::Demos(args) => demos::run(args, loader, reporter),
        Learn::Experience(learner) => experience::run(learner, loader, reporter),
    }
}
