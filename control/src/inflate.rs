//! A world in which intruders are larger than they are, so that a plan keeps away from what may move again.

use taskc_ir::{ObjectId, Part, Shape, World};
use taskc_kinematics::{Geometry, Iso, Vec3, isometry, to_pose};
use taskc_strategy::{Scene, body_of};

/// An intruder takes no more than this share of the gap that a robot has from it now.
const GAP_SHARE: f64 = 0.5;

/// The geometry's world with each of the `intruders` grown by up to `most`. The robots, at `q`, stay clear of them.
pub(crate) fn inflated_world(
    geometry: &Geometry,
    scene: &Scene,
    q: &[f64],
    intruders: &[ObjectId],
    most: f64,
) -> World {
    let tree = &scene.tree;
    let poses = tree.poses(q);
    let mut world = geometry.world.clone();

    for intruder in intruders.iter().filter_map(|&object| body_of(geometry.world, object)) {
        let mut padding = most;
        for body in 0..world.bodies.len() {
            if geometry.rig(tree, body) != geometry.rig(tree, intruder)
                && let Some(near) = geometry.proximity(tree, &poses, [intruder, body], most / GAP_SHARE)
            {
                padding = padding.min(GAP_SHARE * near.gap);
            }
        }

        for part in &mut world.bodies[intruder].parts {
            *part = inflated(geometry.world, part, padding.max(0.0));
        }
    }
    world
}

/// A mesh becomes the box around it.
fn inflated(world: &World, part: &Part, padding: f64) -> Part {
    let padded_box = |size: [f64; 3]| Shape::Box { size: size.map(|edge| edge + 2.0 * padding) };
    let mut pose = part.pose;
    let shape = match part.shape {
        Shape::Box { size } => padded_box(size),
        Shape::Sphere { radius } => Shape::Sphere { radius: radius + padding },
        Shape::Cylinder { radius, length } => {
            Shape::Cylinder { radius: radius + padding, length: length + 2.0 * padding }
        }
        Shape::Capsule { radius, length } => Shape::Capsule { radius: radius + padding, length },
        Shape::Mesh { mesh, scale } => {
            let mut low = Vec3::repeat(f64::MAX);
            let mut high = Vec3::repeat(f64::MIN);
            for vertex in world.meshes[mesh].vertices.iter() {
                let point = Vec3::from(vertex.map(f64::from)).component_mul(&Vec3::from(scale));
                low = low.inf(&point);
                high = high.sup(&point);
            }
            pose = to_pose(&(isometry(&pose) * Iso::from((low + high) / 2.0)));
            padded_box((high - low).into())
        }
    };
    Part { shape, pose }
}
