//! Whether a hand holds what the model says, by the driver's word, the jaws' readings and where the object is seen.

use taskc_ir::{GripperId, Jaw, ObjectId, World};
use taskc_kinematics::{Geometry, Iso};
use taskc_strategy::Scene;

use crate::link::Link;

/// A driver has this many seconds to confirm a grasp.
const GRASP_DELAY: f64 = 0.1;
/// Jaws may be too far closed, and too far open, for so many seconds. They lag as they close.
const JAW_DELAY: (f64, f64) = (0.1, 0.2);
/// A jaw is amiss beyond this share of its way from the grip to either end, and this share of its stroke.
const JAW_PLAY: (f64, f64) = (0.5, 0.05);
/// A hold that fails within so many seconds has never been one.
const PROBATION: f64 = 0.5;

#[derive(Clone, Copy, Default)]
struct Hand {
    /// The furthest that its jaws were told to close on what it holds, in strokes.
    tightest: f64,
    is_letting_go: bool,
    /// When its jaws last read as they should, and whether that is too long ago.
    last_right: f64,
    is_empty: bool,
}

#[derive(Clone, Copy, Default)]
struct Item {
    /// When it last lay free, and its rig and its pose on that.
    lay: Option<(f64, usize, Iso)>,
    has_been_carried: bool,
}

pub(crate) struct Grips {
    hands: Vec<Hand>,
    items: Vec<Item>,
}

impl Grips {
    pub fn new(world: &World) -> Self {
        Self { hands: vec![Hand::default(); world.grippers.len()], items: vec![Item::default(); world.objects.len()] }
    }

    /// The rig and the pose on it from which an object was taken, unless a hand has carried it off since.
    pub fn left_at(&self, object: ObjectId) -> Option<(usize, Iso)> {
        let Item { lay, has_been_carried } = self.items[object];
        lay.filter(|_| !has_been_carried).map(|(_, rig, pose)| (rig, pose))
    }
}

/// From 0 when it is open to 1 when it is closed on nothing.
pub(crate) fn closure(jaw: &Jaw, value: f64) -> f64 {
    (value - jaw.open) / (jaw.closed - jaw.open)
}

pub(crate) fn is_holding(world: &World, scene: &Scene, gripper: GripperId) -> bool {
    scene.grasps().any(|(object, _)| scene.holders(object).any(|it| it == world.grippers[gripper].frame))
}

impl Link<'_> {
    /// Takes in the last reading.
    pub fn watch_grips(&mut self, geometry: &Geometry, scene: &Scene) {
        let (world, time) = (geometry.world, self.time);
        for (gripper, hand) in self.grips.hands.iter_mut().enumerate() {
            if !is_holding(world, scene, gripper) {
                *hand = Hand { last_right: time, ..Hand::default() };
                continue;
            }
            let jaws = world.grippers[gripper].jaws.iter().filter_map(|jaw| {
                let variable = scene.tree.variable_of(jaw.joint)?;
                let sent = self.motion.q[variable];
                Some([sent, self.reading.q[variable].unwrap_or(sent)].map(|value| closure(jaw, value)))
            });
            let told: f64 = jaws.clone().map(|[sent, _]| sent).sum();
            (hand.tightest, hand.is_letting_go) = (hand.tightest.max(told), told < hand.tightest - 1e-4);
            // A jaw that the object was not to stop says nothing.
            let stopped = jaws.filter(|[sent, _]| *sent < 1.0 - 1e-3);
            let delay = |[sent, read]: [f64; 2]| {
                let (room, delay) = if read > sent { (1.0 - sent, JAW_DELAY.0) } else { (sent, JAW_DELAY.1) };
                if (read - sent).abs() > (JAW_PLAY.0 * room).max(JAW_PLAY.1) { delay } else { f64::INFINITY }
            };
            let delay = stopped.map(delay).reduce(f64::max).unwrap_or(f64::INFINITY);
            hand.last_right = if delay.is_infinite() || hand.is_letting_go { time } else { hand.last_right };
            hand.is_empty |= time > hand.last_right + delay;
        }
        for (object, this) in world.objects.iter().enumerate() {
            let (mount, Item { lay, has_been_carried }) = (&scene.tree.mounts[this.frame], self.grips.items[object]);
            if scene.holders(object).next().is_none() {
                self.grips.items[object] =
                    Item { lay: Some((time, mount.rig, mount.rig_from_frame)), has_been_carried: false };
            } else if !has_been_carried && lay.is_none_or(|lay| time > lay.0 + PROBATION) {
                self.grips.items[object].has_been_carried = !self.is_lost(geometry, scene, object);
            }
        }
    }

    fn hands<'s>(&'s self, world: &'s World, scene: &'s Scene, object: ObjectId) -> impl Iterator<Item = Hand> + 's {
        let hand = |holder| world.gripper_at(holder).map(|it| self.grips.hands[it]);
        scene.holders(object).map(move |holder| hand(holder).unwrap_or_default())
    }

    /// The model holds it until the stroke is over, but it is free from the moment that the jaws part.
    pub fn is_let_go(&self, world: &World, scene: &Scene, object: ObjectId) -> bool {
        scene.holders(object).next().is_some() && self.hands(world, scene, object).all(|hand| hand.is_letting_go)
    }

    pub fn is_lost(&self, geometry: &Geometry, scene: &Scene, object: ObjectId) -> bool {
        let world = geometry.world;
        if scene.holders(object).next().is_none() || self.is_let_go(world, scene, object) {
            return false;
        }
        match &self.reading.held {
            Some(held) => {
                !held.contains(&object)
                    && (self.time > self.last_grasp + GRASP_DELAY
                        || self.belief.offset(geometry, scene, object).is_some())
            }
            None => {
                self.hands(world, scene, object).any(|hand| hand.is_empty)
                    || self.belief.has_slipped_out(geometry, scene, object)
            }
        }
    }
}
