//! What is to be shown.

use taskc_ir::{Diagnostic, Plan, Program, Task};
use taskc_kinematics::Tree;
use taskc_runtime::NearMiss;
use taskc_strategy::Flow;

use crate::recorded::Recorded;
use crate::take::{Take, glide, takes_of_plan};

pub struct Subject<'a> {
    pub program: &'a Program,
    pub task: &'a Task,
    pub motion: Motion<'a>,
    /// Why there is no plan, or why the motion does not satisfy the task.
    pub fault: Option<&'a Diagnostic>,
}

#[derive(Clone, Copy)]
pub enum Motion<'a> {
    /// Only the scene, at its start.
    None,
    /// Its joints must be those of the world.
    Plan(&'a Plan),
    NearMiss(&'a NearMiss),
    /// At least one.
    Recorded(&'a [Recorded]),
}

impl Motion<'_> {
    /// There is at least one.
    pub(crate) fn takes(self, flow: &Flow, tree: &Tree) -> Vec<Take> {
        match self {
            Self::Plan(plan) | Self::NearMiss(NearMiss { refuted: Some(plan), .. }) => takes_of_plan(plan, flow, tree),
            Self::NearMiss(NearMiss { postures, .. }) if !postures.is_empty() => vec![glide(postures, flow)],
            Self::Recorded(all) => all.iter().map(|recorded| recorded.take(tree)).collect(),
            _ => vec![glide(&[(tree.start(flow.world), Vec::new())], flow)],
        }
    }
}
