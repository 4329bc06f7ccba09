//! Grasps of any shape, by antipodal sampling.
//!
//! A point is drawn on the surface, and a ray is cast inwards along its normal. If the surface where the ray leaves
//! faces the other way, within what friction permits, the hand is centred between the two points and closed. A suction
//! cup needs only the first point. Of a few grasps that hold, the one of the best quality is taken.

use std::f64::consts::{FRAC_PI_2, PI};

use rand::RngExt;
use rand::seq::IndexedRandom;
use taskc_constraints::{Context, FRICTION, Rng, State, quality_of};
use taskc_ir::{Among, Chosen, Gripper, GripperId, ObjectId, PoseRegion};
use taskc_kinematics::{Ball, BodyShape, Iso, Rotation, Vec3, apply, isometry, perpendiculars, to_pose, turning};
use taskc_strategy::{Grip, body_of, chosen_place, fingers};

use crate::goal::ObjectGoals;
use crate::pinch_quality::{Contact, pinch_quality};
use crate::request::{Lack, Manner, RADIANS_PER_METRE};
use crate::sampling::{direction, in_cube, one_in, signed_axis, within, yaw_within};
use crate::surroundings::{PosedBodies, Surroundings};
use crate::{place, region};

const DRAWS: usize = 90;
/// For this many draws, a grasp must also suit the place where the object is wanted.
const STRICT_DRAWS: usize = 2 * DRAWS / 3;
/// The best of this many grasps that fit is taken. The best of all would always be the same, and may be out of reach.
const FINALISTS: usize = 3;
/// A ray passes through a part's middle, near it, or almost anywhere: within these shares of its half extents.
const RAY_SPREADS: [f64; 3] = [0.0, 0.3, 0.9];
/// A chord begins at a point of the surface if it is within this many metres.
const SAME_POINT: f64 = 1e-4;
/// One declared grasp in this many is taken unchecked: the skill may permit a contact of which the floating hand knows
/// nothing.
const UNCHECKED_ODDS: u32 = 8;
/// One pinch in this many is taken the way round that turns the wrist further.
const FLIP_ODDS: u32 = 4;

struct Grasp {
    object_from_hand: Iso,
    /// Empty for a suction cup.
    contacts: Vec<Contact>,
}

/// Where the goal might have the object, and what is around there.
struct Destination {
    world_from_object: Iso,
    obstacles: PosedBodies,
}

pub(crate) struct GraspSampler<'a> {
    surroundings: &'a Surroundings<'a>,
    goals: &'a ObjectGoals<'a>,
    object: ObjectId,
    gripper: GripperId,
    q_open: Vec<f64>,
    open_hand: PosedBodies,
    obstacles: PosedBodies,
    world_from_object: Iso,
    destination: Option<Destination>,
}

impl<'a> GraspSampler<'a> {
    pub fn new(
        surroundings: &'a Surroundings<'a>,
        goals: &'a ObjectGoals<'a>,
        object: ObjectId,
        gripper: GripperId,
        manner: Manner,
        rng: &mut Rng,
    ) -> Self {
        let world = surroundings.geometry.world;
        let q_open = surroundings.q_with_open(gripper);

        let mut destination = None;
        if matches!(manner, Manner::Directed)
            && let Some(world_from_object) = place::sample_for_goal(surroundings, goals, object, rng)
        {
            destination = Some(Destination { world_from_object, obstacles: surroundings.static_obstacles(object) });
        }

        Self {
            surroundings,
            goals,
            object,
            gripper,
            open_hand: surroundings.hand(world.grippers[gripper].frame, &q_open),
            q_open,
            obstacles: surroundings.approach_obstacles(object),
            world_from_object: surroundings.frame_pose(world.objects[object].frame),
            destination,
        }
    }

    fn gripper(&self) -> &'a Gripper {
        &self.surroundings.geometry.world.grippers[self.gripper]
    }

    /// The pose of the hand in the object.
    pub fn sample_on_shape(&self, manner: Manner, rng: &mut Rng, lack: &mut Lack) -> Option<Iso> {
        let geometry = self.surroundings.geometry;
        let shape = &geometry.shapes[body_of(geometry.world, self.object)?];
        let closing_axis = self.closing_axis();

        if let Manner::Near(known, spread) = manner {
            // A turn about the line of the contacts leaves them, and so the quality, as they are.
            let angle = within(rng, FRAC_PI_2.min(RADIANS_PER_METRE * spread));
            let turned = isometry(&known.pose) * Rotation::from_scaled_axis(closing_axis.unwrap_or(Vec3::z()) * angle);
            return (self.fits(&turned, 0, lack) && self.close_at(&turned).is_some()).then_some(turned);
        }

        let finalists = self.sample_finalists(shape, closing_axis, rng, lack);
        if let [only] = &finalists[..] {
            return Some(only.object_from_hand);
        }
        let rated = finalists.iter().map(|grasp| (self.quality(grasp, shape), grasp.object_from_hand));
        rated.max_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, pose)| pose)
    }

    /// Which of the declared `regions`, and a pose in it.
    pub fn sample_in_regions(
        &self,
        regions: &[PoseRegion],
        manner: Manner,
        rng: &mut Rng,
        lack: &mut Lack,
    ) -> Option<(usize, Iso)> {
        let geometry = self.surroundings.geometry;
        let tree = &self.surroundings.scene.tree;
        let state = State::new(Context { geometry, tree }, self.surroundings.q);
        let among = Among::Regions(regions.to_vec());
        let is_unchecked = one_in(rng, UNCHECKED_ODDS);

        for draw in 0..DRAWS {
            let (region, pose) = region::sample(geometry.world, regions, manner, rng);
            let chosen = Chosen { name: String::new(), region, pose: to_pose(&pose) };
            let Some(place) = chosen_place(geometry.world, &among, &chosen) else { continue };

            let world_from_hand = self.goals.binding(tree).pose(&place, &state);
            if is_unchecked || self.fits(&self.world_from_object.inv_mul(&world_from_hand), draw, lack) {
                return Some((region, pose));
            }
        }
        None
    }

    fn sample_finalists(
        &self,
        shape: &BodyShape,
        closing_axis: Option<Vec3>,
        rng: &mut Rng,
        lack: &mut Lack,
    ) -> Vec<Grasp> {
        let mut finalists = Vec::new();
        for draw in 0..DRAWS {
            let candidate = match &closing_axis {
                Some(axis) => self.sample_pinch(shape, axis, rng),
                None => sample_suction(shape, rng),
            };
            let Some(mut grasp) = candidate else {
                lack.flaws.push("found no surface to hold");
                continue;
            };
            if !self.fits(&grasp.object_from_hand, draw, lack) {
                continue;
            }
            let Some(contacts) = self.close_at(&grasp.object_from_hand) else {
                lack.flaws.push("did not hold once the hand had closed");
                continue;
            };

            // Between two flat pads, the contacts that were aimed at stand for the patches better than any found.
            if self.gripper().jaws.len() > 1 {
                grasp.contacts = contacts;
            }
            finalists.push(grasp);
            if finalists.len() == FINALISTS {
                break;
            }
        }
        finalists
    }

    fn quality(&self, grasp: &Grasp, shape: &BodyShape) -> f64 {
        let object = Ball { centre: shape.centre_of_mass(), ..shape.ball };
        match grasp.contacts[..] {
            // A suction cup holds best where its axis passes through the centre of mass.
            [] => {
                let cup = &grasp.object_from_hand;
                -(object.centre - cup.translation.vector).cross(&(cup.rotation * Vec3::z())).norm()
            }
            [near, far] if self.gripper().jaws.len() == 1 => pinch_quality(near, far, object),
            _ => quality_of(&grasp.contacts, object),
        }
    }

    /// Whether the open hand is free of collisions.
    fn fits(&self, object_from_hand: &Iso, draw: usize, lack: &mut Lack) -> bool {
        let collision = |world_from_object: &Iso, obstacles: &PosedBodies| {
            self.surroundings.first_collision(&self.open_hand, &(world_from_object * object_from_hand), obstacles)
        };

        if let Some(obstacle) = collision(&self.world_from_object, &self.obstacles) {
            lack.obstacles.push(obstacle);
            return false;
        }
        match &self.destination {
            Some(there) if draw < STRICT_DRAWS => collision(&there.world_from_object, &there.obstacles).is_none(),
            _ => true,
        }
    }

    /// The direction, in the gripper's xy plane, in which the finger that moves furthest closes. A suction cup has none.
    fn closing_axis(&self) -> Option<Vec3> {
        let geometry = self.surroundings.geometry;
        let fingers = fingers(geometry, &self.surroundings.scene.tree, self.gripper);
        let shut_hand = self.surroundings.hand(self.gripper().frame, &self.surroundings.q_with_shut(self.gripper));

        let mut longest = Vec3::zeros();
        for ((link, open), (_, shut)) in self.open_hand.iter().zip(&shut_hand) {
            let centre = geometry.shapes[*link].ball.centre;
            let stroke = (apply(shut, &centre) - apply(open, &centre)).xy().push(0.0);
            if fingers.contains(link) && stroke.norm() >= longest.norm() {
                longest = stroke;
            }
        }
        longest.try_normalize(1e-9)
    }

    fn sample_pinch(&self, shape: &BodyShape, closing_axis: &Vec3, rng: &mut Rng) -> Option<Grasp> {
        let (point, normal) = sample_surface(shape, rng)?;
        let [_, exit] = shape.chords(&point, &-normal).into_iter().find(|[entry, _]| entry.at.abs() < SAME_POINT)?;
        let is_antipodal = exit.normal.dot(&-normal) > (FRICTION.atan() / 2.0).cos();
        if !is_antipodal {
            return None;
        }

        // The hand comes from above, as it points now, along an axis of the object, or from anywhere.
        let object_rotation = self.world_from_object.rotation;
        let present_rotation = object_rotation.inverse() * self.surroundings.frame_pose(self.gripper().frame).rotation;
        let approach = match rng.random_range(0..6) {
            0 => object_rotation.inverse_transform_vector(&-Vec3::z()),
            1 => present_rotation * Vec3::z(),
            2 => signed_axis(rng),
            _ => direction(rng),
        };

        let closes_along_normal = normal.dot(&(present_rotation * closing_axis)) > 0.0;
        let is_flipped = one_in(rng, FLIP_ODDS);
        let across = if closes_along_normal == is_flipped { -normal } else { normal };

        let middle = point - normal * exit.at / 2.0;
        let rotation = basis(&across, &approach) * basis(closing_axis, &Vec3::z()).inverse();
        Some(Grasp {
            object_from_hand: Iso::from_parts(middle.into(), rotation),
            contacts: vec![(point, normal), (point - normal * exit.at, exit.normal)],
        })
    }

    /// Closes the hand. Returns its contacts, in the object's frame, if it then holds.
    fn close_at(&self, object_from_hand: &Iso) -> Option<Vec<Contact>> {
        let geometry = self.surroundings.geometry;
        let object_frame = geometry.world.objects[self.object].frame;

        // The object is brought to the hand, which needs no inverse kinematics.
        let present_tree = &self.surroundings.scene.tree;
        let tree = present_tree.placed(geometry.world, object_frame, self.gripper().frame, object_from_hand.inverse());
        let grip = Grip::new(geometry, &tree, self.gripper, Some(self.object));
        let mut q = self.q_open.clone();
        grip.close(&mut q);
        if !grip.is_firm(&q) {
            return None;
        }

        let object_from_world = tree.pose(&tree.poses(&q), object_frame).inverse();
        let contacts = grip.contacts(&q).into_iter().map(|contact| contact.moved(&object_from_world));
        Some(contacts.map(|contact| (contact.point, contact.normal)).collect())
    }
}

fn sample_suction(shape: &BodyShape, rng: &mut Rng) -> Option<Grasp> {
    let (point, normal) = sample_surface(shape, rng)?;
    let rotation = turning(&Vec3::z(), &-normal) * yaw_within(rng, PI);
    Some(Grasp { object_from_hand: Iso::from_parts(point.into(), rotation), contacts: Vec::new() })
}

/// Where a random ray enters the shape. Rays along a part's own axes and through its middle are drawn more often than
/// chance would have it.
fn sample_surface(shape: &BodyShape, rng: &mut Rng) -> Option<Contact> {
    let part = shape.parts.choose(rng)?;
    let [low, high] = part.solid.extent();
    let spread = RAY_SPREADS[rng.random_range(0..RAY_SPREADS.len())];
    let origin_in_part = (low + high + in_cube(rng, spread).component_mul(&(high - low))) / 2.0;
    let direction_in_part = match rng.random_range(0..4) {
        0 => direction(rng),
        1 => yaw_within(rng, PI) * Vec3::x(),
        _ => signed_axis(rng),
    };

    let origin = apply(&part.pose, &origin_in_part);
    let ray = part.pose.rotation * direction_in_part;
    let [entry, _] = *shape.chords(&origin, &ray).choose(rng)?;
    Some((origin + ray * entry.at, entry.normal))
}

/// The frame with the unit vector `x` as its first axis, and its second as near to `y` as that permits.
fn basis(x: &Vec3, y: &Vec3) -> Rotation {
    let y = (y - x * x.dot(y)).try_normalize(1e-6).unwrap_or_else(|| perpendiculars(x)[0]);
    Rotation::from_basis_unchecked(&[*x, y, x.cross(&y)])
}
