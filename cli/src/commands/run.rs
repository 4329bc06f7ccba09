//! `taskc run`

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use taskc_ir::{Dimension, Plan, Stored};
use taskc_session::export::Format;
use taskc_session::run::{self, Robot, RunOptions};
use taskc_session::words::counted;
use taskc_session::{Error, ErrorKind, Loader, codes, instruction_set};

use super::prepare;
use crate::args::{Planning, Subject};
use crate::report::Reporter;
use crate::{interrupt, output};

#[derive(Args)]
#[command(mut_arg("rate", |rate| rate.help("Samples a second in the record")))]
pub struct Run {
    #[command(flatten)]
    subject: Subject,
    #[command(flatten)]
    planning: Planning,
    /// The built-in simulator to run on
    #[arg(long, value_name = "KIND", default_value = "kinematic", ignore_case = true)]
    sim: Sim,
    /// Run on what this shell command connects to, in place of a simulator
    #[arg(long, value_name = "COMMAND", conflicts_with = "sim")]
    driver: Option<String>,
    /// Reach a goal with controllers, as in a world that moves, and not with skills
    #[arg(long)]
    reactive: bool,
    /// Take this object's joint for a guess, and estimate it by feel while a hand moves it
    #[arg(long, value_name = "OBJECT")]
    estimate: Option<String>,
    /// Simulate this file's world, which has the task's robots and objects with other places, sizes or joints
    #[arg(long, value_name = "FILE", conflicts_with = "driver")]
    truth: Option<PathBuf>,
    /// Write what was executed to this file, as a plan in JSON
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Sim {
    /// Objects stay where they are let go
    Kinematic,
    /// Objects fall, slide and can be pushed
    Physics,
}

pub fn run(args: &Run, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    instruction_set()?;
    let (session, state) = prepare(&args.subject, loader, reporter)?;
    let problem = session.problem(args.subject.task.as_deref(), &state)?;
    let start = args.subject.start.as_deref();
    let truth = args.truth.as_deref().map(|file| problem.true_world(file, start, loader)).transpose()?;
    let estimated = args.estimate.as_deref().map(|name| problem.object(name)).transpose()?;

    let file = output::target(args.output.as_deref(), loader)?;
    if Format::of(file)? != Format::Json {
        return Err(Error::call(codes::WRONG_CALL, "a run is recorded only as JSON"));
    }
    output::check_beside_json(args.output.as_deref(), reporter)?;

    let robot = match &args.driver {
        Some(command) => Robot::Driver(command),
        None => Robot::Simulated { has_physics: args.sim == Sim::Physics, truth: truth.as_ref() },
    };
    reporter.report(problem.idle_disturbances(&robot).as_slice(), &problem.sources);
    let options = RunOptions { robot, planning: args.planning.options(), is_reactive: args.reactive, estimated };
    interrupt::on_ctrl_c(&options.planning.interrupt);

    let run = match problem.run(options, &mut |time, what| reporter.summarise(&format!("{time:8.2} s  {what}"))) {
        Ok(run) => run,
        // A tool gets its line of findings even if nothing has moved.
        Err(error) if reporter.is_json() && error.kind != ErrorKind::BadInput => run::Run {
            result: Err(error),
            record: Plan::default(),
            warnings: Vec::new(),
            planning: Vec::new(),
            simulation: None,
        },
        Err(error) => return Err(error),
    };
    reporter.report(&run.warnings, &problem.sources);
    conclude(run, &problem.task.name, args.output.is_some().then_some(file), reporter)
}

/// `output` is where the record is wanted, if it is: in a file, or on standard output.
fn conclude(run: run::Run, task: &str, output: Option<Option<&Path>>, reporter: Reporter) -> Result<(), Error> {
    let written = match output {
        Some(file) if !run.record.segments.is_empty() => output::write(file, &run.record.to_json()),
        _ => Ok(()),
    };

    reporter.summarise(&summary(&run, task));
    reporter.wrote(output.flatten().filter(|_| written.is_ok()));
    if reporter.is_json() {
        output::print(&format!("{}\n", findings(&run)))?;
    }

    // The run's own failure decides the exit status, but the other must not go unsaid.
    if run.result.is_err()
        && let Err(error) = &written
    {
        reporter.report(&error.diagnostics, &[]);
    }
    run.result.and(written)
}

fn summary(run: &run::Run, task: &str) -> String {
    let verb = if run.result.is_ok() { "achieved" } else { "did not achieve" };
    let plans = counted(run.planning.len(), "plan");
    let mut summary = format!("{verb} `{task}` in {:.2} s with {plans}", run.record.duration());
    if let Some(simulation) = run.simulation.filter(|simulation| simulation.deepest_overlap > 0.0) {
        summary += &format!("; bodies pressed {} into each other", Dimension::LENGTH.show(simulation.deepest_overlap));
    }
    summary
}

fn findings(run: &run::Run) -> serde_json::Value {
    serde_json::json!({
        "achieved": run.result.is_ok(),
        "duration": run.record.duration(),
        "planning_us": run.planning.iter().map(|time| time.as_micros() as u64).collect::<Vec<_>>(),
        "overlap": run.simulation.map(|simulation| simulation.deepest_overlap),
        "disturbances": run.simulation.map(|simulation| simulation.disturbances),
    })
}
