//! Makes a case from a seed.

mod constraints;
mod obstacles;
mod random;
mod regions;
mod robots;
mod scenarios;
mod solids;
mod tasks;
mod witness;

use crate::model::{Case, Tolerance};

pub use random::Random;
pub use solids::solid;

pub fn case(seed: u64) -> Case {
    let random = &mut Random::new(seed);
    let scenario = random.weighted(scenarios::ALL);
    let rate =
        random.weighted(&[(2, 5.0), (3, 10.0), (4, 20.0), (3, 37.5), (6, 50.0), (14, 100.0), (3, 250.0), (1, 1000.0)]);
    let speed = if random.chance(0.2) { random.between(0.3, 1.0) } else { 1.0 };

    // A draft fails if its witness collides. The scenario stays, so that the hard ones keep their share.
    let mut draft = loop {
        if let Some(draft) = scenario(random, speed) {
            break draft;
        }
    };

    if draft.trap.is_none() && random.chance(0.05) {
        draft.task.tolerance =
            Tolerance { length: random.between(5e-5, 1e-3), angle: random.between(5e-4, 1e-2), ..Tolerance::DEFAULT };
    }
    Case { world: draft.world, task: draft.task, rate, speed, trap: draft.trap }
}
