//! The invariants of skills and goals.

use super::{Check, Checker, each, field, intervals, not_negative, pose, require};
use crate::{Among, Contract, Fact, Goal, Graph, Literal, PoseRegion, Region};

impl Checker<'_> {
    pub(super) fn fact(&self, fact: &Fact) -> Check {
        match *fact {
            Fact::Free(gripper) => self.gripper_id(gripper),
            Fact::Holding(gripper, object) => self.gripper_id(gripper).and(self.object_id(object)),
            Fact::Resting(object) => self.object_id(object),
            Fact::Declared { .. } => Ok(()),
        }
    }

    fn literals(&self, name: &str, literals: &[Literal]) -> Check {
        each(name, literals, |_, literal| field("fact", self.fact(&literal.fact)).and(self.span(literal.span)))
    }

    pub(super) fn pose_regions(&self, name: &str, regions: &[PoseRegion]) -> Check {
        each(name, regions, |_, region| {
            field("anchor", self.place(&region.anchor)).and(field("position", self.region(&region.position)))?;
            let ranges = match &region.position {
                Region::Box(ranges) => ranges.to_vec(),
                Region::Sphere { radius, .. } => vec![*radius],
                Region::Cylinder { radius, z, .. } => vec![*radius, *z],
                Region::Cone { z, .. } => vec![*z],
                Region::Solid(_) | Region::Hull(_) | Region::Ellipsoids(_) => Vec::new(),
            };
            field("position", require(ranges.iter().all(|range| range.width().is_finite()), "must be bounded"))?;
            intervals("rpy", &region.rpy).and(field("offset", pose(&region.offset)))
        })
    }

    /// Brings its choices into scope.
    pub(super) fn contract(&self, contract: &Contract) -> Check {
        self.literals("requires", &contract.requires).and(self.literals("ensures", &contract.ensures))?;
        field("cost", not_negative(&[contract.cost]))?;
        each("choices", &contract.choices, |_, choice| {
            let among = match &choice.among {
                Among::Grasps { object, gripper, declared } => {
                    self.fact(&Fact::Holding(*gripper, *object)).and(self.pose_regions("declared", declared))
                }
                Among::Pushes { object, gripper } => self.fact(&Fact::Holding(*gripper, *object)),
                Among::Placements { object } => self.object_id(*object),
                Among::Regions(regions) => {
                    require(!regions.is_empty(), "has no region").and(self.pose_regions("regions", regions))
                }
            };
            field("id", require(!self.choices.borrow().contains(&choice.id), "is that of another choice"))?;
            self.choices.borrow_mut().push(choice.id);
            field("among", among).and(self.span(choice.span))
        })
    }

    pub(super) fn goal(&self, goal: &Goal, graph: &Graph) -> Check {
        let is_one_motion = graph.contract.is_some() && graph.nodes.len() == 2 && graph.arcs.len() == 1;
        require(is_one_motion, "its task's graph must be one motion with a contract")?;
        field(
            "subjects",
            require(goal.subjects.len() == graph.nodes[1].constraints.len(), "must match the constraints"),
        )?;
        each("subjects", &goal.subjects, |_, subject| subject.map_or(Ok(()), |object| self.object_id(object)))?;
        each("skills", &goal.skills, |_, skill| {
            field(
                "graph",
                self.graph(&skill.graph).and(require(skill.graph.contract.is_some(), "must have a contract")),
            )?;
            self.literals("effects", &skill.effects)?;
            each("handles", &skill.handles, |_, &object| self.object_id(object))
        })
    }
}
