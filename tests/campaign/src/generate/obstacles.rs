//! Obstacles that stand close to the witness, and where they can, in the way of a shortcut.

use super::witness::{MARGIN, Witness};
use super::{Random, solids};
use crate::geometry::{Pose, Solid};
use crate::model::{FrameId, State, World};

/// A part is pushed away from the witness by at least this much at a time.
const PUSH: f64 = 4e-3;
const MAX_PUSHES: usize = 60;

/// A part that is within the clearance at the start must fall behind by this much with each posture.
const PARTING_PER_POSTURE: f64 = 5e-3;

/// Adds up to four objects, of up to three parts each.
pub fn add(random: &mut Random, world: &mut World, witness: &Witness, clearance: f64) {
    let object_count = random.below(4) + usize::from(clearance > 0.0);
    add_objects(random, world, witness, clearance, object_count, None);
}

/// Adds one object with a part that is within the clearance of this link at the start, and others beside its way.
pub fn add_around(random: &mut Random, world: &mut World, witness: &Witness, clearance: f64, link: FrameId) {
    add_objects(random, world, witness, clearance, 1, Some(link));
}

fn add_objects(
    random: &mut Random,
    world: &mut World,
    witness: &Witness,
    clearance: f64,
    object_count: usize,
    link: Option<FrameId>,
) {
    let states: Vec<State> = witness.steps.iter().flat_map(|step| step.states(world)).collect();
    let bodies: Vec<FrameId> = (0..world.frames.len()).filter(|&id| !world.frames[id].solids.is_empty()).collect();

    for index in 0..object_count {
        let world_from_object = random.pose(0.5);
        let mut parts = Vec::new();

        let part_count = if link.is_some() { 4 } else { 1 + random.below(3) };
        for part in 0..part_count {
            // One part within the clearance at the start must not cost the others theirs.
            let hugs_start = clearance > 0.0 && part == 0 && (link.is_some() || random.chance(0.5));
            let needed_gap = |posture: usize| {
                let parted = if hugs_start { posture as f64 * PARTING_PER_POSTURE } else { f64::INFINITY };
                MARGIN + clearance.min(parted)
            };

            let step = &witness.steps[random.below(witness.steps.len())];
            let state = if hugs_start { states[0].clone() } else { step.shortcut(world, random.between(0.2, 0.8)) };

            // The later bodies are the outer links, which sweep the most.
            let body = link.unwrap_or(bodies[random.below(bodies.len()).max(random.below(bodies.len()))]);
            let pose = Pose { rotation: random.rotation(), ..state.world_from_frame[body] };
            let size = random.between(0.02, 0.15);
            let solid = solids::solid(random, size, 0.2);

            if let Some(world_from_solid) = push_clear(random, world, &bodies, &states, &solid, pose, needed_gap) {
                parts.push(solid.at(world_from_object.inverse() * world_from_solid));
            }
        }
        world.add_object(format!("o{index}"), world_from_object, parts);
    }
}

/// Slides a solid along a random line until it has the needed gap to all bodies in each state.
fn push_clear(
    random: &mut Random,
    world: &World,
    bodies: &[FrameId],
    states: &[State],
    solid: &Solid,
    mut pose: Pose,
    needed_gap: impl Fn(usize) -> f64,
) -> Option<Pose> {
    let is_too_close = |pose: &Pose, posture: usize, body: FrameId| {
        let needed = needed_gap(posture);
        let world_from_body = &states[posture].world_from_frame[body];
        world.frames[body].solids.iter().any(|other| solid.gap(pose, other, world_from_body, needed) < needed)
    };

    let direction = random.direction();
    let mut pushes = 0;
    loop {
        let pushes_before = pushes;
        for posture in 0..states.len() {
            for &body in bodies {
                while is_too_close(&pose, posture, body) {
                    pose.position = pose.position + direction * PUSH;
                    pushes += 1;
                    if pushes > MAX_PUSHES {
                        return None;
                    }
                }
            }
        }
        if pushes == pushes_before {
            return Some(pose);
        }
    }
}
