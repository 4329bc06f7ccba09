//! Recordings in, source out; and recordings checked against what was learned.
//!
//! Nothing here is random, so the same takes give the same text. This crate knows no files and no terminals.

mod demos;
mod gripper;
mod refine;
mod replay;

pub use demos::{Learned, Misfit, learn};
pub use refine::{Refined, refine};
pub use replay::{Fault, Passed, Player, Stage};
