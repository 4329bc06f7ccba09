//! The learners that need geometry or a planner.

mod heuristics;
mod takes;
mod tests;

use clap::Subcommand;
use taskc_session::{Error, Loader};

use crate::report::Reporter;

#[derive(Subcommand)]
pub enum Experience {
    /// Drop the constraints of a strategy that keep it from planning in test scenes
    #[command(after_help = "Example:\n  taskc learn tests stow.task scenes/*.task -o general.task")]
    Tests(tests::Tests),
    /// Learn guides through a narrow passage from one take and the geometry
    #[command(
        after_help = "Example:\n  taskc learn passage nut.csv --scene cell.task --object nut --reference hub.stud -o fit.task"
    )]
    Passage(takes::Passage),
    /// Add guides to a task from how its plans approach their goals
    #[command(after_help = "Example:\n  taskc learn heuristics crate.task -o guided.task", mut_args(source_only))]
    Heuristics(heuristics::Heuristics),
    /// Learn to imitate the path of several takes, relative to the objects in them
    #[command(after_help = "Example:\n  taskc learn path takes/*.csv -o serve.task")]
    Path(takes::Imitation),
}

pub fn run(learner: &Experience, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    match learner {
        Experience::Tests(args) => tests::run(args, loader, reporter),
        Experience::Passage(args) => takes::passage(args, loader, reporter),
        Experience::Heuristics(args) => heuristics::run(args, loader, reporter),
        Experience::Path(args) => takes::imitation(args, loader, reporter),
    }
}

/// An IR file has no source to add guides to.
fn source_only(argument: clap::Arg) -> clap::Arg {
    if argument.get_id() == "file" { argument.help("A task file") } else { argument }
}
