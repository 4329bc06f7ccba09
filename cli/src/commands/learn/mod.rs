//! `taskc learn`: one module a learner.

mod body;
mod demos;
mod experience;
mod joint;
mod sensing;

use clap::Subcommand;
use taskc_session::{Error, Loader};

use crate::report::Reporter;

#[derive(Subcommand)]
pub enum Learn {
    /// Learn a strategy from recordings of a task
    #[command(after_help = "Example:\n  taskc learn demos takes/*.csv -o pour.task")]
    Demos(demos::Demos),
    /// Learn the joints of a door, a drawer or a linkage from tracks
    #[command(after_help = "Example:\n  taskc learn joint handle.csv -o door.task")]
    Joint(joint::Joint),
    /// Learn or calibrate a robot's kinematics from its commands and markers
    #[command(after_help = "Example:\n  taskc learn body babbling.csv -o arm.urdf")]
    Body(body::LearnBody),
    #[command(flatten)]
    Experience(experience::Experience),
}

pub fn run(learner: &Learn, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    match learner {
        Learn::Demos(args) => demos::run(args, loader, reporter),
        Learn::Joint(args) => joint::run(args, loader, reporter),
        Learn::Body(args) => body::run(args, loader, reporter),
        Learn::Experience(learner) => experience::run(learner, loader, reporter),
    }
}
