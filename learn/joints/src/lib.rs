//! The joints of doors, drawers and linkages, learned from tracks and written as source.
//!
//! The method is that of Sturm, *Approaches to Probabilistic Model Learning for Mobile Manipulation Robots*, chapter 4:
//! every kind of joint is fitted to a mixture of noise and outliers, and the Bayesian information criterion chooses.
//! Draws are seeded, so the same tracks give the same text. This crate knows no files and no terminals.

mod choose;
mod cluster;
mod consensus;
mod criterion;
mod curve;
mod curve_fit;
mod fit;
mod joint;
mod loops;
mod mechanism;
mod merge;
mod model;
mod ordering;
mod places;
mod prior;
mod samples;
mod travel;
mod tree;
mod tuning;
mod write;

pub use choose::learn_joint;
pub use joint::Joint;
pub use mechanism::{Closure, Mechanism, Part};
pub use merge::learn_tracks;
pub use model::{Kind, Model};
pub use prior::{Prior, priors_of};
pub use samples::Track;
pub use tree::{Sightings, learn_parts};
pub use write::{source, urdf};
