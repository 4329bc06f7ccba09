//! Moves a seen pose out of the bodies that it overlaps. A sensor's error puts an object into the fingers around it.

use taskc_ir::{BodyId, CONTACT_DEPTH, ObjectId};
use taskc_kinematics::{Exemptions, Geometry, Iso, Rotation, Vec3, apply};
use taskc_strategy::{Scene, body_of};

const MOST_STEPS: usize = 400;

/// A pose near `pose` at which the object overlaps no robot at `q`, if it does there. Only a held object is turned.
pub(crate) fn fitted(geometry: &Geometry, scene: &Scene, q: &[f64], object: ObjectId, mut pose: Iso) -> Option<Iso> {
    let (world, tree, poses) = (geometry.world, &scene.tree, scene.tree.poses(q));
    let (own, is_held) = (body_of(world, object)?, scene.holders(object).next().is_some());
    let (shape, exempt) = (&geometry.shapes[own], Exemptions::default().with(world.allowed.iter().map(|it| it.bodies)));
    let deepest = |pose: &Iso, bodies: &[BodyId]| {
        let touches = bodies.iter().flat_map(|&body| {
            let there = pose.inv_mul(&geometry.pose(tree, &poses, body));
            shape.proximities(&geometry.shapes[body], &there, -CONTACT_DEPTH / 4.0)
        });
        touches.min_by(|a, b| a.gap.total_cmp(&b.gap)).map(|it| it.moved(pose))
    };
    let is_near = |&body: &BodyId| {
        let ball = geometry.shapes[body].ball.moved(&geometry.pose(tree, &poses, body));
        !tree.ancestry(world.bodies[body].frame).any(|it| it == world.objects[object].frame)
            && !exempt.permits([own, body])
            && ball.is_within(&shape.ball.moved(&pose), 0.01)
    };
    let near: Vec<BodyId> = (0..world.bodies.len()).filter(is_near).collect();
    let of_robots = near.iter().copied().filter(|&it| matches!(world.bodies[it].owner, taskc_ir::Owner::Robot(_)));
    deepest(&pose, &of_robots.collect::<Vec<_>>())?;
    for _ in 0..MOST_STEPS {
        let Some(touch) = deepest(&pose, &near) else { return Some(pose) };
        // The least motion that undoes this overlap, where a turn counts by how far it moves the object's skin.
        let (centre, mobility) = (apply(&pose, &shape.ball.centre), (0.5 * shape.ball.radius).powi(-2));
        let lever = if is_held { (touch.point - centre).cross(&touch.normal) } else { Vec3::zeros() };
        let push = touch.gap / (1.0 + mobility * lever.norm_squared());
        let turn = Rotation::from_scaled_axis(lever * (push * mobility));
        pose = Iso::from(centre + touch.normal * push) * turn * Iso::from(-centre) * pose;
    }
    None
}
