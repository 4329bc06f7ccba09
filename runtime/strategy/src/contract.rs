//! Holds a skill to its contract, when it begins and when it ends.

use taskc_ir::{
    Among, Choice, Chosen, Condition, Constraint, Fact, Interval, Literal, ObjectId, Place, PoseRegion, Vector, WORLD,
};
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
        self.check_facts(start, &contract.ensures, false, moment)?;
        let (flow, scene) = (self.flow, &self.scene);
        let is_in_air = |&(object, _): &(ObjectId, usize)| {
            let is_ensured = contract.ensures.iter().any(|it| it.fact == Fact::Resting(object));
            !is_ensured && !self.is_lenient && scene.would_fall(moment.geometry, object, moment.q)
        };
        let own: Vec<_> = self.let_go.extract_if(.., |&mut (_, arc)| flow.skill_of(arc) == Some(start)).collect();
        own.into_iter().find(is_in_air).map_or(Ok(()), |(object, arc)| Err(Breach::Falls { arc, object }))
    }

    /// What a skill pushes must be carried all the way along an arc that has ended.
    pub(crate) fn check_slide(&self, open: &Open, moment: &Moment) -> Result<(), Breach> {
        let (Some((tree, q)), false) = (&open.began, self.is_lenient) else { return Ok(()) };
        let contract = self.flow.skill_of(open.arc).and_then(|start| self.flow.nodes[start].contract);
        contract.iter().flat_map(|contract| &contract.choices).try_for_each(|choice| match choice.among {
            Among::Pushes { object, .. } if self.scene.is_held(object) => {
                let from = tree.pose(&tree.poses(q), self.flow.world.objects[object].frame);
                let has_slid = self.scene.has_slid(moment.geometry, object, &from, moment.q);
                has_slid.then_some(()).ok_or(Breach::Falls { arc: open.arc, object })
            }
            _ => Ok(()),
        })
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
