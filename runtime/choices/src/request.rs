//! How a choice is asked for, and what comes back if there is none.

use taskc_ir::{BodyId, Chosen};

/// Near an earlier choice, a sample turns by this many radians for each metre that it shifts.
pub(crate) const RADIANS_PER_METRE: f64 = 10.0;

/// How to sample.
#[derive(Clone, Copy)]
pub enum Manner<'a> {
    Any,
    /// So that the task's goal may come to hold.
    Directed,
    /// Within about so many metres of an earlier choice, and ten times as many radians.
    Near(&'a Chosen, f64),
}

/// Why no sample would do.
#[derive(Clone, Debug, Default)]
pub struct Lack {
    /// For each sample that collided, the body that was in the way.
    pub obstacles: Vec<BodyId>,
    /// For each of the others, what was wrong with it.
    pub flaws: Vec<&'static str>,
}
