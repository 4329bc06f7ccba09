//! Which grasps suit a hand that takes an object from another.

use taskc_ir::{BodyId, GripperId, ObjectId, Owner};
use taskc_kinematics::{Iso, Tree, Vec3};
use taskc_strategy::{Grip, Scene, fingers};

use crate::Plant;

/// The two hands' fingers pass each other by this many metres.
const PLAY: f64 = 1e-3;

/// The fingers' poses in the object's frame.
fn fingers_at(plant: &Plant, tree: &Tree, q: &[f64], (gripper, object): (GripperId, ObjectId)) -> Vec<(BodyId, Iso)> {
    let (geometry, poses) = (plant.geometry, tree.poses(q));
    let item = tree.pose(&poses, geometry.world.objects[object].frame);
    let own = fingers(geometry, tree, gripper)
        .into_iter()
        .filter(|&it| matches!(geometry.world.bodies[it].owner, Owner::Robot(_)));
    own.map(|body| (body, item.inv_mul(&geometry.pose(tree, &poses, body)))).collect()
}

/// How well `taker` can hold the object at `grip`, a pose in the object's frame, while `giver` lets go: from -1 to 1, as
/// the hands face each other, which leaves their arms the most room. `None` if their fingers would meet.
pub(crate) fn merit(
    plant: &Plant,
    scene: &Scene,
    q: &[f64],
    [giver, taker]: [GripperId; 2],
    object: ObjectId,
    grip: &Iso,
) -> Option<f64> {
    let (geometry, world, tree) = (plant.geometry, plant.geometry.world, &*scene.tree);
    let (item, mut open) = (world.objects[object].frame, q.to_vec());
    [giver, taker].into_iter().for_each(|gripper| Grip::open(world, tree, gripper, &mut open));
    let (taken, mut closed) = (tree.placed(world, item, world.grippers[taker].frame, grip.inverse()), open.clone());
    Grip::new(geometry, &taken, taker, Some(object)).close(&mut closed);
    let ours = [&open, &closed].map(|q| fingers_at(plant, &taken, q, (taker, object))).concat();
    let theirs = [&open[..], q].map(|q| fingers_at(plant, tree, q, (giver, object))).concat();
    let is_clear = |(a, here): &(BodyId, Iso)| {
        theirs
            .iter()
            .all(|(b, there)| geometry.shapes[*a].stays_apart(&geometry.shapes[*b], &here.inv_mul(there), PLAY, 0.0))
    };
    let poses = tree.poses(q);
    let given = tree.pose(&poses, item).inv_mul(&tree.pose(&poses, world.grippers[giver].frame));
    ours.iter().all(is_clear).then(|| -(given * Vec3::z()).dot(&(grip * Vec3::z())))
}
