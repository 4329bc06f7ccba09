//! Finds the plan of an episode: for the whole task, for what is left of it, for one push, or as controllers.

use std::time::{Duration, Instant};

use taskc_ir::{Diagnostic, GripperId, ObjectId, Plan, Running, Skill, Task};
use taskc_reactive::{HybridState, Phase, Plant, SAFETY_DISTANCE};
use taskc_runtime::{Failure, Options, Planner, as_planned, verify};
use taskc_strategy::Scene;

use crate::codes;
use crate::control_loop::ControlLoop;
use crate::hold::hold_during;
use crate::inflate::inflated_world;
use crate::model::Model;
use crate::push::{PushPlanner, push_choice};
use crate::ranges::Ranges;
use crate::resume::Cursor;
use crate::settings::Settings;

/// Plans are sampled at least this often a second, at a multiple of the record's rate.
const LEAST_RATE: f64 = 200.0;
/// And at most this many times for each set point, to meet the record's rate as well.
const MOST_SAMPLES_PER_PERIOD: u32 = 10;
/// Rates that differ by less are the same.
const SAME_RATE: f64 = 1e-6;
/// The seeds of successive plans lie this far apart, since a search counts up from its own.
const SEED_STRIDE: u64 = 1 << 24;
/// So many earlier points of the task are tried after a hold is lost.
const CHECKPOINT_TRIES: usize = 3;
/// So many strokes are tried for one push.
const STROKE_TRIES: u32 = 6;
/// A plan keeps this many metres from intruders if it can.
const INTRUDER_DISTANCE: f64 = 2.0 * SAFETY_DISTANCE;
/// The search for such a plan gets one part in this many of the time.
const CAUTIOUS_PARTS: u32 = 4;

pub(crate) fn give_up(task: &Task, time: f64, why: &str) -> Failure {
    let message = format!("given up after {time:.3} s: {why}");
    Diagnostic::error(codes::GIVEN_UP, message).label(task.span, "this task").into()
}

/// Where the task stands between two plans.
#[derive(Default)]
pub(crate) struct TaskProgress {
    /// Where the last plan was left.
    pub cursor: Option<Cursor>,
    /// Earlier points at which a hand was empty.
    pub checkpoints: Vec<Cursor>,
    /// Whether to go back to such a point, and which grippers to open first.
    pub rewind: Option<Vec<GripperId>>,
    /// Whether an object that the task speaks of, and that no hand holds, has moved since the last plan.
    pub has_scene_changed: bool,
}

/// What a plan starts from.
#[derive(Clone, Copy)]
pub(crate) struct Start<'a> {
    pub plant: Plant<'a>,
    pub model: &'a Model,
    pub scene: &'a Scene,
}

pub(crate) struct Planned {
    /// As the plan spells it out.
    pub task: Task,
    pub plan: Plan,
    /// Where the task stands, if the plan only leads back there.
    pub detour_to: Option<Cursor>,
}

pub(crate) struct Replanner<'a> {
    task: &'a Task,
    settings: Settings<'a>,
    planner: Planner,
    /// The objects that the task does not speak of, and that have moved.
    pub intruders: Vec<ObjectId>,
    /// How long each plan took to find.
    pub durations: Vec<Duration>,
}

impl<'a> Replanner<'a> {
    pub fn new(task: &'a Task, settings: Settings<'a>) -> Self {
        Self { task, settings, planner: Planner::default(), intruders: Vec::new(), durations: Vec::new() }
    }

    /// Those of the run, but with another seed for each plan.
    fn options(&self, control: &ControlLoop) -> Options {
        let of_run = &self.settings.options;
        let seed = of_run.seed.wrapping_add(self.durations.len() as u64 * SEED_STRIDE);
        Options { seed, rate: self.plan_rate(control), ..of_run.clone() }
    }

    fn plan_rate(&self, control: &ControlLoop) -> f64 {
        let record_rate = self.settings.options.rate;
        if !control.record.trajectory.has_jerk_limit() {
            return record_rate * (LEAST_RATE / record_rate).ceil();
        }

        // Under a jerk limit each set point is one of the plan's samples, since no interpolation is sure to keep to it.
        let control_rate = 1.0 / control.robot.info.period;
        let multiples = (1..=MOST_SAMPLES_PER_PERIOD).map(|times| control_rate * f64::from(times));
        let mut candidates = multiples.filter(|&rate| rate >= LEAST_RATE);
        let suits_record = |rate: &f64| ((rate / record_rate).round() * record_rate - rate).abs() < SAME_RATE;
        candidates.clone().find(suits_record).or_else(|| candidates.next()).unwrap_or(control_rate)
    }

    fn report(&mut self, control: &mut ControlLoop, began: Instant, what: &str) {
        let duration = began.elapsed();
        let again = if self.durations.is_empty() { "" } else { " again" };
        control.note(&format!("planned{again} in {duration:.1?}: {what}"));
        self.durations.push(duration);
    }

    /// Also sets the mode of `state` to the one that the controllers start in.
    pub fn plan_controllers(
        &mut self,
        control: &mut ControlLoop,
        ranges: &mut Ranges,
        state: &mut HybridState,
    ) -> Result<Vec<Phase>, Failure> {
        let began = Instant::now();
        let options = self.options(control);
        // The search may widen the ranges, while the robot is held within those that it has now.
        let present_ranges = ranges.clone();
        let plant = present_ranges.plant();
        self.enter_mode(control, &plant, state)?;

        let must_stop = || began.elapsed() > options.timeout || options.interrupt.is_requested();
        let found = hold_during(control, plant, &state.scene, || ranges.search(state, options.seed, &must_stop));
        let Some(phases) = found else {
            let message = format!("no sequence of controllers was found in {:?}", options.timeout);
            let help = "check that the goal is within reach, or give a longer `--timeout`";
            return Err(self.no_controllers(message).help(help).into());
        };

        self.report(control, began, &format!("{} controllers", phases.len()));
        Ok(phases)
    }

    fn no_controllers(&self, message: String) -> Diagnostic {
        Diagnostic::error(codes::NO_CONTROLLERS, message).label(self.task.span, "for this task")
    }

    fn enter_mode(&self, control: &mut ControlLoop, plant: &Plant, state: &mut HybridState) -> Result<(), Failure> {
        let modes = &self.task.running.modes;
        let time = control.robot.time;
        let before = state.mode;

        // After a disturbance the controllers pull the robot back into its mode, unless a hold has ended.
        let recoverable = before.filter(|&mode| modes[mode].holds.len() == state.scene.grasps().count());
        state.mode = state.fitting_mode(plant).or(recoverable);
        match state.mode {
            None if !modes.is_empty() => {
                return Err(self.no_controllers(format!("at {time:.3} s no mode holds")).into());
            }
            Some(mode) if state.mode != before => control.record.add_node(&modes[mode].name, time),
            _ => {}
        }
        Ok(())
    }

    pub fn plan_trajectory(
        &mut self,
        control: &mut ControlLoop,
        start: Start,
        progress: &TaskProgress,
    ) -> Result<Planned, Failure> {
        let began = Instant::now();
        let has_begun = progress.cursor.is_some();
        let is_inside_skill = has_begun && !start.model.holds.is_empty();

        // Where there are two ways, a failure is that of the first.
        let planned = if has_begun && self.task.goal.is_none() {
            self.plan_rest(control, start, progress)?
        } else if is_inside_skill && progress.has_scene_changed {
            // The skill's choices were made for where things lay before.
            self.plan_whole(control, start).or_else(|why| self.plan_rest(control, start, progress).map_err(|_| why))?
        } else if is_inside_skill {
            self.plan_rest(control, start, progress).or_else(|why| self.plan_whole(control, start).map_err(|_| why))?
        } else {
            self.plan_whole(control, start)?
        };

        self.report(control, began, &format!("{:.2} s of motion", planned.plan.segments[0].duration()));
        Ok(planned)
    }

    /// Goes on from where the last plan was left, or from before the hold that was lost.
    fn plan_rest(
        &mut self,
        control: &mut ControlLoop,
        start: Start,
        progress: &TaskProgress,
    ) -> Result<Planned, Failure> {
        let cursors: Vec<Cursor> = if progress.rewind.is_some() {
            let fitting = progress.checkpoints.iter().rev().filter(|checkpoint| checkpoint.holds == start.model.holds);
            fitting.take(CHECKPOINT_TRIES).cloned().collect()
        } else {
            progress.cursor.iter().map(|cursor| Cursor { time: control.robot.time, ..cursor.clone() }).collect()
        };
        let to_open = progress.rewind.as_deref().unwrap_or_default();

        let mut first_failure = None;
        for cursor in cursors {
            let rest = cursor.resume(start.plant.geometry, start.model, to_open, control.robot.time);
            let planned = match self.solve(control, start, &rest.task, &self.options(control)) {
                Ok(planned) => planned,
                Err(failure) => {
                    first_failure.get_or_insert(failure);
                    continue;
                }
            };

            if progress.rewind.is_none()
                && let Some(span) = rest.broken
            {
                let message = format!("before {:.3} s a disturbance has broken a constraint", control.robot.time);
                control.warn(Diagnostic::warning(codes::LAPSE, message).label(span, "the robot goes back into this"));
            }
            return Ok(Planned { detour_to: rest.is_detour.then_some(cursor), ..planned });
        }

        let why = "the task has no point to go on from with what is held now";
        Err(first_failure.unwrap_or_else(|| give_up(self.task, control.robot.time, why)))
    }

    /// The whole task. Where it begins with a push and there is a forward model, one stroke of that.
    fn plan_whole(&mut self, control: &mut ControlLoop, start: Start) -> Result<Planned, Failure> {
        let task = Task { given: start.model.given.clone(), held: start.model.holds.clone(), ..self.task.clone() };
        let options = self.options(control);
        let skills: &[Skill] = match &self.task.goal {
            Some(goal) if self.settings.forward_model.is_some() && start.model.holds.is_empty() => &goal.skills,
            _ => &[],
        };

        let mut pushes = Vec::new();
        for skill in skills {
            if let Some(choice) = push_choice(&skill.graph)
                && let Some(pusher) = PushPlanner::new(start.plant, start.scene, &control.robot.set_point.q, choice)
            {
                pushes.push((skill, pusher));
            }
        }

        // If there are other skills too, a plan without physics tells whether a push comes first.
        let has_only_pushes = !pushes.is_empty() && skills.iter().all(|skill| push_choice(&skill.graph).is_some());
        let without_physics = if has_only_pushes { None } else { Some(self.solve(control, start, &task, &options)) };
        if let Some(Ok(planned)) = &without_physics {
            pushes.retain(|(skill, _)| begins_with(&planned.plan, skill));
        }

        if let Some((_, pusher)) = pushes.first() {
            if let Some(stroke) = self.plan_stroke(control, start, pusher) {
                return Ok(stroke);
            }
            control.note("no simulated stroke can be made; planning as without physics");
        }
        without_physics.unwrap_or_else(|| self.solve(control, start, &task, &options))
    }

    /// The first of a few strokes that the arm can make.
    fn plan_stroke(&mut self, control: &mut ControlLoop, start: Start, pusher: &PushPlanner) -> Option<Planned> {
        let options = self.options(control);
        let for_arm = Options { timeout: options.timeout / STROKE_TRIES, ..options.clone() };
        // A search for a stroke ends after a fixed number of simulations. Only the plan's whole timeout cuts it short.
        let began = Instant::now();
        let must_stop = || began.elapsed() > options.timeout || options.interrupt.is_requested();

        for attempt in 0..STROKE_TRIES {
            let dynamics = self.settings.forward_model.as_deref_mut()?;
            if let Some(stroke) = pusher.plan(dynamics, options.seed.wrapping_add(attempt.into()), &must_stop)
                && let Ok(planned) = self.solve(control, start, &stroke, &for_arm)
            {
                control.pushed_object = Some(pusher.object);
                return Some(planned);
            }
        }
        None
    }

    /// Keeps well away from intruders if it can.
    fn solve(
        &mut self,
        control: &mut ControlLoop,
        start: Start,
        task: &Task,
        options: &Options,
    ) -> Result<Planned, Failure> {
        let world = &start.model.world;
        let task = Task { running: Running::default(), ..task.clone() };
        let q = &control.robot.set_point.q;
        let inflated = (!self.intruders.is_empty())
            .then(|| inflated_world(start.plant.geometry, start.scene, q, &self.intruders, INTRUDER_DISTANCE));

        let planner = &mut self.planner;
        let solution = hold_during(control, start.plant, start.scene, || {
            let brief = Options { timeout: options.timeout / CAUTIOUS_PARTS, ..options.clone() };
            // A cautious plan may have set something down on a surface that is not there, so it is proved again.
            if let Some(inflated) = inflated
                && let Ok(cautious) = planner.plan(&inflated, &task, &brief, &mut |_| {})
                && verify(world, &task, &cautious.plan).is_ok()
            {
                return Ok(cautious);
            }
            planner.plan(world, &task, options, &mut |_| {})
        })?;

        for warning in solution.warnings {
            // A run goes round a loop as often as it takes.
            if warning.code != taskc_verify::codes::LOOP_CUT {
                control.warn(warning);
            }
        }
        let task = as_planned(world, &task, &solution.plan)?.into_owned();
        Ok(Planned { task, plan: solution.plan, detour_to: None })
    }
}

fn begins_with(plan: &Plan, skill: &Skill) -> bool {
    let Some(contract) = &skill.graph.contract else { return true };
    plan.skills.first().is_some_and(|first| first.skill == contract.skill && first.arguments == contract.arguments)
}
