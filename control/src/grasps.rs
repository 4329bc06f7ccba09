//! Whether a hand holds what the model says, by the driver's word, the jaws' readings and where the object is seen.

use taskc_ir::{GripperId, ObjectId, World};
use taskc_kinematics::{Geometry, Iso};
use taskc_strategy::Scene;

use crate::belief::Belief;
use crate::connection::{Connection, closed_share};
use crate::model::is_held;

/// A driver has this many seconds to confirm a grasp.
const CONFIRMATION_DELAY: f64 = 0.1;
/// Jaws may be too far closed, and too far open, for so many seconds. They lag as they close.
const TOO_CLOSED_DELAY: f64 = 0.1;
const TOO_OPEN_DELAY: f64 = 0.2;
/// A jaw is amiss beyond this share of its way from the grip to either end, and the second share of its stroke.
const JAW_TOLERANCE: f64 = 0.5;
const LEAST_JAW_TOLERANCE: f64 = 0.05;
/// Jaws are opening once their set points have parted by this share of a stroke.
const PARTING: f64 = 1e-4;
/// A jaw that has closed by this share of its stroke is shut.
pub(crate) const SHUT: f64 = 1.0 - 1e-3;
/// A hold that fails within so many seconds has never been one.
const PROBATION: f64 = 0.5;

pub(crate) fn is_holding(world: &World, scene: &Scene, gripper: GripperId) -> bool {
    let frame = world.grippers[gripper].frame;
    scene.grasps().any(|(object, _)| scene.holders(object).any(|holder| holder == frame))
}

#[derive(Clone, Copy, Default)]
struct HandState {
    /// The furthest that its jaws were told to close on what it holds, in strokes.
    tightest: f64,
    is_opening: bool,
    /// When its jaws last read as they should, and whether that is too long ago.
    last_plausible: f64,
    is_empty: bool,
}

/// Where and when an object last lay free.
#[derive(Clone, Copy)]
pub(crate) struct RestingPlace {
    time: f64,
    pub rig: usize,
    pub rig_from_object: Iso,
}

#[derive(Clone, Copy, Default)]
struct ObjectState {
    last_rest: Option<RestingPlace>,
    has_been_carried: bool,
}

pub(crate) struct GraspMonitor {
    hands: Vec<HandState>,
    objects: Vec<ObjectState>,
    /// The time of the last `attach` event.
    pub last_attach: f64,
}

/// How long a jaw may go on reading as it does. Both are shares of its stroke.
fn permitted_delay(sent: f64, read: f64) -> f64 {
    let is_too_closed = read > sent;
    let room = if is_too_closed { 1.0 - sent } else { sent };
    if (read - sent).abs() <= (JAW_TOLERANCE * room).max(LEAST_JAW_TOLERANCE) {
        f64::INFINITY
    } else if is_too_closed {
        TOO_CLOSED_DELAY
    } else {
        TOO_OPEN_DELAY
    }
}

impl GraspMonitor {
    pub fn new(world: &World) -> Self {
        Self {
            hands: vec![HandState::default(); world.grippers.len()],
            objects: vec![ObjectState::default(); world.objects.len()],
            last_attach: 0.0,
        }
    }

    /// Takes in the last reading.
    pub fn observe(&mut self, geometry: &Geometry, scene: &Scene, robot: &Connection, belief: &Belief) {
        let world = geometry.world;
        for gripper in 0..world.grippers.len() {
            self.observe_jaws(world, scene, gripper, robot);
        }

        for object in 0..world.objects.len() {
            let known = self.objects[object];
            if !is_held(scene, object) {
                let mount = &scene.tree.mounts[world.objects[object].frame];
                let place = RestingPlace { time: robot.time, rig: mount.rig, rig_from_object: mount.rig_from_frame };
                self.objects[object] = ObjectState { last_rest: Some(place), has_been_carried: false };
            } else if !known.has_been_carried && known.last_rest.is_none_or(|rest| robot.time > rest.time + PROBATION) {
                self.objects[object].has_been_carried = !self.is_lost(geometry, scene, object, robot, belief);
            }
        }
    }

    fn observe_jaws(&mut self, world: &World, scene: &Scene, gripper: GripperId, robot: &Connection) {
        let hand = &mut self.hands[gripper];
        if !is_holding(world, scene, gripper) {
            *hand = HandState { last_plausible: robot.time, ..HandState::default() };
            return;
        }

        let mut commanded = 0.0;
        let mut longest_delay: Option<f64> = None;
        for jaw in &world.grippers[gripper].jaws {
            let Some(variable) = scene.tree.variable_of(jaw.joint) else { continue };
            let sent = closed_share(jaw, robot.set_point.q[variable]);
            let read = robot.reading.q[variable].map_or(sent, |read| closed_share(jaw, read));
            commanded += sent;

            // A jaw that the object was not to stop says nothing. Of the others, one that reads right is enough.
            if sent < SHUT {
                longest_delay = Some(permitted_delay(sent, read).max(longest_delay.unwrap_or(0.0)));
            }
        }

        hand.is_opening = commanded < hand.tightest - PARTING;
        hand.tightest = hand.tightest.max(commanded);

        let delay = longest_delay.unwrap_or(f64::INFINITY);
        if delay.is_infinite() || hand.is_opening {
            hand.last_plausible = robot.time;
        }
        hand.is_empty |= robot.time > hand.last_plausible + delay;
    }

    /// Where an object was taken from, unless a hand has carried it off since.
    pub fn left_at(&self, object: ObjectId) -> Option<RestingPlace> {
        let known = self.objects[object];
        if known.has_been_carried { None } else { known.last_rest }
    }

    /// A holder that is no gripper has the default state.
    fn holding_hands(&self, world: &World, scene: &Scene, object: ObjectId) -> impl Iterator<Item = HandState> {
        let grippers = scene.holders(object).map(|holder| world.gripper_at(holder));
        grippers.map(|gripper| gripper.map(|gripper| self.hands[gripper]).unwrap_or_default())
    }

    /// The model holds it until the stroke is over, but it is free from the moment that the jaws part.
    pub fn is_being_released(&self, world: &World, scene: &Scene, object: ObjectId) -> bool {
        is_held(scene, object) && self.holding_hands(world, scene, object).all(|hand| hand.is_opening)
    }

    pub fn is_lost(
        &self,
        geometry: &Geometry,
        scene: &Scene,
        object: ObjectId,
        robot: &Connection,
        belief: &Belief,
    ) -> bool {
        let world = geometry.world;
        if !is_held(scene, object) || self.is_being_released(world, scene, object) {
            return false;
        }

        match &robot.reading.held {
            Some(held) if held.contains(&object) => false,
            Some(_) => {
                robot.time > self.last_attach + CONFIRMATION_DELAY
                    || belief.model_error(geometry, scene, object).is_some()
            }
            None => {
                self.holding_hands(world, scene, object).any(|hand| hand.is_empty)
                    || belief.has_slipped_out(geometry, scene, object)
            }
        }
    }
}
