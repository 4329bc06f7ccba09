//! Where a closed hand touches an object to push it through its centre of mass.
//!
//! A heading and a height are drawn, and the hand comes in from afar by conservative advancement until it touches.

use std::f64::consts::PI;

use rand::RngExt;
use taskc_constraints::Rng;
use taskc_ir::{GripperId, ObjectId};
use taskc_kinematics::{BodyShape, Iso, LEAST_MARGIN, Proximity, Rotation, Vec3, apply, isometry};
use taskc_strategy::body_of;

use crate::goal::{FreeAxes, ObjectGoals};
use crate::request::{Lack, Manner};
use crate::sampling::within;
use crate::surroundings::{PosedBodies, Surroundings};

const DRAWS: usize = 12;
/// The hand stops within this many metres of the object.
const STOP_GAP: f64 = 2e-5;
/// A hand that has not touched after this many steps passes the object by.
const MOST_APPROACH_STEPS: usize = 100;
/// An object must not tip over if it slides with this much friction.
const FRICTION: f64 = 0.5;
/// Near an earlier push, the heading turns by this many radians for each metre of spread.
const HEADING_SPREAD: f64 = 2.0;
/// A push through the centre of mass shifts an object and does not turn it.
const SLIDING_AXES: FreeAxes = [true, true, false, false, false, false];

/// The pose of the hand in the object.
pub(crate) fn sample(
    surroundings: &Surroundings,
    goals: &ObjectGoals,
    object: ObjectId,
    gripper: GripperId,
    manner: Manner,
    rng: &mut Rng,
    lack: &mut Lack,
) -> Option<Iso> {
    let sampler = PushSampler::new(surroundings, object, gripper)?;
    if sampler.shape.rolls(&sampler.world_from_object) {
        lack.flaws.push("would roll it away");
        return None;
    }

    for draw in 0..DRAWS {
        let Some(heading) = sampler.sample_heading(goals, manner, rng) else { continue };
        let height = sampler.sample_height(draw, rng);
        if let Some(object_from_hand) = sampler.approach(heading, height, lack) {
            return Some(object_from_hand);
        }
    }
    None
}

struct PushSampler<'a> {
    surroundings: &'a Surroundings<'a>,
    object: ObjectId,
    shape: &'a BodyShape,
    world_from_object: Iso,
    hand: PosedBodies,
    obstacles: PosedBodies,
    /// The object's centre of mass, in the world.
    centre: Vec3,
    /// How far the object reaches above its centre of mass, and below it.
    above: f64,
    below: f64,
    /// A push above this z would tip it over before it slides.
    tipping_height: f64,
    /// From this far away, the hand cannot touch the object.
    standoff: f64,
}

impl<'a> PushSampler<'a> {
    fn new(surroundings: &'a Surroundings<'a>, object: ObjectId, gripper: GripperId) -> Option<Self> {
        let geometry = surroundings.geometry;
        let body = body_of(geometry.world, object)?;
        let shape = &geometry.shapes[body];
        let world_from_object = surroundings.body_pose(body);

        let centre = apply(&world_from_object, &shape.centre_of_mass());
        let down_in_object = world_from_object.rotation.inverse_transform_vector(&-Vec3::z());
        let above = world_from_object.translation.z + shape.extent_along(&-down_in_object) - centre.z;
        let below = centre.z - world_from_object.translation.z + shape.extent_along(&down_in_object);

        let hand = surroundings.hand(geometry.world.grippers[gripper].frame, &surroundings.q_with_shut(gripper));
        let mut hand_radius: f64 = 0.0;
        for (link, hand_from_link) in &hand {
            let ball = geometry.shapes[*link].ball.moved(hand_from_link);
            hand_radius = hand_radius.max(ball.centre.norm() + ball.radius);
        }

        Some(Self {
            surroundings,
            object,
            shape,
            world_from_object,
            hand,
            obstacles: surroundings.approach_obstacles(object),
            centre,
            above,
            below,
            tipping_height: centre.z - below + shape.margin_on(&down_in_object) / FRICTION,
            standoff: 2.0 * shape.ball.radius + hand_radius,
        })
    }

    /// The direction of the push, as an angle about the world's z.
    fn sample_heading(&self, goals: &ObjectGoals, manner: Manner, rng: &mut Rng) -> Option<f64> {
        match manner {
            Manner::Near(known, spread) => {
                let forward = (self.world_from_object * isometry(&known.pose)).rotation * Vec3::x();
                Some(forward.y.atan2(forward.x) + within(rng, HEADING_SPREAD * spread))
            }
            Manner::Directed if goals.exist_for(self.object) => {
                let target = goals.project(self.object, &self.world_from_object, SLIDING_AXES, Some(rng))?;
                let shift = target.translation.vector - self.world_from_object.translation.vector;
                Some(shift.y.atan2(shift.x))
            }
            _ => Some(within(rng, PI)),
        }
    }

    /// Over the centre of mass. A low push does not topple the object, so only later draws reach higher.
    fn sample_height(&self, draw: usize, rng: &mut Rng) -> f64 {
        let height = if draw == 0 {
            -self.below / 3.0
        } else {
            let range = self.below + self.above * (draw as f64 / DRAWS as f64);
            -self.below + rng.random::<f64>() * range
        };
        height.min(self.tipping_height - self.centre.z)
    }

    /// Brings the hand in until it touches. Returns its pose in the object, if it can push from there.
    fn approach(&self, heading: f64, height: f64, lack: &mut Lack) -> Option<Iso> {
        let pointing_down = Rotation::from_euler_angles(PI, 0.0, heading);
        let forward = pointing_down * Vec3::x();

        let mut distance = self.standoff;
        for _ in 0..MOST_APPROACH_STEPS {
            let position = self.centre + Vec3::z() * height - forward * distance;
            let world_from_hand = Iso::from_parts(position.into(), pointing_down);
            let gap = self.proximities(&world_from_hand).map(|near| near.gap).fold(self.standoff, f64::min);
            if gap < STOP_GAP {
                return self.judge_contact(&world_from_hand, distance, lack);
            }
            distance -= gap - STOP_GAP / 2.0;
        }
        None
    }

    /// `distance` is how far the hand is short of the centre of mass.
    fn judge_contact(&self, world_from_hand: &Iso, distance: f64, lack: &mut Lack) -> Option<Iso> {
        let mut contacts = self.proximities(world_from_hand).filter(|near| near.gap < LEAST_MARGIN);
        if !contacts.any(|contact| apply(&self.world_from_object, &contact.point).z <= self.tipping_height) {
            lack.flaws.push("would tip it over");
            return None;
        }
        if distance <= 0.0 {
            return None;
        }
        if let Some(obstacle) = self.surroundings.first_collision(&self.hand, world_from_hand, &self.obstacles) {
            lack.obstacles.push(obstacle);
            return None;
        }
        Some(self.world_from_object.inv_mul(world_from_hand))
    }

    /// Between the object and each link of the hand, in the object's frame.
    fn proximities(&self, world_from_hand: &Iso) -> impl Iterator<Item = Proximity> {
        self.hand.iter().flat_map(move |(link, hand_from_link)| {
            let object_from_link = self.world_from_object.inv_mul(&(world_from_hand * hand_from_link));
            self.shape.proximities(&self.surroundings.geometry.shapes[*link], &object_from_link, self.standoff)
        })
    }
}
