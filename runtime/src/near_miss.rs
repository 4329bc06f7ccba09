//! How far a failed search came, for a viewer to show. It is no plan: nothing in it is proved.

use taskc_ir::{Plan, Task};
use taskc_search::Setback;

use crate::dead_end::{Cause, DeadEnd};
use crate::step::Step;

#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct NearMiss {
    /// A configuration and the nodes that were reached there, from the start on. The last is where it went wrong.
    pub postures: Vec<(Vec<f64>, Vec<usize>)>,
    /// The whole motion, if there was one and the proof refused it.
    pub refuted: Option<Plan>,
    /// The task that has these nodes, if skills or choices make it differ from the one that was asked for.
    pub task: Option<Task>,
}

/// A dead end, and the way to it.
pub(crate) struct Finding {
    pub dead_end: DeadEnd,
    pub near_miss: NearMiss,
}

pub(crate) fn postures(steps: &[Step]) -> Vec<(Vec<f64>, Vec<usize>)> {
    steps.iter().map(|step| (step.q.clone(), step.passage.nodes.clone())).collect()
}

impl Finding {
    /// `steps` come before the one that failed.
    pub fn new(dead_end: DeadEnd, steps: &[Step]) -> Self {
        let last = match &dead_end.cause {
            Cause::Leg { setback: Setback::NoGoal { nearest, .. } | Setback::NoPath { nearest, .. }, .. } => {
                Some(nearest)
            }
            Cause::Leg { setback: Setback::GoalCollides { goals }, .. } => goals.first(),
            _ => None,
        };
        let postures = postures(steps).into_iter().chain(last.map(|q| (q.clone(), Vec::new()))).collect();
        Self { dead_end, near_miss: NearMiss { postures, ..NearMiss::default() } }
    }
}
