//! Localisation by touch: an object that the robot has felt is moved in the model to where it touches.

use taskc_ir::{BodyId, Condition, Dimension, ObjectId, Owner};
use taskc_kinematics::{Iso, Proximity};
use taskc_reactive::Plant;
use taskc_strategy::{Expected, Run, Scene};

use crate::admittance::{LONGEST_OFFSET, collision_pairs};
use crate::control_loop::ControlLoop;

/// A smaller correction, in metres, is none.
const LEAST_CORRECTION: f64 = 1e-5;
/// An object that is seen is moved by no more than this many metres beyond the sensors' error.
const MOST_CORRECTION_IF_SEEN: f64 = 2e-3;

/// Two bodies that are taken to touch if their gap in the model is at most `widest_gap`. The first may be moved.
struct Candidate {
    bodies: [BodyId; 2],
    widest_gap: f64,
}

/// Moves the objects that a `contact` among `expected` names, and those that the robot overlaps in the model.
/// The step began at the time `step_began`.
pub(crate) fn localise_touched(
    control: &mut ControlLoop,
    plant: &Plant,
    run: &mut Run,
    expected: &[Expected],
    step_began: f64,
) {
    let world = plant.geometry.world;
    let q = control.robot.set_point.q.clone();
    let candidates = candidates(plant, run, expected);

    for object in 0..world.objects.len() {
        let Some(contact) = nearest_contact(plant, &run.scene, &q, object, &candidates) else { continue };
        let correction = contact.gap.abs();
        let is_seen = control.belief.is_seen(object);
        if correction < LEAST_CORRECTION
            || (is_seen && correction > MOST_CORRECTION_IF_SEEN + control.robot.info.pose_error)
        {
            continue;
        }

        let tree = &run.scene.tree;
        let pose = Iso::from(contact.normal * contact.gap) * tree.pose(&tree.poses(&q), world.objects[object].frame);
        // It was there when the step began, which the record must know to see that the step was free.
        let since = control.robot.time.min(step_began + control.robot.info.period);
        control.move_object(world, &mut run.scene, object, &pose, since);
        if is_seen {
            control.belief.widen_error(2.0 * correction);
        }

        let name = &world.objects[object].name;
        control.note(&format!("felt `{name}` {} from where it was expected", Dimension::LENGTH.show(correction)));
    }
}

fn candidates(plant: &Plant, run: &Run, expected: &[Expected]) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for Expected { rule, .. } in expected {
        let Condition::Contact([ours, theirs]) = &rule.constraint.condition else { continue };
        for &a in ours {
            for &b in theirs {
                candidates.push(Candidate { bodies: [a, b], widest_gap: 2.0 * LONGEST_OFFSET });
                candidates.push(Candidate { bodies: [b, a], widest_gap: 2.0 * LONGEST_OFFSET });
            }
        }
    }

    for pair in collision_pairs(plant, run) {
        candidates.push(Candidate { bodies: pair.bodies, widest_gap: -LEAST_CORRECTION });
    }
    candidates
}

/// Only an object that no joint moves has one.
fn nearest_contact(
    plant: &Plant,
    scene: &Scene,
    q: &[f64],
    object: ObjectId,
    candidates: &[Candidate],
) -> Option<Proximity> {
    let geometry = plant.geometry;
    let tree = &scene.tree;
    let poses = tree.poses(q);
    let is_own =
        |body: BodyId| geometry.world.bodies[body].owner == Owner::Object(object) && geometry.rig(tree, body) == 0;

    candidates
        .iter()
        .filter(|candidate| is_own(candidate.bodies[0]))
        .filter_map(|candidate| geometry.proximity(tree, &poses, candidate.bodies, candidate.widest_gap))
        .min_by(|a, b| a.gap.total_cmp(&b.gap))
}
