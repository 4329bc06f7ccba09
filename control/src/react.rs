//! Runs a sequence of controllers. They follow the objects as these are seen, and dodge what moves.

use taskc_ir::{ObjectId, WORLD, World};
use taskc_reactive::{HybridState, Phase, Plant, Progress};
use taskc_strategy::{Scene, has_joint};

use crate::belief::Belief;
use crate::control_loop::ControlLoop;
use crate::model::{is_held, parent_of};
use crate::surprise::{Ending, Surprise};

/// A controller whose objects have moved this often is stuck.
const MOST_RESTARTS: usize = 1000;

/// Keeps the scene and the mode of `state` up to date.
pub(crate) fn run_phases(control: &mut ControlLoop, plant: Plant, state: &mut HybridState, phases: &[Phase]) -> Ending {
    for phase in phases {
        match run_phase(control, plant, state, phase) {
            Ending::Finished => {}
            other => return other,
        }

        let time = control.robot.time;
        let Some(events) = phase.finish(&plant, &mut state.scene, &control.robot.set_point.q) else {
            return Ending::Surprised(Surprise::Stuck);
        };
        for event in events {
            control.announce(time, event);
        }
        if let Some(object) = phase.handles() {
            record_carrier(control, plant.geometry.world, &mut state.scene, object);
        }

        if phase.mode != state.mode
            && let Some(mode) = phase.mode
        {
            control.record.add_node(&plant.task.running.modes[mode].name, time);
        }
        state.mode = phase.mode;
    }
    Ending::Finished
}

/// A `detach` event leaves an object in the world. If it was set down on a conveyor, a sighting must say so.
fn record_carrier(control: &mut ControlLoop, world: &World, scene: &mut Scene, object: ObjectId) {
    let frame = world.objects[object].frame;
    if is_held(scene, object) || has_joint(world, object) || parent_of(&scene.tree, frame) == WORLD {
        return;
    }
    let pose = scene.tree.pose(&scene.tree.poses(&control.robot.set_point.q), frame);
    control.move_object(world, scene, object, &pose, control.robot.time);
}

/// Starts its controller afresh whenever an object has come to rest elsewhere.
fn run_phase(control: &mut ControlLoop, plant: Plant, state: &mut HybridState, phase: &Phase) -> Ending {
    for _ in 0..MOST_RESTARTS {
        match run_controller(control, plant, state, phase) {
            Ending::Surprised(Surprise::Moved(_)) => {}
            other => return other,
        }

        let moved = control.update_model(plant.geometry, &mut state.scene, Belief::is_still);
        // Fingers that are closing would miss.
        if let Some(object) = phase.handles().filter(|object| moved.contains(object)) {
            return Ending::Surprised(Surprise::Moved(object));
        }
    }
    Ending::Surprised(Surprise::Stuck)
}

fn run_controller(control: &mut ControlLoop, plant: Plant, state: &HybridState, phase: &Phase) -> Ending {
    let geometry = plant.geometry;
    let scene = &state.scene;
    let mut runner = phase.start(plant, scene, &control.robot.set_point.q, control.robot.info.period);
    control.mode_constraints = plant.mode_constraints(state.mode);

    loop {
        control.robot.rebase();
        let displaced = control.belief.displaced_bodies(geometry, scene);
        control.check_mode(&plant, scene, &displaced);
        let (progress, _) = runner.step(&mut control.robot.set_point, &displaced);
        control.send(geometry, scene);

        // A controller absorbs a push, and dodges what is still moving. Neither is a surprise.
        control.robot.rebase();
        let is_still: Vec<bool> =
            (0..geometry.world.objects.len()).map(|object| control.belief.is_still(object)).collect();
        let surprise = control.surprise(geometry, scene, &is_still);

        if control.robot.must_stop() {
            return Ending::Stopped;
        }
        if let Some(surprise) = surprise {
            return Ending::Surprised(surprise);
        }
        match progress {
            Progress::Stuck => return Ending::Surprised(Surprise::Stuck),
            Progress::Done => return Ending::Finished,
            Progress::Going => {}
        }
    }
}
