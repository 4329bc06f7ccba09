//! Whether the skills can bring a goal about, if geometry is no obstacle and nothing that they do undoes anything.

use std::collections::BTreeSet;

use taskc_ir::{
    Base, Condition, Constraint, Diagnostic, Fact, FrameId, Goal, Literal, ObjectId, Owner, Place, Scalar, Skill, Task,
    Vector, World,
};

use super::shape::is_frozen;
use super::stance::Stance;
use super::walk::{ancestry, leaves, places, terms};
use super::{disjoint, still};
use crate::codes;
use crate::fault::error;

fn object_of(world: &World, frame: FrameId) -> Option<ObjectId> {
    ancestry(world, frame).find_map(|frame| world.objects.iter().position(|object| object.frame == frame))
}

/// The objects that a constraint reads, that of its feature first.
pub(crate) fn objects(world: &World, constraint: &Constraint) -> Vec<ObjectId> {
    let leaves = leaves(constraint);
    leaves.into_iter().flat_map(|leaf| readings(world, leaf)).flatten().collect()
}

/// The object that a constraint asks something of, as against those that it only measures from.
pub(crate) fn subject(world: &World, constraint: &Constraint) -> Option<ObjectId> {
    leaves(constraint).into_iter().find_map(|leaf| *readings(world, leaf).first()?)
}

/// For each thing that `leaf` reads, the object that it belongs to.
fn readings(world: &World, leaf: &Condition) -> Vec<Option<ObjectId>> {
    fn of_place(world: &World, place: &Place) -> Option<ObjectId> {
        match &place.base {
            Base::Frame(frame) => object_of(world, *frame),
            Base::Mixed { origin, .. } => of_place(world, origin),
            Base::Initial(_) | Base::Chosen(_) => None,
        }
    }
    let of_owner = |owner| if let Owner::Object(object) = owner { Some(object) } else { None };
    let of_bodies = |sets: &[Vec<usize>; 2]| sets.each_ref().map(|set| of_owner(world.bodies[set[0]].owner)).to_vec();
    let of_term = |term: &Scalar| match term {
        Scalar::Joint(joint) => vec![of_owner(world.joints[*joint].owner)],
        Scalar::Gap(sets) => of_bodies(sets),
        Scalar::GraspQuality(object) => vec![Some(*object)],
        _ => Vec::new(),
    };
    let own = match leaf {
        Condition::Contact(sets)
        | Condition::Vector { feature: Vector::ContactPoint(sets) | Vector::ContactNormal(sets), .. } => {
            of_bodies(sets)
        }
        Condition::Scalar { value, .. } => terms(value).into_iter().flat_map(of_term).collect(),
        _ => Vec::new(),
    };
    own.into_iter().chain(places(leaf).into_iter().map(|place| of_place(world, place))).collect()
}

/// Whether it holds or not by where things are, whenever and however they got there.
pub(crate) fn is_about_state(constraint: &Constraint) -> bool {
    leaves(constraint).into_iter().all(|leaf| super::is_about_posture(leaf) && !places(leaf).into_iter().any(is_frozen))
}

fn requires(skill: &Skill) -> &[Literal] {
    skill.graph.contract.as_ref().map_or(&[], |contract| &contract.requires)
}

pub(super) fn achievable(world: &World, task: &Task, goal: &Goal) -> Vec<Diagnostic> {
    let at_start = |fact: &Fact| match fact {
        Fact::Free(_) => true,
        Fact::Holding(..) => false,
        Fact::Resting(object) => ancestry(world, world.objects[*object].frame)
            .filter_map(|frame| world.frames[frame].motion)
            .all(|motion| matches!(world.joints[motion.joint].owner, Owner::Object(_))),
        Fact::Declared { .. } => task.given.contains(fact),
    };
    let (mut brought, mut waiting): (BTreeSet<(&Fact, bool)>, Vec<&Skill>) =
        (BTreeSet::new(), goal.skills.iter().collect());
    let can_hold = |brought: &BTreeSet<(&Fact, bool)>, it: &Literal| {
        at_start(&it.fact) == it.holds || brought.contains(&(&it.fact, it.holds))
    };
    let mut loose = Vec::new();
    while let Some(ready) = waiting.iter().position(|skill| requires(skill).iter().all(|it| can_hold(&brought, it))) {
        let skill = waiting.swap_remove(ready);
        brought.extend(skill.effects.iter().map(|effect| (&effect.fact, effect.holds)));
        loose.extend(skill.handles.iter().map(|&object| world.objects[object].frame));
    }
    // Follows one skill that would do, to a fact that no skill ensures or that is needed for itself.
    let explain = |mut diagnostic: Diagnostic, first: Option<&Skill>| {
        let (mut skill, mut seen) = (first, Vec::new());
        while let Some((contract, missing)) = skill.and_then(|skill| {
            Some((
                skill.graph.contract.as_deref()?,
                requires(skill).iter().find(|it| !can_hold(&brought, it) && !seen.contains(it))?,
            ))
        }) {
            diagnostic = diagnostic.label(missing.span, format!("`{}` would, but needs this", contract.text()));
            diagnostic.help = Some(format!("the missing fact is `{}`", missing.text(world)));
            seen.push(missing);
            skill = achiever(&waiting, missing);
        }
        diagnostic
    };
    let wanted = task.graph.contract.iter().flat_map(|contract| &contract.requires);
    let mut faults: Vec<_> = (wanted.filter(|literal| !can_hold(&brought, literal)))
        .map(|literal| {
            let unmet =
                error(codes::UNACHIEVABLE, format!("no skill can bring about `{}`", literal.text(world)), literal.span);
            explain(unmet.help("name one that ensures it after `using`"), achiever(&waiting, literal))
        })
        .collect();
    let (stance, end) = (Stance { world, tolerance: &task.tolerance, loose }, &task.graph.nodes[1]);
    for (constraint, subject) in end.constraints.iter().zip(&goal.subjects) {
        let unmoved = still::violated(&stance, constraint).map(|violated| {
            let Some(object) = subject else { return violated };
            let name = &world.objects[*object].name;
            let unmet =
                error(codes::UNACHIEVABLE, format!("no skill can move `{name}`, as this asks"), constraint.span);
            let help =
                format!("name one after `using` that takes hold of it: `holding(..., {name})` never comes about");
            explain(unmet.help(help), waiting.iter().copied().find(|skill| skill.handles.contains(object)))
        });
        faults.extend(unmoved.or_else(|| super::reach::exceeded(&stance, constraint)));
    }
    faults.extend(disjoint::pair(&stance, &end.constraints.iter().collect::<Vec<_>>(), "goal"));
    faults
}

fn achiever<'a>(skills: &[&'a Skill], wanted: &Literal) -> Option<&'a Skill> {
    skills
        .iter()
        .copied()
        .find(|skill| skill.effects.iter().any(|it| it.fact == wanted.fact && it.holds == wanted.holds))
}
