//! Where a loose object comes to lie.

use taskc_ir::{BodyId, FrameId, ObjectId, WORLD};
use taskc_kinematics::{Geometry, Iso, Tree, Vec3, apply, turning};
use taskc_strategy::{Scene, body_of};

/// The frame that an object on `support` moves with.
pub fn carrier(geometry: &Geometry, tree: &Tree, support: BodyId) -> FrameId {
    if tree.is_carried(geometry.rig(tree, support)) { geometry.world.bodies[support].frame } else { WORLD }
}

/// `pose` with its nearest stable face down, on the highest surface under its centre of mass; and that surface's body.
pub fn landing(geometry: &Geometry, scene: &Scene, q: &[f64], object: ObjectId, pose: &Iso) -> Option<(Iso, BodyId)> {
    let (shape, down) = (&geometry.shapes[body_of(geometry.world, object)?], pose.rotation.inverse() * -Vec3::z());
    let face = shape.faces().iter().map(|face| face.down).max_by(|a, b| a.dot(&down).total_cmp(&b.dot(&down)))?;
    let (ground, centre) = (scene.ground(geometry, object, q), apply(pose, &shape.centre_of_mass()));
    let (body, height) =
        ground.ledges(centre).filter(|ledge| ledge.1 <= centre.z).max_by(|a, b| a.1.total_cmp(&b.1))?;
    let position = pose.translation.vector.xy().push(height + shape.extent_along(&face));
    Some((Iso::from_parts(position.into(), pose.rotation * turning(&face, &down)), body))
}
