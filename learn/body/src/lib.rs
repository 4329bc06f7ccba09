//! A robot's kinematics, learned or calibrated from its joint commands and the poses of markers on it.
//!
//! The method follows Sturm, *Approaches to Probabilistic Model Learning for Mobile Manipulation Robots*, chapter 3:
//! Gaussian processes over few commands each find what moves what, the simplest first. Hinges and slides take their
//! place where they fit. Draws are seeded. This crate knows no files and no terminals.

mod body;
mod calibrate;
mod discover;
mod gearing;
mod grow;
mod local;
mod noise;
mod observations;
mod patch;
mod refine;
mod repair;
mod skeleton;
mod sway;
mod uneven;
mod unknown;
mod watch;
mod write;

pub use body::Body;
pub use calibrate::calibrate;
pub use discover::learn;
pub use gearing::Gearing;
pub use observations::{Observations, Refusal, Sightings};
pub use patch::patched;
pub use repair::Change;
pub use skeleton::{Drive, Link, Marker, Skeleton};
pub use sway::Sway;
pub use write::{Written, task, written};
