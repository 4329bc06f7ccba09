//! Where a loose object comes to lie, without simulating its fall.

use taskc_ir::{BodyId, FrameId, ObjectId, WORLD};
use taskc_kinematics::{Geometry, Iso, Tree, Vec3, apply, turning};
use taskc_strategy::{Scene, body_of};

#[derive(Clone, Copy, Debug)]
pub struct Landing {
    /// In the world.
    pub pose: Iso,
    pub support: BodyId,
}

/// The frame that an object on `support` moves with.
pub fn carrier(geometry: &Geometry, tree: &Tree, support: BodyId) -> FrameId {
    if tree.is_carried(geometry.rig(tree, support)) { geometry.world.bodies[support].frame } else { WORLD }
}

/// From `pose`, with its nearest stable face down, onto the highest surface under its centre of mass.
pub fn landing(geometry: &Geometry, scene: &Scene, q: &[f64], object: ObjectId, pose: &Iso) -> Option<Landing> {
    let shape = &geometry.shapes[body_of(geometry.world, object)?];
    let down = pose.rotation.inverse() * -Vec3::z();
    let face = shape.faces().iter().map(|face| face.down).max_by(|a, b| a.dot(&down).total_cmp(&b.dot(&down)))?;

    let centre = apply(pose, &shape.centre_of_mass());
    let ground = scene.ground(geometry, object, q);
    let surfaces_below = ground.ledges(centre).filter(|&(_, height)| height <= centre.z);
    let (support, height) = surfaces_below.max_by(|(_, a), (_, b)| a.total_cmp(b))?;

    let position = pose.translation.vector.xy().push(height + shape.extent_along(&face));
    Some(Landing { pose: Iso::from_parts(position.into(), pose.rotation * turning(&face, &down)), support })
}
