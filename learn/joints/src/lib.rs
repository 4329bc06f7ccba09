//! The joints of doors, drawers and linkages, learned from tracks and written as source.
//!
//! The method is that of Sturm, *Approaches to Probabilistic Model Learning for Mobile Manipulation Robots*, chapter 4:
//! every kind of joint is fitted to a mixture of noise and outliers, and the Bayesian information criterion chooses.
//! Draws are seeded, so the same tracks give the same text. This crate knows no files and no terminals.

mod choose;
mod consensus;
mod curve;
mod data;
mod fit;
mod loops;
mod merge;
mod model;
mod order;
mod places;
mod prior;
mod travel;
mod tree;
mod tuning;
mod write;

pub use choose::{Joint, learn_joint};
pub use data::Track;
pub use merge::learn_tracks;
pub use model::{Kind, Model};
pub use prior::{Prior, priors_of};
use taskc_kinematics::Iso;
pub use tree::{Sightings, learn_parts};
pub use write::{source, urdf};

/// Parts that hang together.
pub struct Mechanism {
    /// The tracks that it was learned from.
    pub tracks: Vec<usize>,
    /// Each after its parent.
    pub parts: Vec<Part>,
    /// The same mechanism of one part, at the further places where it was seen.
    pub elsewhere: Vec<Part>,
    /// The joints that close loops.
    pub loops: Vec<Closure>,
    pub freedom: usize,
    /// The name of the earlier model that completed it.
    pub prior: Option<String>,
    /// Sentences for the user.
    pub notes: Vec<String>,
}

pub struct Part {
    pub name: String,
    /// `None` is the world.
    pub parent: Option<usize>,
    /// Gives the part's pose in its parent's frame.
    pub joint: Joint,
    /// In a loop: the part whose joint decides this one's, and this part's poses at even steps of that joint's range.
    pub follows: Option<(usize, Vec<Iso>)>,
}

pub struct Closure {
    pub parent: Option<usize>,
    pub child: usize,
    pub joint: Joint,
}

impl Mechanism {
    /// What is written: the parts, and then the further places.
    pub fn objects(&self) -> impl Iterator<Item = &Part> {
        self.parts.iter().chain(&self.elsewhere)
    }
}
