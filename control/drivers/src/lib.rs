//! The way out to a robot: one small interface, a simulator behind it, and a protocol for a child process.
//!
//! A [`Driver`] takes one set point each period and answers with what it measures.
//!
//! Invariants:
//! - The [`Simulator`] is deterministic: its seed and its commands decide every reading.
//! - A [`Process`] that hangs, dies or writes nonsense gives a [`Fault`]. It never blocks a stop.
//!
//! This crate knows no plans and no controllers.

mod disturbance;
mod driver;
mod landing;
mod process;
mod protocol;
mod sensors;
mod simulator;
mod truth;

pub use driver::{Command, Driver, DriverInfo, Fault, Reading, Wrench};
pub use landing::{Landing, carrier, landing};
pub use process::Process;
pub use simulator::Simulator;
pub use truth::{ContactForce, Dynamics};

/// The codes of this crate's diagnostics. `docs/running.md` explains each.
pub mod codes {
    pub const NO_DRIVER: &str = "R0101";
    pub const DRIVER_FAULT: &str = "R0102";
    pub const CRASH: &str = "R0104";
}
