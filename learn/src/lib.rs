//! Learning from demonstration: a strategy's source from recordings, and recordings checked against a strategy.
//!
//! A *take* is one recording of the task. [`learn`] writes a strategy from several, [`Stage`] replays one against a
//! task, and [`refine`] drops the constraints that further takes contradict.
//!
//! The same takes always give the same text: the only random draws, those of grasps, have a fixed seed. Every learned
//! bound holds all the takes that it was fitted to. This crate knows no files and no terminals.

mod demos;
mod gripper;
mod refine;
mod replay;

pub use demos::{Learned, Misfit, learn};
pub use refine::{Refined, refine};
pub use replay::{Fault, Passed, Player, Stage};
