//! What the planner returns.

use std::time::Duration;

use taskc_ir::{Diagnostic, Plan};
use taskc_verify::codes;

use crate::NearMiss;

/// Where the time went, retries included. With several threads, only `total` is the time that has passed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stats {
    pub setup: Duration,
    pub search: Duration,
    pub shorten: Duration,
    /// Rounding the path, timing it and sampling it.
    pub timing: Duration,
    pub verify: Duration,
    pub total: Duration,
    /// Of the shortened path, in joint space.
    pub length: f64,
}

#[derive(Clone, Debug)]
pub struct Solution {
    pub plan: Plan,
    pub warnings: Vec<Diagnostic>,
    pub stats: Stats,
    /// When each plan was found that was better than those before, and its cost. The last is this one's.
    pub costs: Vec<(Duration, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailureKind {
    BadInput,
    /// No plan was found, or the motion does not satisfy the task.
    Unsatisfied,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub kind: FailureKind,
    pub diagnostic: Box<Diagnostic>,
    #[doc(hidden)]
    pub near_miss: Option<Box<NearMiss>>,
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        let is_input =
            [codes::OTHER_JOINTS, codes::TOO_MANY_SAMPLES, codes::ROADMAP, codes::NEEDS_RUN].contains(&diagnostic.code);
        Self {
            kind: if is_input { FailureKind::BadInput } else { FailureKind::Unsatisfied },
            diagnostic: Box::new(diagnostic),
            near_miss: None,
        }
    }
}
