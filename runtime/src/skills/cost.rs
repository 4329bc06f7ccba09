//! What a motion costs, before it is timed and after.

use taskc_ir::{Objective, Plan};
use taskc_kinematics::separation;
use taskc_strategy::Act;

use super::deed::Deed;
use super::sketch::Sketcher;
use crate::step::{Step, Travel};

impl Sketcher<'_> {
    pub fn objective(&self) -> Objective {
        self.task.goal.as_ref().map_or(Objective::Duration, |goal| goal.objective)
    }

    /// What the skill itself says that it costs.
    pub fn fee(&self, act: Act) -> f64 {
        act.graph(self.task).contract.as_ref().map_or(0.0, |contract| contract.cost)
    }

    pub fn fees<'b>(&self, deeds: impl IntoIterator<Item = &'b Deed>) -> f64 {
        deeds.into_iter().map(|deed| self.fee(deed.act)).sum()
    }

    /// Along straight lines through `points`. A duration is that of the slowest joint, from rest to rest.
    pub fn way(&self, points: &[&[f64]]) -> f64 {
        let limits = self.base.limits;
        let of_variable = |variable: usize| {
            let way: f64 = points.windows(2).map(|ends| (ends[1][variable] - ends[0][variable]).abs()).sum();
            limits.least_time(variable, way, 2.0)
        };
        match self.objective() {
            Objective::Duration => (0..points[0].len()).map(of_variable).fold(0.0, f64::max),
            Objective::Length => points.windows(2).map(|ends| separation(ends[0], ends[1])).sum(),
        }
    }

    /// Of its samples. A gripper's strokes have no length.
    pub fn cost_of_plan(&self, plan: &Plan) -> f64 {
        let arms: usize = self.world.robots.iter().map(|robot| robot.moves.len()).sum();
        match self.objective() {
            Objective::Duration => plan.duration(),
            Objective::Length => plan.segments[0]
                .trajectory
                .q
                .windows(2)
                .map(|rows| separation(&rows[0][..arms], &rows[1][..arms]))
                .sum(),
        }
    }

    /// An estimate for steps that are connected.
    pub fn cost_of(&self, steps: &[Step]) -> f64 {
        if self.objective() == Objective::Length {
            return steps.iter().map(Step::length).sum();
        }
        let of_step = |pair: &[Step]| {
            let corners =
                if let Travel::Move(movement) = &pair[1].travel { movement.leg.corners() } else { Vec::new() };
            let points: Vec<&[f64]> =
                [&pair[0].q].into_iter().chain(&corners).chain([&pair[1].q]).map(Vec::as_slice).collect();
            let own = pair[1]
                .passage
                .windows
                .iter()
                .map(|window| window.instants)
                .filter(|window| window.from + 1 == window.to);
            own.map(|window| window.range.low).fold(self.way(&points).max(pair[1].time - pair[0].time), f64::max)
        };
        steps.windows(2).map(of_step).sum()
    }
}
