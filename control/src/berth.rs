//! A world in which visitors are larger than they are, so that a plan keeps away from what may move again.

use taskc_ir::{ObjectId, Part, Shape, World};
use taskc_kinematics::{Geometry, Iso, Vec3, isometry, to_pose};
use taskc_strategy::{Scene, body_of};

/// A visitor takes no more than this share of the gap that a robot has from it now.
const SHARE: f64 = 0.5;

/// A mesh becomes the box around it.
fn grown(world: &World, Part { shape, pose }: &Part, by: f64) -> Part {
    let (mut pose, wider) = (*pose, |size: [f64; 3]| Shape::Box { size: size.map(|edge| edge + 2.0 * by) });
    let shape = match *shape {
        Shape::Box { size } => wider(size),
        Shape::Sphere { radius } => Shape::Sphere { radius: radius + by },
        Shape::Cylinder { radius, length } => Shape::Cylinder { radius: radius + by, length: length + 2.0 * by },
        Shape::Capsule { radius, length } => Shape::Capsule { radius: radius + by, length },
        Shape::Mesh { mesh, scale } => {
            let points = world.meshes[mesh].vertices.iter().map(|it| Vec3::from(it.map(f64::from)));
            let [low, high] = points
                .map(|point| point.component_mul(&Vec3::from(scale)))
                .fold([f64::MAX, f64::MIN].map(Vec3::repeat), |[low, high], it| [low.inf(&it), high.sup(&it)]);
            pose = to_pose(&(isometry(&pose) * Iso::from((low + high) / 2.0)));
            wider((high - low).into())
        }
    };
    Part { shape, pose }
}

/// The geometry's world with each of the `visitors` grown by up to `berth`. The robots, at `q`, stay clear of them.
pub(crate) fn with_berth(geometry: &Geometry, scene: &Scene, q: &[f64], visitors: &[ObjectId], berth: f64) -> World {
    let (mut world, tree, poses) = (geometry.world.clone(), &scene.tree, scene.tree.poses(q));
    for own in visitors.iter().filter_map(|&object| body_of(geometry.world, object)) {
        let moving = (0..world.bodies.len()).filter(|&body| geometry.rig(tree, body) != geometry.rig(tree, own));
        let gaps = moving.filter_map(|body| geometry.proximity(tree, &poses, [own, body], berth / SHARE));
        let by = gaps.fold(berth, |least, found| least.min(SHARE * found.gap)).max(0.0);
        let parts = &geometry.world.bodies[own].parts;
        world.bodies[own].parts = parts.iter().map(|part| grown(geometry.world, part, by)).collect();
    }
    world
}
