//! The state of a manipulation task: continuous in the joints, and discrete in who holds what.

use taskc_ir::{GripperId, ObjectId};
use taskc_strategy::Scene;

use crate::plant::{JointState, Plant};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hold {
    pub gripper: GripperId,
    pub object: ObjectId,
}

/// Those of a written mode, sorted.
pub(crate) fn holds_of_mode(plant: &Plant, mode: usize) -> Vec<Hold> {
    plant.task.running.modes[mode].holds.iter().map(|&(gripper, object)| Hold { gripper, object }).collect()
}

/// How near a state is to the goal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct GoalStatus {
    pub facts_hold: bool,
    pub unmet_constraints: usize,
}

#[derive(Clone)]
pub struct HybridState {
    pub scene: Scene,
    pub joints: JointState,
    /// Which of the written modes, if the task has any.
    pub mode: Option<usize>,
}

impl HybridState {
    /// Sorted.
    pub(crate) fn holds(&self, plant: &Plant) -> Vec<Hold> {
        let world = plant.geometry.world;
        let mut holds = Vec::new();
        for gripper in 0..world.grippers.len() {
            for object in 0..world.objects.len() {
                if self.scene.holders(object).any(|holder| holder == world.grippers[gripper].frame) {
                    holds.push(Hold { gripper, object });
                }
            }
        }
        holds
    }

    /// The written mode that fits: the present one if it does, and else the first.
    pub fn fitting_mode(&self, plant: &Plant) -> Option<usize> {
        let modes = &plant.task.running.modes;
        let holds = self.holds(plant);
        self.mode.into_iter().chain(0..modes.len()).find(|&mode| {
            holds_of_mode(plant, mode) == holds
                && plant.all_hold(&self.scene.tree, &self.joints.q, &modes[mode].constraints)
        })
    }

    pub(crate) fn goal_status(&self, plant: &Plant) -> GoalStatus {
        let tree = &*self.scene.tree;
        let q = &self.joints.q;
        let state = plant.state(tree, q);
        let bounds = plant.bind(tree, q, plant.goal_constraints());
        let mut facts = plant.task.graph.contract.iter().flat_map(|contract| &contract.requires);

        GoalStatus {
            facts_hold: facts.all(|literal| self.scene.holds(plant.geometry, &literal.fact, q) == literal.holds),
            unmet_constraints: bounds.iter().filter(|bound| !bound.holds(&state)).count(),
        }
    }

    /// Whether the task, which has a goal, is achieved.
    pub fn is_goal(&self, plant: &Plant) -> bool {
        let status = self.goal_status(plant);
        status.facts_hold && status.unmet_constraints == 0
    }
}
