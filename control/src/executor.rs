//! The loop of episodes: plan, execute, wait for the world to settle, update the model; until the task is achieved or
//! given up.

use std::rc::Rc;
use std::sync::Arc;

use taskc_drivers::Driver;
use taskc_ir::{Action, Diagnostic, Fact, Plan, Task, World};
use taskc_kinematics::{Geometry, ShapeCache, Tree};
use taskc_reactive::{HybridState, JointState, Plant};
use taskc_runtime::{Failure, FailureKind, Options, soft_limits, with_verifier};
use taskc_strategy::{Flow, Role, Run, Scene, has_joint};

use crate::connection::Connection;
use crate::control_loop::ControlLoop;
use crate::estimate::JointEstimator;
use crate::hold::{come_to_rest, hold, wait_until_calm};
use crate::model::{Model, is_held};
use crate::playback::Playback;
use crate::player::Player;
use crate::ranges::Ranges;
use crate::react::run_phases;
use crate::recovery::{Loss, recover, release_lost};
use crate::replanner::{Planned, Replanner, Start, TaskProgress, give_up};
use crate::settings::{Report, Settings, Watcher};
use crate::surprise::{Ending, Surprise};
use crate::tracker::GraphTracker;
use crate::trajectory::Trajectory;
use crate::yielding::revise_joint;
use crate::{codes, survey};

/// A run is given up after this many surprises, or this many plans.
const MOST_SURPRISES: usize = 25;
const MOST_PLANS: usize = 500;
/// Or once it has missed objects that no sensor sees this often: it has nothing new to go by.
const MOST_MISSES: usize = 3;
/// In seconds: how long a blocked robot waits for something to move.
const LONGEST_BLOCKED_WAIT: f64 = 20.0;
/// In seconds: how long the end is watched before it counts, and for how long that may be put off by dodging.
const END_WATCH: f64 = 0.3;
const LONGEST_END_WATCH: f64 = 10.0 * END_WATCH;

/// Runs `task` on `driver`. The world's start is only a guess: every plan begins at the measured state.
/// An error means that nothing has moved.
pub fn run(
    world: &World,
    task: &Task,
    settings: Settings,
    driver: &mut dyn Driver,
    watcher: &mut dyn Watcher,
) -> Result<Report, Failure> {
    let options = settings.options.clone();
    let needs_controllers = world.timed_joint().is_some() || !task.running.modes.is_empty();
    let is_reactive = settings.is_reactive || needs_controllers;
    if is_reactive && let Some(refusal) = beyond_controllers(task, &options) {
        return Err(bad_input(refusal));
    }

    let mut shapes = ShapeCache::default();
    let (mut control, mut model) = start(&Geometry::new(world, &mut shapes), task, &settings, driver, watcher)?;
    if is_reactive && !needs_controllers {
        let message = "controllers take, hand over and set down objects in their own way";
        let label = "the steps and costs of this task's skills are not used";
        control.warn(Diagnostic::warning(codes::SKILLS_UNUSED, message).label(task.span, label));
    }

    let mut executor = Executor::new(control, task, settings, is_reactive);
    let result = loop {
        let geometry = &Geometry::new(&model.world, &mut shapes);
        let outcome = with_verifier(geometry, task, options.speed, |verifier| {
            let variables = &verifier.tree.variables;
            let plant = Plant { geometry, task, variables, exemptions: verifier.exemptions, limits: verifier.limits };
            executor.episode(plant, &model)
        });
        match outcome {
            Ok(Some(next)) => model = next,
            Ok(None) => break Ok(()),
            Err(failure) => break Err(failure),
        }
    };
    Ok(executor.into_report(world, &options, result))
}

fn bad_input(diagnostic: Diagnostic) -> Failure {
    Failure { kind: FailureKind::BadInput, ..diagnostic.into() }
}

/// What controllers cannot do at all.
fn beyond_controllers(task: &Task, options: &Options) -> Option<Diagnostic> {
    let refuse = |what: &str, span, label| {
        Some(Diagnostic::error(codes::UNSUPPORTED, format!("controllers cannot {what}")).label(span, label))
    };

    if task.goal.is_none() {
        return refuse(
            "be planned for steps",
            task.span,
            "this needs a `goal`, and perhaps modes, in place of its steps",
        );
    }
    for wanted in task.graph.contract.iter().flat_map(|contract| &contract.requires) {
        if matches!(wanted.fact, Fact::Declared { .. }) && task.given.contains(&wanted.fact) != wanted.holds {
            return refuse("bring about a declared fact", wanted.span, "only a skill can");
        }
    }
    if options.optimize.is_some() {
        return refuse("be optimised", task.span, "this task is run by them");
    }
    None
}

/// Starts the driver, and makes the first model from its first reading.
fn start<'c>(
    geometry: &Geometry,
    task: &Task,
    settings: &Settings,
    driver: &'c mut dyn Driver,
    watcher: &'c mut dyn Watcher,
) -> Result<(ControlLoop<'c>, Model), Failure> {
    let world = geometry.world;
    let mut sensors = survey::sensor_frames(task);
    let mut estimator = None;
    if let Some(object) = settings.estimated {
        estimator = Some(JointEstimator::new(world, task, object).map_err(|refusal| bad_input(*refusal))?);
        // Any hand may come to hold the handle.
        let hands = world.grippers.iter().map(|gripper| gripper.frame);
        let without_sensor: Vec<_> = hands.filter(|hand| !sensors.contains(hand)).collect();
        sensors.extend(without_sensor);
    }

    let interrupt = settings.options.interrupt.clone();
    let mut robot = Connection::open(driver, world, sensors, interrupt).map_err(|fault| Failure::from(*fault))?;
    let mut scene = Scene::new(Arc::new(Tree::new(world)), &task.given);
    if let Some(estimator) = &estimator {
        estimator.hide_object(world, &scene.tree, &mut robot.reading);
        robot.set_point.q[estimator.variable] = scene.tree.start(world)[estimator.variable];
    }
    clamp_to_ranges(&mut robot, world)?;

    let mut control = ControlLoop::new(robot, watcher, geometry, &survey::relevant_objects(world, task));
    control.estimator = estimator;
    control.record.trajectory = Trajectory::new(&taskc_runtime::limits(world, &scene.tree, settings.options.speed));
    control.record_set_point();
    control.update_belief(geometry, &scene);
    control.update_model(geometry, &mut scene, |_, _| true);

    let model = Model::capture(world, &scene, &control.robot.set_point.q);
    Ok((control, model))
}

/// Fails, and stops the driver, if a joint is further outside its range than the driver's error explains.
fn clamp_to_ranges(robot: &mut Connection, world: &World) -> Result<(), Failure> {
    for index in 0..robot.variables.len() {
        let variable = robot.variables[index];
        let q = robot.set_point.q[index];
        if variable.range.excess(q) > robot.info.joint_error {
            let message = format!("the driver has `{}` outside its range", world.joint_name(variable.joint));
            robot.close(&message);
            return Err(Diagnostic::error(codes::JUMP, message)
                .label(world.joints[variable.joint].span, "this joint")
                .into());
        }
        robot.set_point.q[index] = variable.range.clamp(q);
    }
    Ok(())
}

struct Executor<'a, 'c> {
    control: ControlLoop<'c>,
    task: &'a Task,
    is_reactive: bool,
    /// For each object, whether the task speaks of it in this episode's model.
    relevant: Vec<bool>,
    replanner: Replanner<'a>,
    progress: TaskProgress,
    /// The written mode that the controllers are in.
    mode: Option<usize>,
    /// Whether an object that may move on again has just come into the model.
    has_new_intruder: bool,
    surprises: usize,
    misses: usize,
    /// The grasps that the last plan broke off.
    aborted_grasps: Vec<Loss>,
}

impl<'a, 'c> Executor<'a, 'c> {
    fn new(control: ControlLoop<'c>, task: &'a Task, settings: Settings<'a>, is_reactive: bool) -> Self {
        Self {
            control,
            task,
            is_reactive,
            relevant: Vec::new(),
            replanner: Replanner::new(task, settings),
            progress: TaskProgress::default(),
            mode: None,
            has_new_intruder: false,
            surprises: 0,
            misses: 0,
            aborted_grasps: Vec::new(),
        }
    }

    /// Stops the driver.
    fn into_report(self, world: &World, options: &Options, result: Result<(), Failure>) -> Report {
        let mut control = self.control;
        let planning = self.replanner.durations;
        let error = result.as_ref().err().map(|failure| &failure.diagnostic);
        if let Some(estimator) = control.estimator.take() {
            control.note(&estimator.conclusion(world));
        }
        control.robot.close(error.map_or("done", |error| &error.message));

        let mut record = std::mem::take(&mut control.record);
        record.has_crashed = error.is_some_and(|error| error.code == taskc_drivers::codes::CRASH);
        if error.is_some() || planning.len() != 1 {
            record.followed = None;
        }
        let failure = error.map(|error| format!("{}: {}", error.code, error.message));
        let record = Plan { failure, ..record.into_plan(world, &self.task.name, options.seed, options.rate) };

        for warning in soft_limits::warnings(world, self.task, &record) {
            control.warn(warning);
        }
        Report { result, record, warnings: control.warnings, planning }
    }

    /// Returns the model for the next episode, or none once the task is achieved.
    fn episode(&mut self, plant: Plant, model: &Model) -> Result<Option<Model>, Failure> {
        let world = &model.world;
        let mut scene = model.scene();
        self.relevant = survey::relevant_objects(world, self.task);
        self.control.robot.set_point = JointState::resting(scene.tree.start(world));

        let mut ranges = Ranges::new(plant);
        let executed = if self.is_reactive {
            self.execute_controllers(&mut ranges, &mut scene)
        } else {
            self.execute_trajectory(&mut ranges, model, &mut scene)
        };
        ranges.admit_posture(&self.control.robot.set_point.q);
        let plant = ranges.plant();

        // A motion that has ended as it should needs no pause, which would count against the next step.
        let needs_pause = !matches!(executed, Ok(Ending::Replan));
        let mut ending = match executed {
            _ if self.control.robot.must_stop() => Ending::Stopped,
            Ok(ending) => ending,
            Err(_) if self.wait_for_intruder(plant, &scene) => Ending::Replan,
            Err(failure) => return Err(failure),
        };

        if let Ending::Finished = ending {
            // What was just played has been proved, but for a goal's facts.
            if self.does_end_last(plant, &scene) && (self.task.goal.is_none() || self.is_achieved(&plant, &scene)) {
                self.compare_with_truth(&plant, &scene)?;
                return Ok(None);
            }
            ending = Ending::Replan;
            self.surprises += 1;
        }

        let lost = self.settle(plant, &mut scene, ending, needs_pause)?;
        self.count_blind_losses(world, &lost)?;
        let next = self.next_model(&plant, &mut scene, &lost)?;

        let TaskProgress { cursor, rewind, .. } = &self.progress;
        let has_no_steps_left = rewind.is_none() && cursor.as_ref().is_some_and(|cursor| cursor.open.is_empty());
        let scene = next.scene();
        if (self.task.goal.is_some() || has_no_steps_left) && self.is_achieved(&plant, &scene) {
            self.compare_with_truth(&plant, &scene)?;
            return Ok(None);
        }
        Ok(Some(next))
    }

    /// Plans a trajectory and plays it.
    fn execute_trajectory(&mut self, ranges: &mut Ranges, model: &Model, scene: &mut Scene) -> Result<Ending, Failure> {
        let start = Start { plant: ranges.plant(), model, scene };
        let Planned { task, plan, detour_to } =
            self.replanner.plan_trajectory(&mut self.control, start, &self.progress)?;
        ranges.admit_plan(&plan);
        let plant = ranges.plant();

        let task = Rc::new(task);
        let flow = Flow::new(&model.world, &task);
        let run = Run::lenient(&flow, Arc::new(Tree::new(&model.world)));
        // A detour is no part of the task, and so no place to go back to.
        let mut discarded = Vec::new();
        let checkpoints = if detour_to.is_some() { &mut discarded } else { &mut self.progress.checkpoints };
        let began = self.control.robot.time;
        let graph = GraphTracker::new(plant, &task, run, &plan, checkpoints, began);
        let playback = Playback::new(plant, &plan, began);

        let mut player = Player::new(&mut self.control, plant, playback, graph, &plan.segments[0].set_points);
        let ending = player.play(&self.relevant);
        let cursor = player.cursor();
        let was_exact = player.playback.is_exact;
        self.aborted_grasps = aborted_grasps(&player.graph.run, &ending);
        *scene = player.graph.run.scene.clone();

        let to_open = self.aborted_grasps.iter().filter_map(|loss| loss.gripper);
        self.progress.rewind = if self.aborted_grasps.is_empty() { None } else { Some(to_open.collect()) };
        if detour_to.is_some() {
            self.progress.cursor = detour_to;
            self.control.keeps.clear();
            return Ok(if let Ending::Finished = ending { Ending::Replan } else { ending });
        }

        self.control.keeps = cursor.kept_constraints(plant.geometry, scene);
        self.progress.cursor = Some(cursor);
        if was_exact && matches!(ending, Ending::Finished) && plan.segments.len() == 1 {
            self.control.record.followed = Some(plan.clone());
        }
        Ok(ending)
    }

    /// Plans controllers and runs them.
    fn execute_controllers(&mut self, ranges: &mut Ranges, scene: &mut Scene) -> Result<Ending, Failure> {
        let joints = self.control.robot.set_point.clone();
        let mut state = HybridState { scene: scene.clone(), joints, mode: self.mode };
        let phases = self.replanner.plan_controllers(&mut self.control, ranges, &mut state)?;

        let plant = ranges.plant();
        let ending = run_phases(&mut self.control, plant, &mut state, &phases);
        *scene = state.scene;
        self.mode = state.mode;
        self.control.keeps = plant.mode_constraints(self.mode);
        self.control.mode_constraints = self.control.keeps.clone();
        Ok(ending)
    }

    /// After a search has failed: if an intruder may be to blame, waits for something to move. False if nothing does.
    fn wait_for_intruder(&mut self, plant: Plant, scene: &Scene) -> bool {
        if !std::mem::take(&mut self.has_new_intruder) {
            return false;
        }
        // A displaced body that never goes away would end each wait at once.
        self.surprises += 1;
        self.control.note("there is no way; waiting for something to move");
        hold(&mut self.control, plant, scene, LONGEST_BLOCKED_WAIT, |_, displaced| !displaced.is_empty())
    }

    /// Watches the end of a plan for a moment, in which a released object may still topple.
    fn does_end_last(&mut self, plant: Plant, scene: &Scene) -> bool {
        let until = self.control.robot.time + END_WATCH;
        let end_q = self.control.robot.set_point.q.clone();
        hold(&mut self.control, plant, scene, LONGEST_END_WATCH, |control, _| control.robot.time >= until);

        !self.control.robot.has_arm_left(&end_q)
            && !self.control.robot.must_stop()
            && self.control.surprise(plant.geometry, scene, &self.relevant).is_none()
    }

    /// Brings the robot and the world to rest, and fails if the run cannot go on. Returns the holds that were lost.
    fn settle(
        &mut self,
        plant: Plant,
        scene: &mut Scene,
        ending: Ending,
        needs_pause: bool,
    ) -> Result<Vec<Loss>, Failure> {
        let control = &mut self.control;
        if let Ending::Surprised(surprise) = ending {
            self.surprises += 1;
            control.note(&surprise.describe(&plant));
        }

        let mut lost = release_lost(control, plant.geometry, scene);
        let empty_hands = [lost.clone(), std::mem::take(&mut self.aborted_grasps)].concat();
        let is_calm = if let Ending::Failed(_) | Ending::Stopped = ending {
            come_to_rest(control, plant, scene)
        } else if !empty_hands.is_empty() {
            recover(control, plant, scene, &self.relevant, &empty_hands)
        } else {
            let still_since = if needs_pause { control.robot.time } else { f64::MIN };
            wait_until_calm(control, plant, scene, &self.relevant, still_since, |_| false)
        };

        self.check_not_stopped()?;
        if let Ending::Failed(diagnostic) = ending {
            return Err(diagnostic.into());
        }
        if !is_calm {
            return Err(self.give_up("the robot or its surroundings do not come to rest"));
        }
        if self.surprises > MOST_SURPRISES || self.replanner.durations.len() > MOST_PLANS {
            return Err(self.give_up("plan after plan has failed to hold"));
        }

        self.control.pushed_object = None;
        lost.extend(release_lost(&mut self.control, plant.geometry, scene));
        Ok(lost)
    }

    /// Takes in where everything has come to rest.
    fn next_model(&mut self, plant: &Plant, scene: &mut Scene, lost: &[Loss]) -> Result<Model, Failure> {
        let moved = self.control.update_model(plant.geometry, scene, |_, _| true);
        self.has_new_intruder = moved.iter().any(|&object| !self.relevant[object]);
        self.progress.has_scene_changed = moved.iter().any(|&object| self.relevant[object] && !is_held(scene, object));
        for object in moved {
            if !self.relevant[object] && !self.replanner.intruders.contains(&object) {
                self.replanner.intruders.push(object);
            }
        }
        if !lost.is_empty() {
            self.progress.rewind.get_or_insert_default().extend(lost.iter().filter_map(|loss| loss.gripper));
        }

        let revised = revise_joint(&mut self.control, plant, scene).map_err(|fault| Failure::from(*fault))?;
        self.check_not_stopped()?;

        let mut next = Model::capture(plant.geometry.world, scene, &self.control.robot.set_point.q);
        if let Some(revised) = revised
            && let Some(estimator) = &self.control.estimator
        {
            estimator.copy_joint(&revised, &mut next.world);
        }
        Ok(next)
    }

    fn check_not_stopped(&mut self) -> Result<(), Failure> {
        let robot = &mut self.control.robot;
        if let Some(fault) = robot.fault.take() {
            return Err((*fault).into());
        }
        if robot.interrupt.is_requested() {
            let message = format!("interrupted, and at rest after {:.3} s", robot.time);
            return Err(Diagnostic::error(codes::INTERRUPTED, message).into());
        }
        Ok(())
    }

    fn give_up(&self, why: &str) -> Failure {
        give_up(self.task, self.control.robot.time, why)
    }

    /// Fails if it would have to reach for a `lost` object without knowing where that is.
    fn count_blind_losses(&mut self, world: &World, lost: &[Loss]) -> Result<(), Failure> {
        for loss in lost {
            if self.control.belief.is_seen(loss.object) || has_joint(world, loss.object) {
                continue;
            }

            let name = &world.objects[loss.object].name;
            self.misses += 1;
            if !loss.was_missed {
                return Err(self.give_up(&format!("`{name}` was dropped, and no sensor sees where it is")));
            }
            if self.misses >= MOST_MISSES {
                return Err(self.give_up(&format!("the hand keeps missing `{name}`, and no sensor sees where it is")));
            }
        }
        Ok(())
    }

    /// A task without a goal has come to its end, whose nodes must still hold.
    fn is_achieved(&mut self, plant: &Plant, scene: &Scene) -> bool {
        let robot = &self.control.robot;
        if self.task.goal.is_none() {
            let last_constraints = self.progress.cursor.iter().flat_map(|cursor| &cursor.last_constraints);
            return plant.all_hold(&scene.tree, &robot.set_point.q, last_constraints);
        }

        let is_goal = HybridState { scene: scene.clone(), joints: robot.set_point.clone(), mode: None }.is_goal(plant);
        // A trajectory has recorded its last node itself.
        if is_goal && self.is_reactive {
            self.control.record.add_node(&self.task.graph.nodes[1].name, robot.time);
        }
        is_goal
    }

    /// Asks a simulator whether what holds at the end in the model is true.
    fn compare_with_truth(&self, plant: &Plant, scene: &Scene) -> Result<(), Failure> {
        let robot = &self.control.robot;
        let (what, mut constraints) = match &self.progress.cursor {
            Some(cursor) if self.task.goal.is_none() => ("last node", cursor.last_constraints.clone()),
            _ => ("goal", plant.goal_constraints().to_vec()),
        };
        // A guard may have ended a step short of its node.
        if self.task.goal.is_none() {
            constraints.retain(|constraint| plant.all_hold(&scene.tree, &robot.set_point.q, [constraint]));
        }

        let Some(miss) = robot.driver.miss(&constraints, self.task.tolerance) else { return Ok(()) };
        let message = format!("the {what} holds in the model, but not in the simulated world");
        Err(Diagnostic::error(codes::DECEIVED, message).label(miss.span, taskc_verify::report::missed(&miss)).into())
    }
}

/// Fingers that were closing on something would miss it, once the hand or the object has been moved.
fn aborted_grasps(run: &Run, ending: &Ending) -> Vec<Loss> {
    let mut aborted = Vec::new();
    if let Ending::Surprised(Surprise::Pushed(_) | Surprise::Moved(_) | Surprise::InTheWay(_)) = ending {
        for (_, arc) in run.arcs() {
            if let Role::Act(&Action::Close { gripper, on: Some(object) }) = arc.role {
                aborted.push(Loss { object, gripper: Some(gripper), was_missed: true });
            }
        }
    }
    aborted
}
