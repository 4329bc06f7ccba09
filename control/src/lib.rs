//! Runs a task in closed loop: plans, follows, watches, and plans again from what is measured.
//!
//! A run is a row of *episodes*. Each has one model of the world and one plan, which is a proved trajectory or a
//! sequence of controllers, and ends at rest. From the bottom up:
//!
//! | Module | Job |
//! | --- | --- |
//! | `connection` | sends set points to the driver, and checks its readings |
//! | `belief`, `grasps`, `estimate` | where objects are, what is held, and what an unknown joint is |
//! | `control_loop` | one period: all of the above, and the record |
//! | `player`, `react`, `hold`, `recovery`, `yielding` | the ways to move: by a trajectory, by controllers, at rest, after a lost grasp, and with a strained grip |
//! | `replanner`, `executor` | which plan comes next, and when the run is over |
//!
//! Invariants:
//! - Every set point keeps to the joints' limits, also while the robot brakes after a fault.
//! - Plans are made at rest, and begin at the measured state.
//!
//! This crate knows no files and no terminals, and drivers only by their trait.

mod admittance;
mod belief;
mod braking;
mod connection;
mod control_loop;
mod depenetrate;
mod estimate;
mod executor;
mod grasps;
mod guards;
mod hold;
mod inflate;
mod model;
mod obstacles;
mod playback;
mod player;
mod push;
mod ranges;
mod react;
mod record;
mod recovery;
mod replanner;
mod resume;
mod settings;
mod surprise;
mod survey;
mod touch;
mod tracker;
mod trajectory;
mod yielding;

pub use executor::run;
pub use settings::{Report, Settings, Watcher};
pub use survey::{handled_bodies, permitted_contacts};

/// The codes of this crate's diagnostics. `docs/running.md` explains each.
pub mod codes {
    pub const UNSUPPORTED: &str = "R0003";
    pub const SKILLS_UNUSED: &str = "R0004";
    pub const NEVER_HAPPENED: &str = "R0005";
    pub const TRACE: &str = "R0006";
    pub const LAPSE: &str = "R0007";
    pub const JUMP: &str = "R0103";
    pub const INTERRUPTED: &str = "R0105";
    pub const GUARD: &str = "R0106";
    pub const NO_CONTROLLERS: &str = "R0107";
    pub const GIVEN_UP: &str = "R0108";
    pub const SHUT: &str = "R0109";
    pub const DECEIVED: &str = "R0110";
    pub const CANNOT_ESTIMATE: &str = "L0206";
}
