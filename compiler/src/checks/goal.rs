//! Whether the skills can bring a goal about, if geometry is no obstacle and nothing that they do undoes anything.
//!
//! This is reachability under the delete relaxation of classical planning: apply every skill whose preconditions can
//! hold, until there is none left. What cannot be reached then cannot be reached by a real plan either.

use std::collections::BTreeSet;

use taskc_ir::{Constraint, Diagnostic, Fact, FrameId, Goal, Literal, ObjectId, Owner, Skill, Task, World};

use super::rigidity::Rigidity;
use super::{constant, disjoint, reach};
use crate::codes;
use crate::fault::error;
use crate::inspect::ancestry;

pub(super) fn unachievable(world: &World, task: &Task, goal: &Goal) -> Vec<Diagnostic> {
    let relaxation = Relaxation::solve(world, &task.given, &goal.skills);
    let mut faults = Vec::new();

    let wanted = task.graph.contract.iter().flat_map(|contract| &contract.requires);
    for literal in wanted.filter(|literal| !relaxation.can_hold(literal)) {
        let message = format!("no skill can bring about `{}`", literal.text(world));
        let unmet = error(codes::UNACHIEVABLE, message, literal.span).help("name one that ensures it after `using`");
        faults.push(relaxation.explain(unmet, relaxation.blocked_achiever(literal)));
    }

    // The graph of a task with a goal is one arc from the start to the goal's constraints.
    let constraints = &task.graph.nodes[1].constraints;
    let rigidity = Rigidity { world, tolerance: &task.tolerance, detached: relaxation.movable.clone() };
    for (constraint, subject) in constraints.iter().zip(&goal.subjects) {
        match (constant::always_false(&rigidity, constraint), subject) {
            (Some(_), Some(object)) => faults.push(relaxation.immovable(*object, constraint)),
            (Some(violated), None) => faults.push(violated),
            (None, _) => faults.extend(reach::out_of_reach(&rigidity, constraint)),
        }
    }

    faults.extend(disjoint::first_conflict(&rigidity, &Vec::from_iter(constraints), "goal"));
    faults
}

/// All that can come about if no effect is ever undone.
struct Relaxation<'a> {
    world: &'a World,
    given: &'a [Fact],
    /// The facts that some skill makes true, or false.
    effects: BTreeSet<(&'a Fact, bool)>,
    /// The frames of the objects that some skill takes hold of.
    movable: Vec<FrameId>,
    /// The skills whose preconditions cannot hold.
    blocked: Vec<&'a Skill>,
}

impl<'a> Relaxation<'a> {
    fn solve(world: &'a World, given: &'a [Fact], skills: &'a [Skill]) -> Self {
        let blocked = skills.iter().collect();
        let mut relaxation = Self { world, given, effects: BTreeSet::new(), movable: Vec::new(), blocked };

        while let Some(index) = relaxation.blocked.iter().position(|skill| relaxation.is_applicable(skill)) {
            let skill = relaxation.blocked.swap_remove(index);
            relaxation.effects.extend(skill.effects.iter().map(|effect| (&effect.fact, effect.holds)));
            relaxation.movable.extend(skill.handles.iter().map(|&object| world.objects[object].frame));
        }
        relaxation
    }

    fn holds_at_start(&self, fact: &Fact) -> bool {
        let world = self.world;
        match fact {
            Fact::Free(_) => true,
            Fact::Holding(..) => false,
            // Unless a robot's joint carries it.
            Fact::Resting(object) => ancestry(world, world.objects[*object].frame)
                .filter_map(|frame| world.frames[frame].motion)
                .all(|motion| matches!(world.joints[motion.joint].owner, Owner::Object(_))),
            Fact::Declared { .. } => self.given.contains(fact),
        }
    }

    fn can_hold(&self, literal: &Literal) -> bool {
        self.holds_at_start(&literal.fact) == literal.holds || self.effects.contains(&(&literal.fact, literal.holds))
    }

    fn is_applicable(&self, skill: &Skill) -> bool {
        let mut preconditions = skill.graph.contract.iter().flat_map(|contract| &contract.requires);
        preconditions.all(|literal| self.can_hold(literal))
    }

    /// A skill that would bring `wanted` about, if only it could be applied.
    fn blocked_achiever(&self, wanted: &Literal) -> Option<&'a Skill> {
        let is_wanted = |effect: &Literal| effect.fact == wanted.fact && effect.holds == wanted.holds;
        self.blocked.iter().copied().find(|skill| skill.effects.iter().any(is_wanted))
    }

    fn immovable(&self, object: ObjectId, constraint: &Constraint) -> Diagnostic {
        let name = &self.world.objects[object].name;
        let unmet = error(codes::UNACHIEVABLE, format!("no skill can move `{name}`, as this asks"), constraint.span)
            .help(format!("name one after `using` that takes hold of it: `holding(..., {name})` never comes about"));
        self.explain(unmet, self.blocked.iter().copied().find(|skill| skill.handles.contains(&object)))
    }

    /// Follows one `skill` that would do, to a fact that no skill ensures or that is needed for itself.
    fn explain(&self, mut diagnostic: Diagnostic, mut skill: Option<&'a Skill>) -> Diagnostic {
        let mut seen = Vec::new();
        while let Some(contract) = skill.and_then(|skill| skill.graph.contract.as_deref()) {
            let is_missing = |literal: &&Literal| !self.can_hold(literal) && !seen.contains(literal);
            let Some(missing) = contract.requires.iter().find(is_missing) else { break };

            diagnostic = diagnostic.label(missing.span, format!("`{}` would, but needs this", contract.text()));
            diagnostic.help = Some(format!("the missing fact is `{}`", missing.text(self.world)));
            seen.push(missing);
            skill = self.blocked_achiever(missing);
        }
        diagnostic
    }
}
