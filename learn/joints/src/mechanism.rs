//! What is learned: parts on joints, in a tree that further joints may close into loops.

use taskc_kinematics::Iso;

use crate::joint::Joint;
use crate::model::Kind;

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
    /// Its degrees of freedom.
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

/// The moving joints from `part` up to the world.
pub(crate) fn moving_ancestry(parts: &[Part], part: Option<usize>) -> Vec<usize> {
    let above = std::iter::successors(part, |&part| parts[part].parent);
    above.filter(|&part| parts[part].joint.model.kind() != Kind::Rigid).collect()
}

/// Where its model puts a part at one instant.
#[derive(Clone, Copy)]
pub(crate) struct PartState {
    /// In the world.
    pub pose: Iso,
    pub value: f64,
}

/// A part's state at each instant, or `None` where it or one of its ancestors is unseen or an outlier.
pub(crate) type History = Vec<Option<PartState>>;

pub(crate) fn parent_pose(histories: &[History], parent: Option<usize>, instant: usize) -> Option<Iso> {
    match parent {
        Some(parent) => Some(histories[parent][instant]?.pose),
        None => Some(Iso::identity()),
    }
}
