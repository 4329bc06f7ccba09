//! Grasps of any shape: across two surfaces that face away from each other, or for a suction cup on a flat one.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, PI};

use rand::RngExt;
use rand::seq::IndexedRandom;
use taskc_constraints::{Context, FRICTION, Rng, State, quality_of};
use taskc_ir::{BodyId, Chosen, GripperId, ObjectId, PoseRegion};
use taskc_kinematics::{Ball, BodyShape, Iso, Rotation, Vec3, apply, isometry, perpendiculars, to_pose, turning};
use taskc_strategy::{Grip, body_of, chosen_place, fingers};

use crate::hand::Group;
use crate::{Chooser, Lack, Manner, axis, direction, in_cube, region, within};

const DRAWS: usize = 90;
/// The best of this many grasps that fit is taken. The best of all would always be the same, and may be out of reach.
const RIVALS: usize = 3;

/// A point of the surface and the outward normal there, in the body's frame.
type Contact = (Vec3, Vec3);

struct Candidate {
    /// Of the gripper in the object.
    pose: Iso,
    contacts: Vec<Contact>,
}

/// Lines along a part's own axes and through its middle are drawn more often than chance would have it.
fn surface_point(shape: &BodyShape, rng: &mut Rng) -> Option<Contact> {
    let part = shape.parts.choose(rng)?;
    let ([low, high], spread) = (part.solid.extent(), [0.0, 0.3, 0.9][rng.random_range(0..3)]);
    let through = apply(&part.pose, &((low + high + in_cube(rng, spread).component_mul(&(high - low))) / 2.0));
    let way = part.pose.rotation
        * match rng.random_range(0..4) {
            0 => direction(rng),
            1 => Rotation::from_euler_angles(0.0, 0.0, within(rng, PI)) * Vec3::x(),
            _ => axis(rng),
        };
    let entry = shape.chords(&through, &way).choose(rng)?[0];
    Some((through + way * entry.at, entry.normal))
}

/// The quality of two opposite contacts depends on a few lengths alone, and most draws repeat them. It is worked out once
/// for each, rounded to a twelfth of the object's radius.
fn quality_of_pinch((near, normal): Contact, (far, far_normal): Contact, Ball { centre, radius }: Ball) -> f64 {
    thread_local!(static KNOWN: RefCell<BTreeMap<[i32; 5], f64>> = RefCell::default());
    let (middle, step) = ((near + far) / 2.0 - centre, radius / 12.0);
    let lengths = [(near - far).norm() / 2.0, middle.dot(&normal).abs(), middle.cross(&normal).norm()]
        .map(|length| length / step);
    let key = [lengths[0], lengths[1], lengths[2], far_normal.cross(&normal).norm() * 12.0, radius.log2() * 4.0]
        .map(|value| value.round() as i32);
    let work_out = || {
        let ([half, along, aside, slant, _], radius) =
            (key.map(|value| f64::from(value) / 12.0), (f64::from(key[4]) / 4.0).exp2());
        let contact = |x: f64, normal: Vec3| (Vec3::new(x, aside, 0.0) * radius, normal.normalize());
        quality_of(
            &[contact(along + half, Vec3::x()), contact(along - half, Vec3::new(-1.0, slant, 0.0))],
            Ball { centre: Vec3::zeros(), radius },
        )
    };
    KNOWN.with_borrow_mut(|known| *known.entry(key).or_insert_with(work_out))
}

/// The axes of a frame with `closing` along `across`, and z as near to `forward` as that permits.
fn facing(closing: &Vec3, across: &Vec3, forward: &Vec3) -> Rotation {
    let basis = |first: &Vec3, second: &Vec3| {
        let second =
            (second - first * first.dot(second)).try_normalize(1e-6).unwrap_or_else(|| perpendiculars(first)[0]);
        Rotation::from_basis_unchecked(&[*first, second, first.cross(&second)])
    };
    basis(across, forward) * basis(closing, &Vec3::z()).inverse()
}

/// A hand that has come for an object.
struct Attempt<'a> {
    chooser: &'a Chooser<'a>,
    object: ObjectId,
    gripper: GripperId,
    /// With the gripper open.
    q: Vec<f64>,
    hand: Group,
    around: Group,
    /// Where the object is.
    now: Iso,
    /// Where the goal might have it, and what is around there.
    later: Option<(Iso, Group)>,
}

impl<'a> Attempt<'a> {
    fn new(chooser: &'a Chooser<'a>, object: ObjectId, gripper: GripperId, manner: Manner, rng: &mut Rng) -> Self {
        let (world, tree, mut q) = (chooser.geometry.world, &chooser.scene.tree, chooser.q.to_vec());
        Grip::open(world, tree, gripper, &mut q);
        let later = matches!(manner, Manner::Directed).then(|| chooser.wished_placement(object, rng)).flatten();
        Self {
            hand: chooser.hand(world.grippers[gripper].frame, &q),
            around: chooser.around(object),
            now: tree.pose(&chooser.poses, world.objects[object].frame),
            later: later.map(|pose| (pose, chooser.bystanders(object))),
            chooser,
            object,
            gripper,
            q,
        }
    }

    /// In the first two thirds of the draws, a grasp must also suit the place where the object is wanted.
    fn fits(&self, pose: &Iso, draw: usize, lack: &mut Lack) -> bool {
        let obstacle = |object: &Iso, others: &Group| self.chooser.obstacle(&self.hand, &(object * pose), others);
        lack.passes(obstacle(&self.now, &self.around))
            && self
                .later
                .as_ref()
                .is_none_or(|(there, others)| 3 * draw >= 2 * DRAWS || obstacle(there, others).is_none())
    }

    /// The direction, in the gripper's frame, in which the finger that moves furthest closes.
    fn closing(&self) -> Option<Vec3> {
        let (geometry, tree, mut closed) = (self.chooser.geometry, &self.chooser.scene.tree, self.q.clone());
        let this = &geometry.world.grippers[self.gripper];
        Grip::shut(geometry.world, tree, self.gripper, &mut closed);
        let fingers = fingers(geometry, tree, self.gripper);
        let centre = |(body, pose): &(BodyId, Iso)| apply(pose, &geometry.shapes[*body].ball.centre);
        let closed = self.chooser.hand(this.frame, &closed);
        let ways = self
            .hand
            .iter()
            .zip(&closed)
            .filter(|(open, _)| fingers.contains(&open.0))
            .map(|(open, closed)| (centre(closed) - centre(open)).xy().push(0.0));
        ways.max_by(|a, b| a.norm().total_cmp(&b.norm()))?.try_normalize(1e-9)
    }

    fn pinch(&self, shape: &BodyShape, closing: &Vec3, rng: &mut Rng) -> Option<Candidate> {
        let (point, normal) = surface_point(shape, rng)?;
        let [_, far] = shape.chords(&point, &-normal).into_iter().find(|chord| chord[0].at.abs() < 1e-4)?;
        (far.normal.dot(&-normal) > (FRICTION.atan() / 2.0).cos()).then_some(())?;
        let (tree, frame) = (&self.chooser.scene.tree, self.chooser.geometry.world.grippers[self.gripper].frame);
        let held = self.now.rotation.inverse() * tree.pose(&self.chooser.poses, frame).rotation;
        let forward = match rng.random_range(0..6) {
            0 => self.now.rotation.inverse_transform_vector(&-Vec3::z()),
            1 => held * Vec3::z(),
            2 => axis(rng),
            _ => direction(rng),
        };
        // Of the two ways round, more often the one that turns the wrist less.
        let sense = if (normal.dot(&(held * closing)) > 0.0) == (rng.random_range(0..4) > 0) { 1.0 } else { -1.0 };
        let pose =
            Iso::from_parts((point - normal * far.at / 2.0).into(), facing(closing, &(normal * sense), &forward));
        Some(Candidate { pose, contacts: vec![(point, normal), (point - normal * far.at, far.normal)] })
    }

    /// Closes the hand at `pose`. Returns its contacts if it then holds.
    fn closes_on(&self, pose: &Iso) -> Option<Vec<Contact>> {
        let (geometry, world, mut q) = (self.chooser.geometry, self.chooser.geometry.world, self.q.clone());
        let frame = world.objects[self.object].frame;
        let tree = self.chooser.scene.tree.placed(world, frame, world.grippers[self.gripper].frame, pose.inverse());
        let grip = Grip::new(geometry, &tree, self.gripper, Some(self.object));
        grip.close(&mut q);
        let back = tree.pose(&tree.poses(&q), frame).inverse();
        grip.is_firm(&q).then(|| {
            grip.contacts(&q).iter().map(|contact| contact.moved(&back)).map(|it| (it.point, it.normal)).collect()
        })
    }
}

impl Chooser<'_> {
    pub(crate) fn grasp(
        &self,
        object: ObjectId,
        gripper: GripperId,
        manner: Manner,
        rng: &mut Rng,
        lack: &mut Lack,
    ) -> Option<Iso> {
        let (shape, attempt) = (
            &self.geometry.shapes[body_of(self.geometry.world, object)?],
            Attempt::new(self, object, gripper, manner, rng),
        );
        let (closing, jaws) = (attempt.closing(), self.geometry.world.grippers[gripper].jaws.len());
        if let Manner::Near(known, spread) = manner {
            // A turn about the line of the contacts leaves them, and so the quality, as they are.
            let turned = isometry(&known.pose)
                * Rotation::from_scaled_axis(closing.unwrap_or(Vec3::z()) * within(rng, FRAC_PI_2.min(10.0 * spread)));
            return (attempt.fits(&turned, 0, lack) && attempt.closes_on(&turned).is_some()).then_some(turned);
        }
        let (centre, mut rivals) = (Ball { centre: shape.centre_of_mass(), ..shape.ball }, Vec::new());
        for draw in 0..DRAWS {
            let candidate = match &closing {
                Some(closing) => attempt.pinch(shape, closing, rng),
                None => surface_point(shape, rng).map(|(point, normal)| {
                    let turn = turning(&Vec3::z(), &-normal) * Rotation::from_euler_angles(0.0, 0.0, within(rng, PI));
                    Candidate { pose: Iso::from_parts(point.into(), turn), contacts: Vec::new() }
                }),
            };
            let candidate = lack.unless(candidate, "found no surface to hold");
            let Some(Candidate { pose, contacts }) = candidate.filter(|it| attempt.fits(&it.pose, draw, lack)) else {
                continue;
            };
            // Between two flat pads, the contacts that were aimed at stand for the patches better than any found.
            rivals.extend(
                lack.unless(attempt.closes_on(&pose), "did not hold once the hand had closed")
                    .map(|found| Candidate { pose, contacts: if jaws > 1 { found } else { contacts } }),
            );
            if rivals.len() == RIVALS {
                break;
            }
        }
        let quality = |Candidate { pose, contacts }: &Candidate| match contacts[..] {
            [] => -(centre.centre - pose.translation.vector).cross(&(pose.rotation * Vec3::z())).norm(),
            [near, far] if jaws == 1 => quality_of_pinch(near, far, centre),
            _ => quality_of(contacts, centre),
        };
        let ranked = rivals.iter().map(|rival| (if rivals.len() > 1 { quality(rival) } else { 0.0 }, rival.pose));
        ranked.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, pose)| pose)
    }

    pub(crate) fn declared_grasp(
        &self,
        object: ObjectId,
        gripper: GripperId,
        regions: &[PoseRegion],
        manner: Manner,
        rng: &mut Rng,
        lack: &mut Lack,
    ) -> Option<(usize, Iso)> {
        let (world, attempt) = (self.geometry.world, Attempt::new(self, object, gripper, manner, rng));
        let (state, among) = (
            State::new(Context { geometry: self.geometry, tree: &self.scene.tree }, self.q),
            taskc_ir::Among::Regions(regions.to_vec()),
        );
        // The skill may permit a contact of which the floating hand knows nothing.
        let is_trusted = rng.random_range(0..8) == 0;
        (0..DRAWS).find_map(|draw| {
            let (region, pose) = region::draw(world, regions, manner, rng);
            let place = chosen_place(world, &among, &Chosen { name: String::new(), region, pose: to_pose(&pose) })?;
            let in_object = attempt.now.inv_mul(&self.binding(&self.scene.tree).pose(&place, &state));
            (is_trusted || attempt.fits(&in_object, draw, lack)).then_some((region, pose))
        })
    }
}
