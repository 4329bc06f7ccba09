//! Moves a seen pose out of the bodies that it overlaps. A sensor's error puts an object into the fingers around it.
//!
//! The deepest overlap is undone by the least motion, over and over, as in position-based dynamics.

use taskc_ir::{BodyId, CONTACT_DEPTH, ObjectId, Owner};
use taskc_kinematics::{Exemptions, Geometry, Iso, Rotation, Vec3, apply};
use taskc_strategy::{Scene, body_of};

use crate::model::{hangs_on, is_held};

const MOST_STEPS: usize = 400;
/// Overlaps up to this depth are left, well within what counts as contact.
const PERMITTED_DEPTH: f64 = CONTACT_DEPTH / 4.0;
/// Only bodies within this many metres of the seen pose are considered.
const NEIGHBOURHOOD: f64 = 0.01;
/// A turn counts by how far it moves a point at this share of the object's radius.
const GYRATION_SHARE: f64 = 0.5;

/// A pose near `seen` at which the object overlaps no robot at `q`, if it does there. Only a held object is turned.
pub(crate) fn out_of_robots(geometry: &Geometry, scene: &Scene, q: &[f64], object: ObjectId, seen: Iso) -> Option<Iso> {
    let world = geometry.world;
    let own = body_of(world, object)?;
    let shape = &geometry.shapes[own];
    let poses = scene.tree.poses(q);
    let pose_of = |body: BodyId| geometry.pose(&scene.tree, &poses, body);

    let allowed = Exemptions::default().with(world.allowed.iter().map(|allowed| allowed.bodies));
    let is_neighbour = |&body: &BodyId| {
        !hangs_on(&scene.tree, world.bodies[body].frame, world.objects[object].frame)
            && !allowed.permits([own, body])
            && geometry.shapes[body].ball.moved(&pose_of(body)).is_within(&shape.ball.moved(&seen), NEIGHBOURHOOD)
    };
    let neighbours: Vec<BodyId> = (0..world.bodies.len()).filter(is_neighbour).collect();
    let overlaps = |pose: &Iso, body: BodyId| {
        shape.proximities(&geometry.shapes[body], &pose.inv_mul(&pose_of(body)), -PERMITTED_DEPTH)
    };

    let is_link = |body: BodyId| matches!(world.bodies[body].owner, Owner::Robot(_));
    if !neighbours.iter().any(|&body| is_link(body) && !overlaps(&seen, body).is_empty()) {
        return None;
    }

    let may_turn = is_held(scene, object);
    let inverse_inertia = (GYRATION_SHARE * shape.ball.radius).powi(-2);
    let mut pose = seen;
    for _ in 0..MOST_STEPS {
        let all = neighbours.iter().flat_map(|&body| overlaps(&pose, body));
        let Some(deepest) = all.min_by(|a, b| a.gap.total_cmp(&b.gap)) else { return Some(pose) };
        let deepest = deepest.moved(&pose);

        let centre = apply(&pose, &shape.ball.centre);
        let lever = if may_turn { (deepest.point - centre).cross(&deepest.normal) } else { Vec3::zeros() };
        let shift = deepest.gap / (1.0 + inverse_inertia * lever.norm_squared());
        let turn = Rotation::from_scaled_axis(lever * (shift * inverse_inertia));
        pose = Iso::from(centre + deepest.normal * shift) * turn * Iso::from(-centre) * pose;
    }
    None
}
