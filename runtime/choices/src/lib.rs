//! Samples what a skill chooses: grasps, placements, pushes and poses in regions.
//!
//! A sample is tried with the hand alone, floating free of its arm, which turns most bad ones down before any inverse
//! kinematics.
//!
//! Invariant: the same generator gives the same choice. Nothing here is proved, and this crate knows no planners.

mod chooser;
mod goal;
mod grasp;
mod pinch_quality;
mod place;
mod push;
mod region;
mod request;
mod sampling;
mod surroundings;

pub use chooser::Chooser;
pub use goal::wishes;
pub use request::{Lack, Manner};
