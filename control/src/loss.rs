//! What follows the loss of a hold: the hand opens and gets clear, and the model finds out where the object is.

use taskc_drivers::{carrier, landing};
use taskc_ir::{EventKind, FrameId, GripperId, ObjectId, WORLD};
use taskc_kinematics::{Geometry, Iso};
use taskc_reactive::{Leg, Plant, Progress, STRAY_MARGIN};
use taskc_strategy::{Scene, body_of, has_joint};

use crate::grips::{closure, is_holding};
use crate::link::Link;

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

impl Link<'_> {
    /// Ends the holds that have failed.
    pub fn forget_lost(&mut self, geometry: &Geometry, scene: &mut Scene) -> Vec<Loss> {
        let (world, mut losses) = (geometry.world, Vec::new());
        let lost: Vec<ObjectId> = (0..world.objects.len()).filter(|&it| self.is_lost(geometry, scene, it)).collect();
        for object in lost {
            let left = self.grips.left_at(object);
            losses.extend(scene.holders(object).map(|holder| Loss {
                object,
                gripper: world.gripper_at(holder),
                was_missed: left.is_some(),
            }));
            scene.detach(world, object, &self.motion.q);
            self.announce(self.time, EventKind::Detach { object: world.objects[object].name.clone() });
            if let Some(pose) = self.reading.objects[object].filter(|_| !has_joint(world, object)) {
                self.sight(world, self.time, (world.objects[object].frame, WORLD), &pose);
            }
            if let Some((rig, pose)) = left.filter(|_| !has_joint(world, object) && !self.belief.is_seen(object)) {
                self.put(world, scene, (object, self.time), &(scene.tree.poses(&self.motion.q)[rig] * pose));
            }
        }
        self.look(geometry, scene);
        losses
    }

    /// Where the object is seen to lie and the frame that it rides on, if the model has it ride on another.
    fn new_ride(&self, geometry: &Geometry, scene: &Scene, object: ObjectId) -> Option<(Iso, FrameId)> {
        let (world, tree) = (geometry.world, &scene.tree);
        world.timed_joint()?;
        let seen = self.belief.seen(object)?;
        let (pose, support) = landing(geometry, scene, &self.motion.q, object, &seen)?;
        let on = carrier(geometry, tree, support);
        let is_new = tree.mounts[on].rig != tree.mounts[world.objects[object].frame].rig;
        (is_new && self.belief.agrees(object, &pose)).then_some((pose, on))
    }

    /// Opens the hand. If the object is carried along between the fingers, the hand goes with it and backs off.
    fn withdraw(&mut self, plant: Plant, scene: &Scene, gripper: GripperId, object: ObjectId) {
        let (geometry, world, tree) = (plant.geometry, plant.geometry.world, &scene.tree);
        let is_shut = |jaw: &taskc_ir::Jaw| {
            tree.variable_of(jaw.joint).is_some_and(|it| closure(jaw, self.motion.q[it]) > 1.0 - 1e-3)
        };
        let (poses, state) = (tree.poses(&self.motion.q), plant.state(tree, &self.motion.q));
        let is_at_hand = |own| {
            let mut hand = scene.moving_with(geometry, world.grippers[gripper].frame);
            tree.is_carried(geometry.rig(tree, own))
                && hand.any(|link| geometry.proximity(tree, &poses, [own, link], STRAY_MARGIN).is_some())
        };
        let own = body_of(world, object);
        let backs_off = own.is_some_and(is_at_hand);
        // A fist has nothing between its fingers.
        if is_holding(world, scene, gripper) || !backs_off && world.grippers[gripper].jaws.iter().all(is_shut) {
            return;
        }
        let mut keeps = self.keeps.clone();
        keeps.retain(|keep| plant.bind(tree, &self.motion.q, [keep]).iter().all(|it| it.holds(&state)));
        let leg = Leg::withdrawal(plant, scene, &self.motion.q, (gripper, object), backs_off, keeps);
        let mut pilot = leg.pilot(plant, scene, &self.motion.q, self.traits.period);
        while !self.must_stop() {
            self.rebase();
            let mut strays = self.belief.strays(geometry, scene);
            // No berth can be kept from what falls between the fingers.
            strays.iter_mut().filter(|it| Some(it.body) == own).for_each(|it| it.berth = 0.0);
            let (progress, _) = pilot.step(&mut self.motion, &strays);
            self.send(geometry, scene);
            if progress != Progress::Going || !backs_off && self.new_ride(geometry, scene, object).is_some() {
                break;
            }
        }
    }

    /// Frees the hands of the `losses`, and waits as [`Link::calm`] does.
    pub fn recover(&mut self, plant: Plant, scene: &mut Scene, relevant: &[bool], losses: &[Loss]) -> bool {
        let (geometry, world) = (plant.geometry, plant.geometry.world);
        self.promised.clear();
        for _ in 0..MOST_LANDINGS {
            for &Loss { object, gripper, .. } in losses {
                if let Some((pose, on)) = self.new_ride(geometry, scene, object) {
                    self.put_on(world, scene, (object, self.time), (on, &pose));
                    self.look(geometry, scene);
                }
                gripper.inspect(|&gripper| self.withdraw(plant, scene, gripper, object));
            }
            let has_landed = |link: &Self| losses.iter().any(|it| link.new_ride(geometry, scene, it.object).is_some());
            let is_calm = self.calm(plant, scene, relevant, self.time, has_landed);
            if self.must_stop() && plant.is_still(&self.motion) || !has_landed(self) {
                return is_calm;
            }
        }
        self.hold(plant, scene, 0.0, |_, _| true);
        false
    }
}
