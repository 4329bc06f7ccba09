//! Brings the robot to rest and keeps it out of harm's way, until the world is calm enough to plan in.

use taskc_ir::{ObjectId, Owner};
use taskc_reactive::{ControlTask, Controller, DisplacedBody, Plant, SAFETY_DISTANCE};
use taskc_strategy::Scene;

use crate::belief::SETTLING_TIME;
use crate::control_loop::ControlLoop;
use crate::obstacles::is_near;

/// For so many seconds it waits for the world to be calm.
const LONGEST_WAIT: f64 = 30.0;
/// An object that the task does not speak of need only be still if it is within this distance of a robot.
const NEARBY: f64 = 4.0 * SAFETY_DISTANCE;
/// A stop keeps what it can, but not for longer than this many times what plain braking takes; nor below this speed.
const STOP_TIME_FACTOR: f64 = 2.0;
const CRAWLING_SPEED: f64 = 0.05;
/// In bytes: that of a main thread, where the planner runs otherwise.
const PLANNER_STACK: usize = 8 << 20;

/// Dodges what comes near until `is_over`, which is asked only at rest. False if that took more than `timeout` seconds.
pub(crate) fn hold(
    control: &mut ControlLoop,
    plant: Plant,
    scene: &Scene,
    timeout: f64,
    is_over: impl FnMut(&ControlLoop, &[DisplacedBody]) -> bool,
) -> bool {
    hold_unless(control, plant, scene, timeout, is_over, |_| false)
}

/// Without waiting for anything else.
pub(crate) fn come_to_rest(control: &mut ControlLoop, plant: Plant, scene: &Scene) -> bool {
    hold(control, plant, scene, 0.0, |_, _| true)
}

/// As [`hold`], but it returns false at once, and perhaps in motion, when the model `is_outdated`.
fn hold_unless(
    control: &mut ControlLoop,
    plant: Plant,
    scene: &Scene,
    timeout: f64,
    mut is_over: impl FnMut(&ControlLoop, &[DisplacedBody]) -> bool,
    is_outdated: impl Fn(&ControlLoop) -> bool,
) -> bool {
    let geometry = plant.geometry;
    let deadline = control.robot.time + timeout;
    let mut controller = holding_controller(control, plant, scene);
    let mut stop_deadline = None;

    loop {
        let must_stop = control.robot.must_stop();
        let displaced = if must_stop { Vec::new() } else { control.belief.displaced_bodies(geometry, scene) };
        let is_still = plant.is_still(&control.robot.set_point);
        let is_late = control.robot.time > deadline;
        if is_still && (must_stop || is_over(control, &displaced)) {
            return true;
        }
        if (is_still && is_late) || (!must_stop && is_outdated(control)) {
            return false;
        }

        control.robot.rebase();
        control.check_mode(&plant, scene, &displaced);

        let robot = &mut control.robot;
        let must_brake = if must_stop {
            let stop_time = STOP_TIME_FACTOR * plant.time_to_stop(&robot.set_point);
            let is_overdue = robot.time > *stop_deadline.get_or_insert(robot.time + stop_time);
            is_overdue || robot.set_point.v.iter().all(|v| v.abs() < CRAWLING_SPEED)
        } else {
            let has_nothing_to_dodge = displaced.is_empty() && geometry.world.timed_joint().is_none();
            is_still && has_nothing_to_dodge
        };

        if is_late || must_brake {
            control.brake(&plant, scene);
        } else {
            controller.step(&mut robot.set_point, &displaced);
            control.send(geometry, scene);
        }
    }
}

fn holding_controller<'a>(control: &ControlLoop, plant: Plant<'a>, scene: &'a Scene) -> Controller<'a> {
    let q = &control.robot.set_point.q;
    let state = plant.state(&scene.tree, q);

    // What a push has broken is for the next plan to mend.
    let is_pushed = control.robot.pushed_variable().is_some();
    let mut keeps = plant.bind(&scene.tree, q, &control.keeps);
    keeps.retain(|keep| !is_pushed && keep.holds(&state));
    Controller::new(plant, scene, ControlTask::rest(keeps), q, control.robot.info.period)
}

/// Waits until the robot, the `relevant` objects and those near the robot have been still for a while. The robot has
/// been so since `still_since`. It leaves off, perhaps in motion, when the model `is_outdated`.
pub(crate) fn wait_until_calm(
    control: &mut ControlLoop,
    plant: Plant,
    scene: &Scene,
    relevant: &[bool],
    mut still_since: f64,
    is_outdated: impl Fn(&ControlLoop) -> bool,
) -> bool {
    let world = plant.geometry.world;
    let mut resting_q = control.robot.set_point.q.clone();

    let is_calm = |control: &ControlLoop, displaced: &[DisplacedBody]| {
        let robot = &control.robot;
        if robot.has_arm_left(&resting_q) || robot.pushed_variable().is_some() {
            still_since = robot.time;
            resting_q.clone_from(&robot.set_point.q);
        }

        let is_nearby = |object: ObjectId| {
            let seen = displaced.iter().find(|seen| world.bodies[seen.body].owner == Owner::Object(object));
            seen.is_some_and(|seen| is_near(&plant, scene, &robot.set_point.q, seen, 0.0, NEARBY))
        };
        let is_restless = |object: ObjectId| {
            control.belief.still_since(object) > robot.time - SETTLING_TIME && (relevant[object] || is_nearby(object))
        };
        robot.time >= still_since + SETTLING_TIME && !(0..relevant.len()).any(is_restless)
    };
    hold_unless(control, plant, scene, LONGEST_WAIT, is_calm, is_outdated)
}

/// Does `work` at rest. A robot whose world goes on meanwhile gets its set points, and dodges.
pub(crate) fn hold_during<T: Send>(
    control: &mut ControlLoop,
    plant: Plant,
    scene: &Scene,
    work: impl FnOnce() -> T + Send,
) -> T {
    if !control.robot.info.is_real_time {
        return work();
    }
    let start_q = control.robot.set_point.q.clone();
    let is_first_plan = control.record.trajectory.end() == 0.0;

    let result = std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(PLANNER_STACK);
        let thread = builder.spawn_scoped(scope, work).expect("a thread to plan on");
        hold(control, plant, scene, f64::INFINITY, |_, _| thread.is_finished());
        // After a fault the plan is of no use.
        if control.robot.fault.is_some() {
            control.robot.interrupt.request();
        }
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });

    // The run's clock starts with its first motion.
    if is_first_plan && control.robot.set_point.q == start_q && control.record.sightings.is_empty() {
        control.belief.rewind(control.robot.time);
        control.record.trajectory.knots.truncate(1);
        control.robot.time = 0.0;
    }
    result
}
