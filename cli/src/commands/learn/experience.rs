//! The learners that need geometry or a planner.

mod heuristics;
mod takes;
mod tests;

use std::path::Path;

use clap::Subcommand;
use taskc_experience::{Error, Learned};

use crate::input::Loader;
use crate::output;
use crate::problem::Problem;
use crate::report::Reporter;
use crate::written::SourceOutput;

/// Its section is in `docs/guides.md`.
const NOTHING_TO_LEARN: &str = "L0101";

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

pub fn run(learner: &Experience, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    match learner {
        Experience::Tests(args) => tests::run(args, loader, reporter),
        Experience::Passage(args) => takes::passage(args, loader, reporter),
        Experience::Heuristics(args) => heuristics::run(args, loader, reporter),
        Experience::Path(args) => takes::imitation(args, loader, reporter),
    }
}

fn refused(Error { message, help }: Error) -> Problem {
    Problem::input(NOTHING_TO_LEARN, message).help(help)
}

fn deliver(learned: Learned, output: &SourceOutput, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    output.write(&learned.draft, loader)?;
    reporter.summarise(&learned.summary.join("\n"));
    reporter.wrote(output.file());
    Ok(())
}

/// An edited copy of `original`, with the files that it names still found from where it is written.
fn relocated(draft: &str, original: &Path, output: &SourceOutput) -> String {
    taskc_experience::with_paths(draft, |text| {
        let file = output::folder_of(original).join(text);
        (Path::new(text).is_relative() && file.is_file()).then(|| output.path_to(&file))
    })
}

/// An IR file has no source to add guides to.
fn source_only(argument: clap::Arg) -> clap::Arg {
    if argument.get_id() == "file" { argument.help("A task file") } else { argument }
}
