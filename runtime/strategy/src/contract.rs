//! Holds a skill to its contract, when it begins and when it ends.

use taskc_ir::{Among, Choice, Chosen, Condition, Constraint, Interval, Literal, Place, PoseRegion, Vector, WORLD};
use taskc_kinematics::{LEAST_MARGIN, Vec3, isometry, unapply};

use crate::{Breach, Moment, Open, Run, body_of};

/// How far a push may be from level, in radians, and its line from the centre of mass, in metres.
const PUSH_SLACK: (f64, f64) = (5e-3, 1e-3);

impl Run<'_> {
    fn check_facts(&self, node: usize, literals: &[Literal], is_required: bool, moment: &Moment) -> Result<(), Breach> {
        let broken = literals
            .iter()
            .find(|it| !self.is_lenient && self.scene.holds(moment.geometry, &it.fact, moment.q) != it.holds);
        broken.map_or(Ok(()), |literal| Err(Breach::Contract { node, literal: literal.clone(), is_required }))
    }

    pub(crate) fn begin_skill(&self, node: usize, moment: &Moment) -> Result<(), Breach> {
        let Some(contract) = self.flow.nodes[node].contract.filter(|_| !self.is_lenient) else { return Ok(()) };
        self.check_facts(node, &contract.requires, true, moment)?;
        let is_wrong = |choice: &Choice| choice.made.as_ref().is_some_and(|made| !self.permits(choice, made, moment));
        contract.choices.iter().position(is_wrong).map_or(Ok(()), |index| Err(Breach::Choice { node, index }))
    }

    pub(crate) fn end_skill(&mut self, start: usize, moment: &Moment) -> Result<(), Breach> {
        let Some(contract) = self.flow.nodes[start].contract else { return Ok(()) };
        contract.ensures.iter().for_each(|literal| self.scene.ensure(literal));
        self.check_facts(start, &contract.ensures, false, moment)
    }

    /// A sampled grasp is judged when the gripper has closed.
    fn permits(&self, choice: &Choice, made: &Chosen, moment: &Moment) -> bool {
        let (geometry, tree, pose) = (moment.geometry, &self.scene.tree, isometry(&made.pose));
        match &choice.among {
            Among::Grasps { declared, .. } if declared.is_empty() => true,
            Among::Grasps { declared: regions, .. } | Among::Regions(regions) => {
                regions.get(made.region).is_some_and(|region| self.is_within(region, choice, made, moment))
            }
            &Among::Placements { object } => body_of(geometry.world, object).is_some_and(|body| {
                self.scene.ground(geometry, object, moment.q).margin(&geometry.shapes[body], &pose, &[]) >= LEAST_MARGIN
            }),
            &Among::Pushes { object, .. } => body_of(geometry.world, object).is_some_and(|body| {
                let hand = geometry.pose(tree, &tree.poses(moment.q), body) * pose;
                let centre = unapply(&pose, &geometry.shapes[body].centre_of_mass());
                (hand.rotation * Vec3::z() + Vec3::z()).norm() <= PUSH_SLACK.0
                    && centre.x > 0.0
                    && centre.y.abs() <= PUSH_SLACK.1
            }),
        }
    }

    fn is_within(&self, region: &PoseRegion, choice: &Choice, made: &Chosen, moment: &Moment) -> bool {
        let (frame, anchor) = (Place { offset: made.pose, ..WORLD.into() }, Place::from(WORLD));
        let conditions = [
            Condition::Vector {
                feature: Vector::Position(frame.clone()),
                anchor: anchor.clone(),
                region: region.position.clone(),
            },
            Condition::Pose { frame, anchor, xyz: [Interval::ALL; 3], rpy: region.rpy },
        ];
        let open = Open::at((0, 0.0));
        let (binding, state) = (self.binding(&open), self.state(moment));
        conditions.into_iter().all(|condition| binding.bind(&Constraint { condition, span: choice.span }).holds(&state))
    }
}
