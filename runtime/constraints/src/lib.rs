//! The one constraint engine: features, regions, and projection onto them.
//!
//! The IR's constraints are first *bound* to a frame tree, which freezes `initial`, resolves `not` and picks each
//! tolerance. A bound constraint can then say by how much a [`State`] misses it, give the gradient of that miss, and
//! prove that it holds between two states. This crate knows no planners and no graphs.

mod bind;
mod bound;
mod clearance;
mod closest;
mod enclose;
mod feature;
mod grasp;
mod leaf;
mod load;
mod needs;
mod project;
mod region;
mod restraints;
mod rotation;
mod scalar;
mod site;
mod state;
mod steer;

pub use bind::{Binding, Frames};
pub use bound::{Bound, Miss};
pub use clearance::{Conceded, Concession, Demand, Freedom, Intrusion, first_intrusion};
pub use enclose::Stretch;
pub use grasp::{FRICTION, TOUCH, quality_of};
pub use load::Load;
pub use needs::Needs;
pub use project::Projector;
pub use region::{Family, Region};
pub use state::{Context, State};
pub use steer::Linearised;

pub type Rng = rand::rngs::Xoshiro256PlusPlus;

/// A uniform value in `range`, which must be bounded.
#[inline]
pub fn uniform(rng: &mut Rng, range: taskc_ir::Interval) -> f64 {
    range.low + range.width() * rand::RngExt::random::<f64>(rng)
}

#[cfg(test)]
mod tests;
