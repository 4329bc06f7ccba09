//! Carries out a task's disturbances. None of them puts a body into a robot, so any overlap is the robot's doing.

use taskc_constraints::{Rng, uniform};
use taskc_ir::{BodyId, Disturbance, Interval, JointId, ObjectId, Span, Upset};
use taskc_kinematics::{Iso, Rotation, Vec3};
use taskc_strategy::body_of;

use crate::landing::{Landing, carrier, landing};
use crate::sensors::Sensors;
use crate::truth::{PERIOD, Truth};

/// In radians or metres a second.
const SHOVE_SPEED: f64 = 0.6;
/// A shove is also no faster than this share of the joint's velocity limit, or its reading would count as a jump.
const SHOVE_SHARE: f64 = 0.4;
/// A shove ends this many of its steps before the end of the joint's range.
const SHOVE_LOOKAHEAD: f64 = 20.0;
/// An object appears, and a joint is pushed, no nearer than this many metres to anything.
const WIDE_GAP: f64 = 0.02;
/// An intruder comes this near to a robot, and a pushed robot to itself.
const NARROW_GAP: f64 = 2e-3;
/// A way shorter than this is none.
const NO_WAY: f64 = 1e-12;

/// A disturbance with its values drawn.
pub(crate) struct DrawnDisturbance {
    kind: Upset,
    pub span: Span,
    /// It does nothing before this time.
    due: f64,
    displacement: Vec3,
    /// A shove's distance, a shift's turn, or an intruder's speed.
    amount: f64,
    /// How long an intruder stays before it goes back, if it does.
    stays: Option<f64>,
    /// How far a shove or an intruder has come.
    travelled: f64,
    pub has_begun: bool,
    pub is_over: bool,
}

impl DrawnDisturbance {
    pub fn new(written: &Disturbance, rng: &mut Rng) -> Self {
        let zero = Interval::exactly(0.0);
        let (displacement, amount, stays) = match written.upset {
            Upset::Shove { by, .. } => ([zero; 3], by, None),
            Upset::Shift { by, turn, .. } => (by, turn, None),
            Upset::Intrude { by, speed, stays, .. } => (by, speed, stays),
            Upset::Misplace { by, .. } => (by, zero, None),
            Upset::Drop { .. } | Upset::Noise { .. } => ([zero; 3], zero, None),
        };

        Self {
            kind: written.upset.clone(),
            span: written.span,
            due: uniform(rng, written.after),
            displacement: displacement.map(|range| uniform(rng, range)).into(),
            amount: uniform(rng, amount),
            stays: stays.map(|range| uniform(rng, range)),
            travelled: 0.0,
            has_begun: false,
            is_over: false,
        }
    }

    /// Whether it says how the world is, and so applies to the first reading already.
    pub fn is_initial_condition(&self) -> bool {
        matches!(self.kind, Upset::Noise { .. } | Upset::Misplace { .. })
    }

    /// Goes on for one period, if it is due and has room.
    pub fn advance(&mut self, truth: &mut Truth, sensors: &mut Sensors, time: f64) {
        if time < self.due {
            return;
        }

        let travelled_before = self.travelled;
        self.is_over = match self.kind {
            Upset::Noise { object, by, turn } => {
                sensors.objects[object].position_noise = by;
                sensors.objects[object].angle_noise = turn;
                true
            }
            Upset::Misplace { object, .. } => {
                sensors.objects[object].is_hidden = true;
                truth.put(object, displaced(truth, object, self.displacement));
                true
            }
            Upset::Shift { object, .. } => self.shift(truth, object),
            Upset::Drop { object } => truth.is_held(object) && try_drop(truth, object),
            Upset::Shove { joint, .. } => self.shove(truth, joint),
            Upset::Intrude { object, .. } => self.intrude(truth, object, time),
        };
        self.has_begun |= self.is_over || self.travelled != travelled_before;
    }

    /// Returns whether it is over, as do the next two.
    fn shift(&self, truth: &mut Truth, object: ObjectId) -> bool {
        let mut pose = displaced(truth, object, self.displacement);
        pose.rotation = Rotation::from_scaled_axis(Vec3::z() * self.amount) * pose.rotation;
        !truth.is_held(object) && try_put(truth, object, pose, WIDE_GAP)
    }

    fn intrude(&mut self, truth: &mut Truth, object: ObjectId, time: f64) -> bool {
        let one_way = self.displacement.norm().max(NO_WAY);
        let is_outbound = self.travelled < one_way;
        let next_stop = if is_outbound { one_way } else { 2.0 * one_way };
        let sign = if is_outbound { 1.0 } else { -1.0 };
        let travelled = next_stop.min(self.travelled + self.amount * PERIOD);

        if !truth.is_held(object) {
            let pose = displaced(truth, object, self.displacement * (sign * (travelled - self.travelled) / one_way));
            // It may always move away from a robot that has come nearer than it would itself.
            let least_gap = gap_of(truth, object, NARROW_GAP);
            if try_put_with(truth, object, pose, |truth| gap_of(truth, object, NARROW_GAP) >= least_gap) {
                self.travelled = travelled;
                let pause = if travelled == one_way { self.stays.unwrap_or(0.0) } else { 0.0 };
                self.due = time + pause;
            }
        }

        let whole_way = if self.stays.is_some() { 2.0 * one_way } else { one_way };
        self.travelled == whole_way
    }

    /// It waits while the robot is near anything that it does not hold, and ends if it would push it there.
    fn shove(&mut self, truth: &mut Truth, joint: JointId) -> bool {
        let Some(variable) = truth.scene.tree.variable_of(joint) else { return true };
        let joint = &truth.geometry.world.joints[joint];
        let longest_step = SHOVE_SPEED.min(SHOVE_SHARE * joint.velocity.unwrap_or(f64::MAX)) * PERIOD;
        let step = (self.amount - self.travelled).clamp(-longest_step, longest_step);

        let before = truth.q[variable];
        truth.q[variable] += step;
        let is_spaced = |bodies: [BodyId; 2]| truth.pairs.iter().any(|pair| pair.spaced && pair.bodies == bodies);
        let has_room = joint.range.contains(truth.q[variable] + SHOVE_LOOKAHEAD * step)
            && truth.scene.closures().next().is_none()
            && truth.least_gap(WIDE_GAP, is_spaced).is_none()
            && truth.least_gap(NARROW_GAP, |_| true).is_none();
        if !has_room {
            truth.q[variable] = before;
            return self.has_begun;
        }

        truth.offsets[variable] += step;
        self.travelled += step;
        (self.amount - self.travelled).abs() < NO_WAY
    }
}

fn displaced(truth: &Truth, object: ObjectId, displacement: Vec3) -> Iso {
    Iso::from(displacement) * truth.object_pose(object)
}

/// From the robots to an object and all that hangs on it, capped at `limit`.
fn gap_of(truth: &Truth, object: ObjectId, limit: f64) -> f64 {
    let world = truth.geometry.world;
    let frame = world.objects[object].frame;
    let is_own = |body: BodyId| truth.scene.tree.ancestry(world.bodies[body].frame).any(|above| above == frame);
    truth.least_gap(limit, |pair| pair.into_iter().any(is_own)).map_or(limit, |gap| gap.distance)
}

/// Moves the object, unless it would be nearer to a robot than `least_gap`.
fn try_put(truth: &mut Truth, object: ObjectId, pose: Iso, least_gap: f64) -> bool {
    try_put_with(truth, object, pose, |truth| gap_of(truth, object, least_gap) >= least_gap)
}

/// Moves the object, and takes that back unless it then `fits`.
fn try_put_with(truth: &mut Truth, object: ObjectId, pose: Iso, fits: impl Fn(&Truth) -> bool) -> bool {
    let before = truth.scene.tree.clone();
    truth.put(object, pose);

    let fits = fits(truth);
    if !fits {
        truth.scene.tree = before;
    }
    fits
}

/// Without dynamics the object lands at once, and so it is held until there is a free place under it.
fn try_drop(truth: &mut Truth, object: ObjectId) -> bool {
    let before = truth.scene.clone();
    truth.scene.detach(truth.geometry.world, object, &truth.q);
    truth.update_pairs();

    let falls_by_itself = truth.loose().iter().any(|&(loose, _)| loose == object);
    if falls_by_itself {
        return true;
    }
    if let Some(Landing { pose, support }) = free_landing(truth, object)
        && try_put(truth, object, pose, WIDE_GAP)
    {
        truth.put_on(object, pose, carrier(truth.geometry, &truth.scene.tree, support));
        return true;
    }

    truth.scene = before;
    truth.update_pairs();
    false
}

/// Where the object would land, unless it would overlap another there.
fn free_landing(truth: &Truth, object: ObjectId) -> Option<Landing> {
    let geometry = truth.geometry;
    let landing = landing(geometry, &truth.scene, &truth.q, object, &truth.object_pose(object))?;
    let shape = &geometry.shapes[body_of(geometry.world, object)?];

    let ground = truth.scene.ground(geometry, object, &truth.q);
    let collides = ground.bodies().iter().any(|(_, other, pose)| other.collides(shape, &pose.inv_mul(&landing.pose)));
    (!collides).then_some(landing)
}
