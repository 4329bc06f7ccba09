//! Which grasps suit a hand that takes an object from another.

use taskc_ir::{BodyId, GripperId};
use taskc_kinematics::{Geometry, Iso, Tree, Vec3};
use taskc_strategy::{Grip, fingers};

use crate::state::{Hold, HybridState};

/// The two hands' fingers pass each other by this many metres.
const FINGER_GAP: f64 = 1e-3;

/// How well the `taking` hand can hold the object while `giver` lets go: from -1 to 1, as the hands face each other,
/// which leaves their arms the most room. `None` if their fingers would meet, open or closed.
pub(crate) fn handover_score(
    geometry: &Geometry,
    state: &HybridState,
    giver: GripperId,
    taking: Hold,
    object_from_taker: &Iso,
) -> Option<f64> {
    let world = geometry.world;
    let tree = &*state.scene.tree;
    let q = &state.joints.q;
    let object_frame = world.objects[taking.object].frame;

    let mut both_open = q.clone();
    Grip::open(world, tree, giver, &mut both_open);
    Grip::open(world, tree, taking.gripper, &mut both_open);

    let taken = tree.placed(world, object_frame, world.grippers[taking.gripper].frame, object_from_taker.inverse());
    let mut taker_closed = both_open.clone();
    Grip::new(geometry, &taken, taking.gripper, Some(taking.object)).close(&mut taker_closed);

    let giving = Hold { gripper: giver, object: taking.object };
    let taker_fingers = [&both_open, &taker_closed].map(|q| fingers_in_object(geometry, &taken, q, taking)).concat();
    let giver_fingers = [&both_open, q].map(|q| fingers_in_object(geometry, tree, q, giving)).concat();
    for (ours, our_pose) in &taker_fingers {
        for (theirs, their_pose) in &giver_fingers {
            let relative = our_pose.inv_mul(their_pose);
            if !geometry.shapes[*ours].stays_apart(&geometry.shapes[*theirs], &relative, FINGER_GAP, 0.0) {
                return None;
            }
        }
    }

    let poses = tree.poses(q);
    let object_from_giver = tree.pose(&poses, object_frame).inv_mul(&tree.pose(&poses, world.grippers[giver].frame));
    Some(-(object_from_giver * Vec3::z()).dot(&(object_from_taker * Vec3::z())))
}

fn fingers_in_object(geometry: &Geometry, tree: &Tree, q: &[f64], hold: Hold) -> Vec<(BodyId, Iso)> {
    let poses = tree.poses(q);
    let world_from_object = tree.pose(&poses, geometry.world.objects[hold.object].frame);
    let fingers = fingers(geometry, tree, hold.gripper).into_iter();
    fingers.map(|finger| (finger, world_from_object.inv_mul(&geometry.pose(tree, &poses, finger)))).collect()
}
