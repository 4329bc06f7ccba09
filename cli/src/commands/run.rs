//! `taskc run`

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use taskc_control::{Report, Settings, Watcher, codes, handled_bodies, permitted_contacts};
use taskc_drivers::{Dynamics, Process, Simulator};
use taskc_ir::{Diagnostic, Dimension, ObjectId, Program, Stored, Task, World};
use taskc_kinematics::{Geometry, ShapeCache};
use taskc_physics::Physics;
use taskc_runtime::{Failure, FailureKind, Options};

use super::{counted, instruction_set, prepare};
use crate::args::{Planning, Subject};
use crate::export::Format;
use crate::input::{self, Loader};
use crate::output;
use crate::problem::{Problem, code, hint};
use crate::report::Reporter;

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

struct Log(Reporter);

impl Watcher for Log {
    fn note(&mut self, time: f64, what: &str) {
        self.0.summarise(&format!("{time:8.2} s  {what}"));
    }
}

/// With the deepest overlap, and how many disturbances took place.
fn simulate(
    args: &Run,
    (program, task): (&Program, &Task),
    (truth, estimated): (&World, Option<ObjectId>),
    options: Options,
    log: &mut Log,
) -> Result<(Report, Option<(f64, usize)>), Failure> {
    let (world, seed) = (&program.world, options.seed);
    let geometry = Geometry::new(truth, &mut ShapeCache::default());
    let physics = |world| {
        (args.sim == Sim::Physics)
            .then(|| Box::new(Physics::new(world, handled_bodies(world, task))) as Box<dyn Dynamics>)
    };
    let (mut forward, disturbances) = (physics(world), &task.running.disturbances);
    let mut simulator =
        Simulator::new(&geometry, permitted_contacts(&geometry, task), disturbances, physics(truth), seed);
    let settings = Settings { options, is_reactive: args.reactive, estimated, forward_model: forward.as_deref_mut() };
    let mut report = taskc_control::run(world, task, settings, &mut simulator, log)?;
    for missed in disturbances.iter().filter(|it| !simulator.happened.contains(&it.span)) {
        let warning = Diagnostic::warning(codes::NEVER_HAPPENED, "a disturbance did not take place");
        report.warnings.push(warning.label(missed.span, "the run ended first, or there was never room for it"));
    }
    Ok((report, Some((simulator.deepest, simulator.happened.len()))))
}

/// Its spans are those of the `model`, whose sources the messages show.
fn true_world(file: &Path, model: &World, start: Option<&str>, loader: &Loader) -> Result<World, Problem> {
    let mut program = loader.program(file)?.0;
    start.map(|state| crate::start::set(&mut program, state, loader)).transpose()?;
    let mut truth = program.world;
    let outline = |world: &World| {
        let frames: Vec<_> = world.frames.iter().map(|it| (it.parent, it.motion.map(|motion| motion.joint))).collect();
        let joints: Vec<_> = world.joints.iter().map(|it| (it.owner, std::mem::discriminant(&it.drive))).collect();
        let bodies: Vec<_> =
            (0..world.bodies.len()).map(|it| (world.bodies[it].frame, world.body_name(it).to_owned())).collect();
        let objects: Vec<_> = world.objects.iter().map(|it| (it.name.clone(), it.frame)).collect();
        let grippers: Vec<_> = world.grippers.iter().map(|it| (it.name.clone(), it.frame)).collect();
        (frames, joints, bodies, objects, grippers, world.robots.iter().map(|it| it.moves.clone()).collect::<Vec<_>>())
    };
    if outline(&truth) != outline(model) {
        let message = format!("`{}` does not have the task's robots, objects, frames and joints", file.display());
        return Err(
            Problem::input(codes::CANNOT_ESTIMATE, message).help("declare the same ones, in the same order".to_owned())
        );
    }
    truth.bodies.iter_mut().zip(&model.bodies).for_each(|(own, model)| own.span = model.span);
    Ok(truth)
}

pub fn run(args: &Run, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    instruction_set()?;
    let program = prepare(&args.subject, loader, reporter)?;
    let task = input::task(&program, &args.subject.file, args.subject.task.as_deref())?;
    let truth = args
        .truth
        .as_deref()
        .map(|file| true_world(file, &program.world, args.subject.start.as_deref(), loader))
        .transpose()?;
    let names: Vec<&String> = program.world.objects.iter().map(|object| &object.name).collect();
    let estimated = args.estimate.as_ref().map(|name| {
        let unknown = || {
            Problem::call(code::WRONG_CALL, format!("there is no object `{name}`")).help(hint(name, "objects", &names))
        };
        names.iter().position(|known| *known == name).ok_or_else(unknown)
    });
    let estimated = estimated.transpose()?;
    let file = output::named_file(args.output.as_deref());
    file.map(|file| output::check_target(file, loader)).transpose()?;
    if Format::of(file)? != Format::Json {
        return Err(Problem::call(code::WRONG_CALL, "a run is recorded only as JSON"));
    }
    output::check_beside_json(args.output.as_deref(), reporter)?;
    let (options, mut log) = (args.planning.options(), Log(reporter));
    let interrupt = options.interrupt.clone();
    crate::interrupt::on_ctrl_c(&interrupt);
    let outcome = match &args.driver {
        None => {
            simulate(args, (&program, task), (truth.as_ref().unwrap_or(&program.world), estimated), options, &mut log)
        }
        Some(command) => {
            reporter.report(taskc_runtime::undisturbed(task).as_slice(), &program.sources);
            let (settings, is_interrupted) =
                (Settings { options, is_reactive: args.reactive, estimated, forward_model: None }, || {
                    interrupt.is_requested()
                });
            let driver = Process::spawn(command, &program.world, handled_bodies(&program.world, task), &is_interrupted)
                .map_err(|fault| Failure::from(*fault));
            driver.and_then(|mut driver| {
                Ok((taskc_control::run(&program.world, task, settings, &mut driver, &mut log)?, None))
            })
        }
    };
    let unbegun = |failure| {
        (Report { result: Err(failure), record: Default::default(), warnings: Vec::new(), planning: Vec::new() }, None)
    };
    let (Report { result, record, warnings, planning }, truth) = match outcome {
        Err(failure) if reporter.is_json() && failure.kind != FailureKind::BadInput => unbegun(failure),
        other => other.map_err(|failure| Problem::from_failure(failure, &program.sources))?,
    };
    let duration = if record.segments.is_empty() { 0.0 } else { record.duration() };
    reporter.report(&warnings, &program.sources);
    let written = args
        .output
        .as_ref()
        .filter(|_| !record.segments.is_empty())
        .map(|_| output::write(file, &record.to_json()))
        .transpose();
    let (verb, plans) = (if result.is_ok() { "achieved" } else { "did not achieve" }, counted(planning.len(), "plan"));
    let overlap = truth
        .filter(|it| it.0 > 0.0)
        .map(|it| format!("; bodies pressed {} into each other", Dimension::LENGTH.show(it.0)));
    reporter.summarise(&format!(
        "{verb} `{}` in {:.2} s with {plans}{}",
        task.name,
        duration,
        overlap.unwrap_or_default()
    ));
    reporter.wrote(file.filter(|_| written.is_ok()));
    if reporter.is_json() {
        let planning: Vec<_> = planning.iter().map(|time| time.as_micros() as u64).collect();
        let (overlap, disturbances) = truth.unzip();
        let line = serde_json::json!({"achieved": result.is_ok(), "duration": duration, "planning_us": planning, "overlap": overlap, "disturbances": disturbances});
        output::print(&format!("{line}\n"))?;
    }
    if let (Err(_), Err(problem)) = (&result, &written) {
        reporter.report(&problem.diagnostics, &[]);
    }
    result.map_err(|failure| Problem::from_failure(failure, &program.sources)).and(written.map(drop))
}
