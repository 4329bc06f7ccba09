//! Carries out a task's disturbances. None of them puts a body into a robot, so any overlap is the robot's doing.

use std::f64::consts::TAU;

use rand::RngExt;
use taskc_constraints::{Rng, uniform};
use taskc_ir::{BodyId, Disturbance, Interval, ObjectId, Upset};
use taskc_kinematics::{Iso, Rotation, Vec3};

use crate::simulator::PERIOD;
use crate::{Simulator, carrier, landing};

/// In radians or metres a second, and as a share of the joint's velocity limit.
const SHOVE_SPEED: (f64, f64) = (0.6, 0.4);
/// An object appears, and a joint is pushed, no nearer than this many metres to anything; an intruder comes this near.
const ROOM: (f64, f64) = (0.02, 2e-3);

/// A disturbance with its values drawn.
pub(crate) struct Pending {
    written: Disturbance,
    after: f64,
    way: Vec3,
    /// A shove's distance, a turn, or a speed.
    amount: f64,
    stays: Option<f64>,
    /// How far a shove or an intruder has come.
    done: f64,
    has_begun: bool,
}

impl Pending {
    pub fn draw(written: &Disturbance, rng: &mut Rng) -> Self {
        let nothing = Interval::exactly(0.0);
        let (way, amount, stays) = match written.upset {
            Upset::Shove { by, .. } => ([nothing; 3], by, None),
            Upset::Shift { by, turn, .. } => (by, turn, None),
            Upset::Intrude { by, speed, stays, .. } => (by, speed, stays),
            Upset::Misplace { by, .. } => (by, nothing, None),
            Upset::Drop { .. } | Upset::Noise { .. } => ([nothing; 3], nothing, None),
        };
        let mut draw = |range: Interval| uniform(rng, range);
        let (after, way, amount, stays) =
            (draw(written.after), way.map(&mut draw).into(), draw(amount), stays.map(draw));
        Self { written: written.clone(), after, way, amount, stays, done: 0.0, has_begun: false }
    }
}

impl Simulator<'_> {
    pub(crate) fn disturb(&mut self, is_start: bool) {
        let mut pending = std::mem::take(&mut self.pending);
        pending.retain_mut(|it| {
            let is_setting = matches!(it.written.upset, Upset::Noise { .. } | Upset::Misplace { .. });
            if self.time < it.after || is_start && !is_setting {
                return true;
            }
            let before = it.done;
            let is_over = self.carry_out(it);
            if (is_over || it.done != before) && !std::mem::replace(&mut it.has_begun, true) {
                self.happened.push(it.written.span);
            }
            !is_over
        });
        self.pending = pending;
    }

    /// Returns whether it is over.
    fn carry_out(&mut self, it: &mut Pending) -> bool {
        let world = self.geometry.world;
        let moved = |this: &Self, object: ObjectId, way: Vec3| Iso::from(way) * this.pose(world.objects[object].frame);
        match it.written.upset {
            Upset::Noise { object, by, turn } => self.senses[object].1 = [by, turn],
            Upset::Misplace { object, .. } => {
                self.senses[object].0 = true;
                self.put(object, moved(self, object, it.way), None);
            }
            Upset::Shift { object, .. } => {
                let mut pose = moved(self, object, it.way);
                pose.rotation = Rotation::from_scaled_axis(Vec3::z() * it.amount) * pose.rotation;
                return !self.is_held(object) && self.try_put(object, pose, ROOM.0);
            }
            Upset::Drop { object } => return self.is_held(object) && self.let_fall(object),
            Upset::Shove { joint, .. } => return self.shove(joint, it),
            Upset::Intrude { object, .. } => {
                let length = it.way.norm().max(1e-12);
                let (leg_end, sense) = if it.done < length { (length, 1.0) } else { (2.0 * length, -1.0) };
                let done = leg_end.min(it.done + it.amount * PERIOD);
                if !self.is_held(object)
                    && self.try_put(object, moved(self, object, it.way * (sense * (done - it.done) / length)), ROOM.1)
                {
                    it.done = done;
                    it.after = self.time + it.stays.filter(|_| done == length).unwrap_or(0.0);
                }
                return it.done == if it.stays.is_some() { 2.0 * length } else { length };
            }
        }
        true
    }

    /// Unless the object would be nearer to a robot than `room`, and than it was.
    fn try_put(&mut self, object: ObjectId, pose: Iso, room: f64) -> bool {
        let (world, tree) = (self.geometry.world, self.scene.tree.clone());
        let is_own =
            |body: BodyId| tree.ancestry(world.bodies[body].frame).any(|frame| frame == world.objects[object].frame);
        let gap = |this: &Self| this.least_gap(room, |pair| pair.into_iter().any(is_own)).map_or(room, |found| found.0);
        let before = if room < ROOM.0 { gap(self) } else { room };
        self.put(object, pose, None);
        let fits = gap(self) >= before;
        if !fits {
            self.scene.tree = tree;
        }
        fits
    }

    /// Without dynamics it lands at once, and so waits until there is a free place under it.
    fn let_fall(&mut self, object: ObjectId) -> bool {
        let (world, before) = (self.geometry.world, self.scene.clone());
        self.scene.detach(world, object, &self.q);
        self.find_pairs();
        let landed = landing(self.geometry, &self.scene, &self.q, object, &self.pose(world.objects[object].frame));
        let lies_free = |&(pose, _): &(Iso, BodyId)| {
            let (ground, own) =
                (self.scene.ground(self.geometry, object, &self.q), taskc_strategy::body_of(world, object));
            let hits = |own: BodyId| {
                ground
                    .bodies()
                    .iter()
                    .any(|(_, shape, there)| shape.collides(&self.geometry.shapes[own], &there.inv_mul(&pose)))
            };
            !own.is_some_and(hits)
        };
        match landed.filter(lies_free) {
            _ if self.loose().iter().any(|it| it.0 == object) => return true,
            Some((pose, support)) if self.try_put(object, pose, ROOM.0) => {
                self.put(object, pose, Some(carrier(self.geometry, &self.scene.tree, support)));
                return true;
            }
            _ => self.scene = before,
        }
        self.find_pairs();
        false
    }

    /// It waits while the robot is near anything that it does not hold, and ends if it would push it there.
    fn shove(&mut self, joint: taskc_ir::JointId, it: &mut Pending) -> bool {
        let (tree, this) = (self.scene.tree.clone(), &self.geometry.world.joints[joint]);
        let Some(variable) = tree.variable_of(joint) else { return true };
        let most = SHOVE_SPEED.0.min(SHOVE_SPEED.1 * this.velocity.unwrap_or(f64::MAX)) * PERIOD;
        let (step, before) = ((it.amount - it.done).clamp(-most, most), self.q[variable]);
        self.q[variable] += step;
        let is_spaced = |bodies: [BodyId; 2]| self.pairs.iter().any(|pair| pair.spaced && pair.bodies == bodies);
        let has_room = this.range.contains(self.q[variable] + 20.0 * step)
            && self.scene.closures().next().is_none()
            && self.least_gap(ROOM.0, is_spaced).is_none()
            && self.least_gap(ROOM.1, |_| true).is_none();
        if !has_room {
            self.q[variable] = before;
            return it.has_begun;
        }
        self.offsets[variable] += step;
        it.done += step;
        (it.amount - it.done).abs() < 1e-12
    }

    pub(crate) fn blurred(&mut self, object: ObjectId, pose: Iso) -> Iso {
        let [by, turn] = self.senses[object].1;
        if by == 0.0 && turn == 0.0 {
            return pose;
        }
        // By Box and Muller's transform.
        let mut normal =
            |_, _| (-2.0 * (1.0 - self.rng.random::<f64>()).ln()).sqrt() * (TAU * self.rng.random::<f64>()).cos();
        let (shift, twist) = (Vec3::from_fn(&mut normal) * by, Vec3::from_fn(&mut normal) * turn);
        Iso::from_parts((pose.translation.vector + shift).into(), Rotation::from_scaled_axis(twist) * pose.rotation)
    }
}
