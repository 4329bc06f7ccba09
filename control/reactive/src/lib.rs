//! Controllers that are made from constraints, and a planner whose plan is a sequence of them (Schmitt, 2020).
//!
//! A [`Controller`] finds the joints' accelerations for one period by a quadratic program. Limits, the gaps between
//! bodies and what must be kept are hard in it, and the aim is soft. A [`Leg`] describes one controller by the IR's
//! constraints, so it still serves when an object turns out to be elsewhere. This crate knows no drivers and no clocks.

mod changes;
mod controller;
mod dynamics;
mod gaps;
mod handover;
mod jerk;
mod leg;
mod plant;
mod posture;
mod qp;
mod search;
mod steering;

pub use controller::{Aim, Controller, Orders, Step};
pub use gaps::{STRAY_MARGIN, Stray};
pub use leg::{Leg, Pilot, Progress};
pub use plant::{Motion, Plant};
pub use search::{Stance, is_goal, search};
