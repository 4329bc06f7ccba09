//! Runs a task in closed loop, in a simulator or through a driver.

use std::path::Path;
use std::time::Duration;

use taskc_control::{Report, Settings, Watcher, handled_bodies, permitted_contacts};
use taskc_drivers::{Dynamics, Process, Simulator};
use taskc_ir::{Diagnostic, ObjectId, Plan, World};
use taskc_kinematics::{Geometry, ShapeCache};
use taskc_runtime::{Failure, Options};

use crate::words::hint;
use crate::{Error, Loader, Problem, Session, codes};

/// What the set points go to.
pub enum Robot<'a> {
    Simulated {
        /// Whether objects fall, slide and can be pushed.
        has_physics: bool,
        /// The world as it really is, if the task's is only a guess. See [`Problem::true_world`].
        truth: Option<&'a World>,
    },
    /// A shell command that speaks the driver protocol.
    Driver(&'a str),
}

pub struct RunOptions<'a> {
    pub robot: Robot<'a>,
    /// For each plan. Its `rate` is that of the record, and its `interrupt` stops the run.
    pub planning: Options,
    /// Reach a goal by controllers even if the world stands still.
    pub is_reactive: bool,
    /// An object whose joint is only a guess. See [`Problem::object`].
    pub estimated: Option<ObjectId>,
}

/// A run that has begun.
pub struct Run {
    /// `Ok` only if the task was achieved.
    pub result: Result<(), Error>,
    /// The set points that were sent.
    pub record: Plan,
    pub warnings: Vec<Diagnostic>,
    /// How long each plan took to find.
    pub planning: Vec<Duration>,
    pub simulation: Option<Simulation>,
}

/// What only a simulator knows.
#[derive(Clone, Copy)]
pub struct Simulation {
    /// In metres.
    pub deepest_overlap: f64,
    /// How many took place.
    pub disturbances: usize,
}

struct Notes<'a>(&'a mut dyn FnMut(f64, &str));

impl Watcher for Notes<'_> {
    fn note(&mut self, time: f64, what: &str) {
        (self.0)(time, what);
    }
}

impl Problem<'_> {
    pub fn object(&self, name: &str) -> Result<ObjectId, Error> {
        let names: Vec<&String> = self.world.objects.iter().map(|object| &object.name).collect();
        names.iter().position(|known| *known == name).ok_or_else(|| {
            Error::call(codes::WRONG_CALL, format!("there is no object `{name}`")).help(hint(name, "objects", &names))
        })
    }

    /// The world of `file`, which must have this one's robots and objects, but may give them other places, sizes and
    /// joints. Its robots start at `start`, if there is one.
    pub fn true_world(&self, file: &Path, start: Option<&str>, loader: &Loader) -> Result<World, Error> {
        // Its warnings would repeat those of the task's own file.
        let session = Session::load(file, loader, &|_, _| {})?;
        let mut truth = std::borrow::Cow::Borrowed(&session.program().world);
        session.state_from(start, loader, &|_, _| {})?.apply(&mut truth, &mut session.program().sources[..].into());
        let mut truth = truth.into_owned();

        if outline(&truth) != outline(&self.world) {
            let message = format!("`{}` does not have the task's robots, objects, frames and joints", file.display());
            let help = "declare the same ones, in the same order".to_owned();
            return Err(Error::input(taskc_control::codes::CANNOT_ESTIMATE, message).help(help));
        }

        // Messages show the task's sources.
        for (own, modelled) in truth.bodies.iter_mut().zip(&self.world.bodies) {
            own.span = modelled.span;
        }
        Ok(truth)
    }

    /// A warning if the task has disturbances, which only a simulator brings about.
    pub fn idle_disturbances(&self, robot: &Robot) -> Option<Diagnostic> {
        matches!(robot, Robot::Driver(_)).then(|| taskc_runtime::undisturbed(&self.task)).flatten()
    }

    /// `note` is told what a person would want to know, with its time in the run. Fails if the run cannot begin.
    pub fn run(&self, options: RunOptions, note: &mut dyn FnMut(f64, &str)) -> Result<Run, Error> {
        let RunOptions { robot, planning, is_reactive, estimated } = options;
        let settings = Settings { options: planning, is_reactive, estimated, forward_model: None };
        let notes = &mut Notes(note);

        let (report, simulation) = match robot {
            Robot::Driver(command) => (self.drive(command, settings, notes).map_err(|it| self.error(it))?, None),
            Robot::Simulated { has_physics, truth } => {
                let (report, simulation) = self.simulate(truth.unwrap_or(&self.world), has_physics, settings, notes)?;
                (report, Some(simulation))
            }
        };
        let Report { result, record, warnings, planning } = report;
        Ok(Run { result: result.map_err(|failure| self.error(failure)), record, warnings, planning, simulation })
    }

    fn drive(&self, command: &str, settings: Settings, notes: &mut Notes) -> Result<Report, Failure> {
        let interrupt = settings.options.interrupt.clone();
        let is_interrupted = || interrupt.is_requested();
        let handled = handled_bodies(&self.world, &self.task);
        let mut driver = Process::spawn(command, &self.world, handled, &is_interrupted).map_err(|fault| *fault)?;
        taskc_control::run(&self.world, &self.task, settings, &mut driver, notes)
    }

    fn simulate(
        &self,
        truth: &World,
        has_physics: bool,
        settings: Settings,
        notes: &mut Notes,
    ) -> Result<(Report, Simulation), Error> {
        let physics = |world: &World| has_physics.then(|| self.physics(world)).transpose();
        // The executor predicts pushes on the world that it believes in, and the simulator has the true one.
        let mut forward_model = physics(&self.world)?;

        let geometry = Geometry::new(truth, &mut ShapeCache::default());
        let contacts = permitted_contacts(&geometry, &self.task);
        let disturbances = &self.task.running.disturbances;
        let mut simulator = Simulator::new(&geometry, contacts, disturbances, physics(truth)?, settings.options.seed);

        let settings = Settings { forward_model: forward_model.as_deref_mut(), ..settings };
        let report = taskc_control::run(&self.world, &self.task, settings, &mut simulator, notes);
        let mut report = report.map_err(|failure| self.error(failure))?;

        for missed in disturbances.iter().filter(|disturbance| !simulator.happened.contains(&disturbance.span)) {
            let warning = Diagnostic::warning(taskc_control::codes::NEVER_HAPPENED, "a disturbance did not take place");
            report.warnings.push(warning.label(missed.span, "the run ended first, or there was never room for it"));
        }
        Ok((report, Simulation { deepest_overlap: simulator.deepest, disturbances: simulator.happened.len() }))
    }

    #[cfg(feature = "physics")]
    fn physics(&self, world: &World) -> Result<Box<dyn Dynamics>, Error> {
        Ok(Box::new(taskc_physics::Physics::new(world, handled_bodies(world, &self.task))))
    }

    #[cfg(not(feature = "physics"))]
    fn physics(&self, _: &World) -> Result<Box<dyn Dynamics>, Error> {
        Err(Error::call(codes::WRONG_CALL, "taskc was built without its feature `physics`"))
    }
}

/// What two worlds must share for one to stand in for the other.
fn outline(world: &World) -> impl PartialEq + use<> {
    let frames: Vec<_> = world.frames.iter().map(|it| (it.parent, it.motion.map(|motion| motion.joint))).collect();
    let joints: Vec<_> = world.joints.iter().map(|it| (it.owner, std::mem::discriminant(&it.drive))).collect();
    let bodies: Vec<_> = world.bodies.iter().map(|it| (it.frame, world.frames[it.frame].name.clone())).collect();
    let objects: Vec<_> = world.objects.iter().map(|it| (it.name.clone(), it.frame)).collect();
    let grippers: Vec<_> = world.grippers.iter().map(|it| (it.name.clone(), it.frame)).collect();
    let moves: Vec<_> = world.robots.iter().map(|it| it.moves.clone()).collect();
    (frames, joints, bodies, objects, grippers, moves)
}

/// The warning of `taskc verify` for the trace of a run.
pub fn trace_warning(plan: &Plan) -> Option<Diagnostic> {
    let message = "this is the trace of a run, so the constraints and time bounds of arcs are not checked";
    plan.sightings.is_some().then(|| Diagnostic::warning(taskc_control::codes::TRACE, message))
}
