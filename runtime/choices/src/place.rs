//! Placements: a stable face of the object on a level surface of another.
//!
//! This is rejection sampling. A pose is drawn, turned onto a stable face, and moved up or down onto a surface. It is
//! kept if it is within reach, free of collisions together with the hand that holds the object, and does not tip over.

use std::f64::consts::PI;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use taskc_constraints::Rng;
use taskc_ir::{BodyId, ObjectId};
use taskc_kinematics::{Ball, BodyShape, Face, Ground, Iso, LEAST_MARGIN, Vec3, apply, isometry, turning};
use taskc_strategy::body_of;

use crate::goal::{FreeAxes, ObjectGoals};
use crate::request::{Lack, Manner, RADIANS_PER_METRE};
use crate::sampling::{in_cube, in_level_square, one_in, yaw_within};
use crate::surroundings::{PosedBodies, Surroundings};

const DRAWS: usize = 30;
/// For a caller that can do without a result.
const FEW_DRAWS: usize = DRAWS / 6;
/// Only after this many draws may an object overhang an edge.
const STRICT_DRAWS: usize = 2 * DRAWS / 3;
/// An object that does not overhang keeps this share of the margin that it has on an endless surface.
const FULL_SUPPORT: f64 = 0.9;
/// Half of the draws without a goal lie within this many metres of where the object is.
const NEARBY: f64 = 0.15;
/// Half of them turn it about the vertical by no more than this many radians.
const SMALL_YAW: f64 = 0.5;
/// Supports are drawn by their radius up to this many metres, so that a floor does not take all draws.
const LARGEST_SUPPORT: f64 = 1.0;
/// Stacking ties up what is underneath, so only one draw in this many may land on a movable object.
const STACKING_ODDS: u32 = 8;
/// Faces are the same if the cosine between their normals is above this.
const SAME_FACE: f64 = 0.99;
/// An object lies on a face if the cosine between that one's normal and the vertical is at least this.
const ON_FACE: f64 = 0.999;
/// The axes in which an object on a surface is still free.
const PLANAR_AXES: FreeAxes = [true, true, false, true, false, false];

/// The pose of the object in the world.
pub(crate) fn sample(
    surroundings: &Surroundings,
    goals: &ObjectGoals,
    object: ObjectId,
    manner: Manner,
    rng: &mut Rng,
    lack: &mut Lack,
) -> Option<Iso> {
    let sampler = PlacementSampler::new(surroundings, goals, object)?;
    let is_for_goal = matches!(manner, Manner::Directed) && goals.exist_for(object);
    let prefers_other_face = !one_in(rng, 3);

    let draws = if matches!(manner, Manner::Near(..)) { FEW_DRAWS } else { DRAWS };
    for draw in 0..draws {
        let is_strict = draw < STRICT_DRAWS;
        let candidate = if let Manner::Near(known, spread) = manner {
            sampler.sample_near(&isometry(&known.pose), spread, rng)
        } else if is_for_goal {
            sampler.sample_at_goal(rng)
        } else {
            let turns_over = prefers_other_face && (is_strict || rng.random());
            sampler.sample_anywhere(turns_over, rng)
        };

        match candidate {
            Some(pose) if sampler.accepts(&pose, !is_strict, lack) => return Some(pose),
            Some(_) => {}
            None if is_for_goal => lack.flaws.push("had no stable face on a level surface as the goal asks"),
            None => lack.flaws.push("had no level surface"),
        }
    }
    None
}

/// One that meets the goal's constraints on the object, if there are any, with no regard for the hand that holds it.
pub(crate) fn sample_for_goal(
    surroundings: &Surroundings,
    goals: &ObjectGoals,
    object: ObjectId,
    rng: &mut Rng,
) -> Option<Iso> {
    if !goals.exist_for(object) {
        return None;
    }
    let mut sampler = PlacementSampler::new(surroundings, goals, object)?;
    sampler.object_and_hand.truncate(1);

    for _ in 0..FEW_DRAWS {
        if let Some(pose) = sampler.sample_at_goal(rng)
            && sampler.accepts(&pose, true, &mut Lack::default())
        {
            return Some(pose);
        }
    }
    None
}

/// The direction of gravity in the object's frame.
fn down_in_object(world_from_object: &Iso) -> Vec3 {
    world_from_object.rotation.inverse_transform_vector(&-Vec3::z())
}

struct PlacementSampler<'a> {
    surroundings: &'a Surroundings<'a>,
    goals: &'a ObjectGoals<'a>,
    object: ObjectId,
    shape: &'a BodyShape,
    ground: Ground<'a>,
    obstacles: PosedBodies,
    /// The object first, and then the hand that holds it; in the object's frame.
    object_and_hand: PosedBodies,
    present_pose: Iso,
    /// Of that hand.
    workspace: Ball,
}

impl<'a> PlacementSampler<'a> {
    fn new(surroundings: &'a Surroundings<'a>, goals: &'a ObjectGoals<'a>, object: ObjectId) -> Option<Self> {
        let body = body_of(surroundings.geometry.world, object)?;
        let present_pose = surroundings.body_pose(body);

        let mut object_and_hand = vec![(body, Iso::identity())];
        let mut workspace = Ball { centre: Vec3::zeros(), radius: f64::INFINITY };
        if let Some(holder) = surroundings.scene.holders(object).next() {
            let object_from_hand = present_pose.inv_mul(&surroundings.frame_pose(holder));
            for (link, hand_from_link) in surroundings.hand(holder, surroundings.q) {
                object_and_hand.push((link, object_from_hand * hand_from_link));
            }
            workspace = surroundings.workspace(holder);
        }

        Some(Self {
            surroundings,
            goals,
            object,
            shape: &surroundings.geometry.shapes[body],
            ground: surroundings.ground(object),
            obstacles: surroundings.static_obstacles(object),
            object_and_hand,
            present_pose,
            workspace,
        })
    }

    /// `pose` turned by as little as brings a stable face down.
    fn levelled(&self, pose: &Iso) -> Option<Iso> {
        let down = down_in_object(pose);
        let normals = self.shape.faces().iter().map(|face| face.down);
        let nearest = normals.max_by(|a, b| a.dot(&down).total_cmp(&b.dot(&down)))?;

        // A round surface has faces between those that are listed.
        let lies_on_round_surface =
            nearest.dot(&down) < ON_FACE && !self.shape.has_mesh() && self.shape.margin_on(&down) >= LEAST_MARGIN;
        Some(if lies_on_round_surface { *pose } else { pose * turning(&nearest, &down) })
    }

    /// For each surface above or below `pose`: whose it is, and the pose moved up or down onto it.
    fn landings(&self, pose: Iso) -> impl Iterator<Item = (BodyId, Iso)> {
        let depth = self.shape.extent_along(&down_in_object(&pose));
        let centre = apply(&pose, &self.shape.centre_of_mass());
        self.ground.ledges(centre).map(move |(support, height)| {
            let position = pose.translation.vector.xy().push(height + depth);
            (support, Iso::from_parts(position.into(), pose.rotation))
        })
    }

    /// On the face that is nearest to being down, or on any other if it `turns_over`.
    fn sample_anywhere(&self, turns_over: bool, rng: &mut Rng) -> Option<Iso> {
        let present_face = down_in_object(&self.levelled(&self.present_pose)?);
        let weight = |face: &Face| if face.down.dot(&present_face) > SAME_FACE { 0.0 } else { face.margin };
        let face = match self.shape.faces().choose_weighted(rng, weight) {
            Ok(other) if turns_over => other.down,
            _ => present_face,
        };

        let most_yaw = if rng.random() { SMALL_YAW } else { PI };
        let present = self.present_pose.rotation;
        let rotation = yaw_within(rng, most_yaw) * turning(&(present * face), &-Vec3::z()) * present;

        let area = self.sample_area(rng);
        let pose = Iso::from_parts((area.centre + in_cube(rng, area.radius)).into(), rotation);

        let may_stack = one_in(rng, STACKING_ODDS);
        let landings = self.landings(pose).filter(|(support, _)| may_stack || !self.goals.may_move(*support));
        landings.choose(rng).map(|(_, pose)| pose)
    }

    /// Around a support within reach, or around where the object is.
    fn sample_area(&self, rng: &mut Rng) -> Ball {
        let supports = self.ground.bodies().iter().map(|(_, shape, pose)| shape.ball.moved(pose));
        let in_reach: Vec<Ball> = supports.filter(|ball| ball.is_within(&self.workspace, 0.0)).collect();

        if let Ok(&support) = in_reach.choose_weighted(rng, |ball| ball.radius.min(LARGEST_SUPPORT))
            && rng.random()
        {
            return if support.radius < self.workspace.radius { support } else { self.workspace };
        }
        Ball { centre: self.present_pose.translation.vector, radius: NEARBY }
    }

    fn sample_at_goal(&self, rng: &mut Rng) -> Option<Iso> {
        let in_the_air = self.goals.sample_pose(self.object, &self.present_pose, rng)?;
        let landings = self.landings(self.levelled(&in_the_air)?);
        landings.filter_map(|(_, pose)| self.goals.project(self.object, &pose, PLANAR_AXES, None)).choose(rng)
    }

    /// If `known` meets the goals, so does the result.
    fn sample_near(&self, known: &Iso, spread: f64, rng: &mut Rng) -> Option<Iso> {
        let shifted = known.translation.vector + in_level_square(rng, spread);
        let turned = yaw_within(rng, RADIANS_PER_METRE * spread) * known.rotation;
        let pose = match rng.random_range(0..3_usize) {
            0 => Iso::from_parts(shifted.into(), known.rotation),
            1 => Iso::from_parts(known.translation, turned),
            _ => Iso::from_parts(shifted.into(), turned),
        };

        if self.goals.hold_at(self.object, known) {
            self.goals.project(self.object, &pose, PLANAR_AXES, None)
        } else {
            Some(pose)
        }
    }

    /// Notes in `lack` why not.
    fn accepts(&self, pose: &Iso, may_overhang: bool, lack: &mut Lack) -> bool {
        if !self.shape.ball.moved(pose).is_within(&self.workspace, 0.0) {
            lack.flaws.push("were out of reach");
            return false;
        }
        if let Some(obstacle) = self.surroundings.first_collision(&self.object_and_hand, pose, &self.obstacles) {
            lack.obstacles.push(obstacle);
            return false;
        }

        let least_margin = if may_overhang {
            2.0 * LEAST_MARGIN
        } else {
            (FULL_SUPPORT * self.shape.margin_on(&down_in_object(pose))).max(LEAST_MARGIN)
        };
        let is_stable = self.ground.margin(self.shape, pose, &[]) >= least_margin;
        if !is_stable {
            lack.flaws.push("would tip over");
        }
        is_stable
    }
}
