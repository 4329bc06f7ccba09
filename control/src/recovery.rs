//! What follows the loss of a hold: the hand opens and gets clear, and the model finds out where the object is.

use taskc_drivers::{carrier, landing};
use taskc_ir::{BodyId, EventKind, FrameId, GripperId, Jaw, ObjectId, WORLD};
use taskc_kinematics::{Geometry, Iso};
use taskc_reactive::{Hold, Plant, Progress, SAFETY_DISTANCE, withdrawal};
use taskc_strategy::{Scene, body_of, has_joint};

use crate::connection::closed_share;
use crate::control_loop::ControlLoop;
use crate::grasps::{SHUT, is_holding};
use crate::hold::{come_to_rest, wait_until_calm};

/// An object may come to ride on so many things before the world is calm.
const MOST_LANDINGS: usize = 8;

/// A hold that has failed, or that was never made.
#[derive(Clone, Copy)]
pub(crate) struct Loss {
    pub object: ObjectId,
    pub gripper: Option<GripperId>,
    /// Whether the object is still where it was taken, for all that the hand can tell.
    pub was_missed: bool,
}

/// Ends the holds that have failed.
pub(crate) fn release_lost(control: &mut ControlLoop, geometry: &Geometry, scene: &mut Scene) -> Vec<Loss> {
    let world = geometry.world;
    let time = control.robot.time;
    let lost: Vec<ObjectId> =
        (0..world.objects.len()).filter(|&object| control.is_lost(geometry, scene, object)).collect();

    let mut losses = Vec::new();
    for object in lost {
        let left_at = control.grasps.left_at(object);
        for holder in scene.holders(object) {
            losses.push(Loss { object, gripper: world.gripper_at(holder), was_missed: left_at.is_some() });
        }
        scene.detach(world, object, &control.robot.set_point.q);
        control.announce(time, EventKind::Detach { object: world.objects[object].name.clone() });
        if has_joint(world, object) {
            continue;
        }

        if let Some(pose) = control.robot.reading.objects[object] {
            control.record.add_sighting(world, time, world.objects[object].frame, WORLD, &pose);
        }
        // An unseen object that the hand has missed is taken to lie where it lay.
        if let Some(place) = left_at
            && !control.belief.is_seen(object)
        {
            let pose = scene.tree.poses(&control.robot.set_point.q)[place.rig] * place.rig_from_object;
            control.move_object(world, scene, object, &pose, time);
        }
    }

    control.update_belief(geometry, scene);
    losses
}

/// Frees the hands of the `losses`, and waits until the world is calm. False if it does not become so.
pub(crate) fn recover(
    control: &mut ControlLoop,
    plant: Plant,
    scene: &mut Scene,
    relevant: &[bool],
    losses: &[Loss],
) -> bool {
    let geometry = plant.geometry;
    control.mode_constraints.clear();

    for _ in 0..MOST_LANDINGS {
        for &Loss { object, gripper, .. } in losses {
            if let Some((carrier, pose)) = new_carrier(control, geometry, scene, object) {
                control.move_object_onto(geometry.world, scene, object, carrier, &pose, control.robot.time);
                control.update_belief(geometry, scene);
            }
            if let Some(gripper) = gripper {
                withdraw(control, plant, scene, Hold { gripper, object });
            }
        }

        let has_landed = |control: &ControlLoop| {
            losses.iter().any(|loss| new_carrier(control, geometry, scene, loss.object).is_some())
        };
        let is_calm = wait_until_calm(control, plant, scene, relevant, control.robot.time, has_landed);
        let has_stopped = control.robot.must_stop() && plant.is_still(&control.robot.set_point);
        if has_stopped || !has_landed(control) {
            return is_calm;
        }
    }

    come_to_rest(control, plant, scene);
    false
}

/// The frame that the object is seen to ride on and its pose in the world, if the model has it ride on another.
fn new_carrier(control: &ControlLoop, geometry: &Geometry, scene: &Scene, object: ObjectId) -> Option<(FrameId, Iso)> {
    let world = geometry.world;
    let tree = &scene.tree;
    // Without a joint that moves with time, nothing carries anything.
    world.timed_joint()?;

    let seen = control.belief.seen_pose(object)?;
    let landing = landing(geometry, scene, &control.robot.set_point.q, object, &seen)?;
    let carrier = carrier(geometry, tree, landing.support);
    let is_new = tree.mounts[carrier].rig != tree.mounts[world.objects[object].frame].rig;
    (is_new && control.belief.is_consistent_with(object, &landing.pose)).then_some((carrier, landing.pose))
}

/// Whether a conveyor carries `body` along near the hand.
fn is_carried_past(geometry: &Geometry, scene: &Scene, q: &[f64], gripper: GripperId, body: BodyId) -> bool {
    let tree = &scene.tree;
    let poses = tree.poses(q);
    let mut hand = scene.moving_with(geometry, geometry.world.grippers[gripper].frame);
    tree.is_carried(geometry.rig(tree, body))
        && hand.any(|link| geometry.proximity(tree, &poses, [body, link], SAFETY_DISTANCE).is_some())
}

/// Opens the hand. If the object is carried along between the fingers, the hand goes with it and backs off.
fn withdraw(control: &mut ControlLoop, plant: Plant, scene: &Scene, lost: Hold) {
    let geometry = plant.geometry;
    let world = geometry.world;
    let q = &control.robot.set_point.q;
    let body = body_of(world, lost.object);
    let backs_off = body.is_some_and(|body| is_carried_past(geometry, scene, q, lost.gripper, body));

    // A fist has nothing between its fingers.
    let is_shut = |jaw: &Jaw| scene.tree.variable_of(jaw.joint).is_some_and(|index| closed_share(jaw, q[index]) > SHUT);
    let is_fist = world.grippers[lost.gripper].jaws.iter().all(is_shut);
    if is_holding(world, scene, lost.gripper) || (is_fist && !backs_off) {
        return;
    }

    let mut keeps = control.keeps.clone();
    keeps.retain(|keep| plant.all_hold(&scene.tree, q, [keep]));
    let phase = withdrawal(plant, scene, q, lost, backs_off, keeps);
    let mut runner = phase.start(plant, scene, q, control.robot.info.period);

    while !control.robot.must_stop() {
        control.robot.rebase();
        let mut displaced = control.belief.displaced_bodies(geometry, scene);
        // No distance can be kept from what falls between the fingers.
        for seen in displaced.iter_mut().filter(|seen| Some(seen.body) == body) {
            seen.safety_distance = 0.0;
        }

        let (progress, _) = runner.step(&mut control.robot.set_point, &displaced);
        control.send(geometry, scene);
        if progress != Progress::Going || (!backs_off && new_carrier(control, geometry, scene, lost.object).is_some()) {
            break;
        }
    }
}
