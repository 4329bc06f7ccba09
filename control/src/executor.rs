//! The loop of episodes: which plan comes next, and when the task is achieved or given up.

mod acting;
mod judging;
mod planning;
mod ranges;

use std::rc::Rc;
use std::time::{Duration, Instant};

use taskc_drivers::Driver;
use taskc_ir::{Diagnostic, Drive, NodeTime, ObjectId, Plan, Task, World};
use taskc_kinematics::{Geometry, ShapeCache};
use taskc_reactive::{Motion, Plant, Stance, is_goal};
use taskc_runtime::{Failure, FailureKind, Options, Planner, with_verifier};
use taskc_strategy::{Flow, Run, Scene, has_joint};

use self::ranges::Ranges;
use crate::curve::Curve;
use crate::estimate::Estimator;
use crate::link::Link;
use crate::loss::Loss;
use crate::model::Model;
use crate::play::{Ending, Player};
use crate::record::Record;
use crate::resume::Cursor;
use crate::surprise::Surprise;
use crate::{Report, Settings, Watcher, codes, survey};

/// A run is given up after this many surprises, or this many plans.
const MOST: (usize, usize) = (25, 500);
/// Or once it has missed objects that no sensor sees this often: it has nothing new to go by.
const MOST_MISSES: usize = 3;
/// In seconds: how long a blocked robot waits for something to move, and how long the end is watched.
const WAITS: (f64, f64) = (20.0, 0.3);

struct Executor<'a, 'l> {
    link: Link<'l>,
    task: &'a Task,
    settings: Settings<'a>,
    planner: Planner,
    /// Where the last plan was left, and earlier points at which a hand was empty.
    cursor: Option<Cursor>,
    checkpoints: Vec<Cursor>,
    /// Whether to go back to such a point, and which grippers to open first.
    rewind: Option<Vec<usize>>,
    /// Where the task stands while the present plan only leads back there.
    detour: Option<Cursor>,
    mode: Option<usize>,
    /// Whether an object that may move on again has come into the model.
    has_visitor: bool,
    /// All that ever have.
    visitors: Vec<ObjectId>,
    /// Whether one that the task speaks of, and that no hand holds, has moved since the last plan.
    has_scene_changed: bool,
    surprises: usize,
    misses: usize,
    /// The grasps that the last plan broke off.
    unmade: Vec<Loss>,
    planning: Vec<Duration>,
}

/// What cannot be run at all.
fn refusal(task: &Task, settings: &Settings) -> Option<Diagnostic> {
    let refuse = |what: &str, span, label| {
        Some(Diagnostic::error(codes::UNSUPPORTED, format!("controllers cannot {what}")).label(span, label))
    };
    let facts = task.graph.contract.iter().flat_map(|contract| &contract.requires);
    let declared = facts
        .clone()
        .find(|it| matches!(it.fact, taskc_ir::Fact::Declared { .. }) && task.given.contains(&it.fact) != it.holds);
    match (settings.is_reactive, &task.goal, declared) {
        (true, None, ..) => {
            refuse("be planned for steps", task.span, "this needs a `goal`, and perhaps modes, in place of its steps")
        }
        (true, _, Some(fact)) => refuse("bring about a declared fact", fact.span, "only a skill can"),
        (true, ..) if settings.options.optimize.is_some() => {
            refuse("be optimised", task.span, "this task is run by them")
        }
        _ => None,
    }
}

fn bad_input(diagnostic: Diagnostic) -> Failure {
    Failure { kind: FailureKind::BadInput, ..diagnostic.into() }
}

/// Runs `task` on `driver`. The world's start is only a guess: every plan begins at the measured state.
/// An error means that nothing has moved.
pub fn run(
    world: &World,
    task: &Task,
    mut settings: Settings,
    driver: &mut dyn Driver,
    watcher: &mut dyn Watcher,
) -> Result<Report, Failure> {
    let must_react = world.timed_joint().is_some() || !task.running.modes.is_empty();
    settings.is_reactive |= must_react;
    refusal(task, &settings).map_or(Ok(()), |refusal| Err(bad_input(refusal)))?;
    let (mut shapes, Options { seed, rate, speed, .. }) = (ShapeCache::default(), settings.options.clone());
    let (geometry, interrupt) = (Geometry::new(world, &mut shapes), settings.options.interrupt.clone());
    let estimator = settings.estimated.map(|object| Estimator::new(world, task, object));
    let (estimator, mut sensors) =
        (estimator.transpose().map_err(|refusal| bad_input(*refusal))?, survey::sensors(task));
    let hands = world.grippers.iter().map(|gripper| gripper.frame).filter(|_| estimator.is_some());
    sensors.extend(hands.filter(|hand| !sensors.contains(hand)).collect::<Vec<_>>());
    let relevant = survey::relevant(world, task);
    let mut link = Link::open((driver, watcher), (&geometry, &relevant), sensors, interrupt)
        .map_err(|fault| Failure::from(*fault))?;
    let mut scene = Model { world: world.clone(), holds: Vec::new(), given: task.given.clone() }.scene();
    if let Some(estimator) = &estimator {
        estimator.blind(world, &scene.tree, &mut link.reading);
        link.motion.q[estimator.variable] = scene.tree.start(world)[estimator.variable];
    }
    link.estimator = estimator;
    let outside =
        scene.tree.variables.iter().zip(&link.motion.q).find(|(it, q)| it.range.excess(**q) > link.traits.joint_error);
    if let Some((variable, _)) = outside {
        let message = format!("the driver has `{}` outside its range", world.joint_name(variable.joint));
        link.close(&message);
        return Err(Diagnostic::error(codes::JUMP, message)
            .label(world.joints[variable.joint].span, "this joint")
            .into());
    }
    link.motion.q.iter_mut().zip(scene.tree.variables.iter()).for_each(|(q, variable)| *q = variable.range.clamp(*q));
    link.record.curve = Curve::new(&taskc_runtime::limits(world, &scene.tree, speed));
    link.record.curve.push(0.0, &link.motion);
    link.look(&geometry, &scene);
    link.adopt(&geometry, &mut scene, |_, _| true);
    let mut model = Model::of(world, &scene, &link.motion.q);
    let (planner, cursor, checkpoints, rewind, detour, mode, has_visitor, surprises, planning) = Default::default();
    let mut executor = Executor {
        link,
        task,
        settings,
        planner,
        cursor,
        checkpoints,
        rewind,
        detour,
        mode,
        has_visitor,
        has_scene_changed: false,
        visitors: Vec::new(),
        surprises,
        misses: 0,
        unmade: Vec::new(),
        planning,
    };
    if executor.settings.is_reactive && !must_react {
        let unused = Diagnostic::warning(
            codes::SKILLS_UNUSED,
            "controllers take, hand over and set down objects in their own way",
        );
        executor.link.warn(unused.label(task.span, "the steps and costs of this task's skills are not used"));
    }
    let result = loop {
        let geometry = Geometry::new(&model.world, &mut shapes);
        let next = with_verifier(&geometry, task, speed, |it| {
            let plant = Plant {
                geometry: &geometry,
                task,
                variables: &it.tree.variables,
                exemptions: it.exemptions,
                limits: it.limits,
            };
            executor.episode(plant, &model)
        });
        match next {
            Ok(Some(next)) => model = next,
            over => break over.map(drop),
        }
    };
    let Executor { mut link, planning, .. } = executor;
    link.estimator.take().inspect(|estimator| link.note(&estimator.conclusion(world)));
    link.close(result.as_ref().err().map_or("done", |failure| &failure.diagnostic.message));
    let mut record = std::mem::take(&mut link.record);
    record.has_crashed = result.as_ref().is_err_and(|failure| failure.diagnostic.code == taskc_drivers::codes::CRASH);
    let record = Record { followed: record.followed.filter(|_| result.is_ok() && planning.len() == 1), ..record };
    let failure = result.as_ref().err().map(|it| format!("{}: {}", it.diagnostic.code, it.diagnostic.message));
    let record = Plan { failure, ..record.into_plan(world, &task.name, seed, rate) };
    for warning in taskc_runtime::soft_limits::warnings(world, task, &record) {
        link.warn(warning);
    }
    Ok(Report { result, record, warnings: link.warnings, planning })
}

impl Executor<'_, '_> {
    fn stopped(&mut self) -> Failure {
        let interrupted =
            || Diagnostic::error(codes::INTERRUPTED, format!("interrupted, and at rest after {:.3} s", self.link.time));
        self.link.fault.take().map_or_else(interrupted, |fault| *fault).into()
    }

    fn give_up(&self, why: &str) -> Failure {
        Diagnostic::error(codes::GIVEN_UP, format!("given up after {:.3} s: {why}", self.link.time))
            .label(self.task.span, "this task")
            .into()
    }

    /// Returns the model for the next episode, or none once the task is achieved.
    fn episode(&mut self, plant: Plant, model: &Model) -> Result<Option<Model>, Failure> {
        let (geometry, world, relevant) = (plant.geometry, &model.world, survey::relevant(&model.world, self.task));
        let mut scene = model.scene();
        self.link.motion = Motion::resting(scene.tree.start(world));
        let mut ranges = Ranges::new(plant);
        let acted = match self.settings.is_reactive {
            true => self.react(&mut ranges, &mut scene),
            false => self.follow(&mut ranges, model, &mut scene),
        };
        ranges.admit_posture(&self.link.motion.q);
        let plant = ranges.plant();
        let has_acted = acted.is_ok();
        let mut ending = match acted {
            _ if self.link.must_stop() => Ending::Stopped,
            Ok(ending) => ending,
            Err(failure) if !std::mem::take(&mut self.has_visitor) => return Err(failure),
            Err(failure) => {
                // A stray that never goes away would end each wait at once.
                self.surprises += 1;
                self.link.note("there is no way; waiting for something to move");
                self.link
                    .hold(plant, &scene, WAITS.0, |_, strays| !strays.is_empty())
                    .then_some(Ending::Onward)
                    .ok_or(failure)?
            }
        };
        // A motion that has ended as it should needs no pause, which would count against the next step.
        let is_orderly = has_acted && matches!(ending, Ending::Onward);
        if let Ending::Finished = ending {
            let (until, end) = (self.link.time + WAITS.1, self.link.motion.q.clone());
            self.link.hold(plant, &scene, 10.0 * WAITS.1, |link, _| link.time >= until);
            let mut joints = plant.variables.iter().zip(end.iter().zip(&self.link.motion.q));
            let has_left = joints.any(|(variable, (end, now))| variable.drive == Drive::Planned && end != now);
            let is_calm =
                !has_left && !self.link.must_stop() && self.link.surprise(geometry, &scene, &relevant).is_none();
            // What was just played has been proved, but for a goal's facts.
            if is_calm && (self.task.goal.is_none() || self.is_achieved(&plant, &scene)) {
                return self.judge(&plant, &scene).map(|()| None);
            }
            (ending, self.surprises) = (Ending::Onward, self.surprises + 1);
        }
        if let Ending::Surprised(surprise) = ending {
            self.surprises += 1;
            self.link.note(&surprise.describe(&plant));
        }
        let mut lost = self.link.forget_lost(geometry, &mut scene);
        let empty = [lost.clone(), std::mem::take(&mut self.unmade)].concat();
        let is_calm = match ending {
            Ending::Failed(_) | Ending::Stopped => self.link.hold(plant, &scene, 0.0, |_, _| true),
            _ if !empty.is_empty() => self.link.recover(plant, &mut scene, &relevant, &empty),
            _ => {
                self.link.calm(plant, &scene, &relevant, if is_orderly { f64::MIN } else { self.link.time }, |_| false)
            }
        };
        match ending {
            _ if self.link.must_stop() => return Err(self.stopped()),
            Ending::Failed(diagnostic) => return Err(diagnostic.into()),
            _ if !is_calm => return Err(self.give_up("the robot or its surroundings do not come to rest")),
            _ if self.surprises > MOST.0 || self.planning.len() > MOST.1 => {
                return Err(self.give_up("plan after plan has failed to hold"));
            }
            _ => self.link.pushed = None,
        }
        lost.extend(self.link.forget_lost(geometry, &mut scene));
        self.count_unseen(world, &lost)?;
        let moved = self.link.adopt(geometry, &mut scene, |_, _| true);
        self.has_visitor = moved.iter().any(|&object| !relevant[object]);
        let is_new = |object: &&ObjectId| !relevant[**object] && !self.visitors.contains(object);
        self.visitors.extend(moved.iter().filter(is_new).collect::<Vec<_>>());
        self.has_scene_changed = moved.iter().any(|&object| relevant[object] && scene.holders(object).next().is_none());
        if !lost.is_empty() {
            self.rewind.get_or_insert_default().extend(lost.iter().filter_map(|loss| loss.gripper));
        }
        let is_at_end = self.task.goal.is_some()
            || self.rewind.is_none() && self.cursor.as_ref().is_some_and(|it| it.open.is_empty());
        let revised = self.link.give_way(&plant, &scene).map_err(|fault| Failure::from(*fault))?;
        if self.link.must_stop() {
            return Err(self.stopped());
        }
        let mut next = Model::of(world, &scene, &self.link.motion.q);
        revised
            .iter()
            .zip(&self.link.estimator)
            .for_each(|(revised, estimator)| estimator.copy(revised, &mut next.world));
        let scene = next.scene();
        if is_at_end && self.is_achieved(&plant, &scene) {
            return self.judge(&plant, &scene).map(|()| None);
        }
        Ok(Some(next))
    }
}
