//! Compile, plan, verify and run robot manipulation tasks from Rust. This is the only Rust interface that later releases
//! keep.
//!
//! ```
//! let session = taskc::Session::load("examples/shelf.task")?;
//!
//! // Say where the camera has seen the can.
//! let mut state = session.state();
//! let mut world_from_can = state.pose("can")?;
//! world_from_can[1][3] += 0.02;
//! state.set_pose("can", world_from_can)?;
//!
//! let plan = session.plan("shelve", &state, &taskc::Options::default())?;
//! let samples = plan.samples().expect("a plan without guards or branches");
//! assert_eq!(samples.positions[0].len(), plan.joints().count());
//!
//! let stored = plan.to_json();
//! session.verify(&taskc::Plan::from_json(&stored)?, &state)?;
//!
//! let error = session.plan("shelf", &state, &taskc::Options::default()).unwrap_err();
//! assert_eq!(error.code(), "C0003");
//! # Ok::<(), taskc::Error>(())
//! ```
//!
//! Without its default features the crate leaves out the `taskc` command. `run`, `physics` and `learn` add those parts.

/// The manual's example is a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;

mod error;
#[cfg(feature = "learn")]
pub mod learn;
mod options;
mod plan;
mod program;
#[cfg(feature = "run")]
mod run;
mod session;
mod state;

pub use error::Error;
pub use options::{Interrupt, Options};
pub use plan::{Format, Plan, Samples, Written};
pub use program::Program;
#[cfg(feature = "run")]
pub use run::{Robot, Run};
pub use session::Session;
pub use state::{Pose, State};
