//! Works out a skill's effects: what its steps take and let go, and what it ensures.

use taskc_ir::{Action, Fact, Graph, GripperId, Literal, ObjectId, Skill, Span, World};

use crate::digraph::arcs_in_order;

/// Every action of a graph and of its calls, each after those that must come before it.
pub(super) fn actions(graph: &Graph) -> Vec<(&Action, Span)> {
    let mut found = Vec::new();
    for arc in arcs_in_order(graph) {
        match &arc.action {
            Action::Call { graph, .. } => found.extend(actions(graph)),
            action => found.push((action, arc.span)),
        }
    }
    found
}

/// `None` if the graph is no skill's.
pub(super) fn with_effects(graph: Graph, world: &World) -> Option<Skill> {
    let contract = graph.contract.as_deref()?;
    let mut held: Vec<(GripperId, ObjectId)> = Vec::new();
    for literal in &contract.requires {
        if let Literal { fact: Fact::Holding(gripper, object), holds: true, .. } = *literal {
            held.push((gripper, object));
        }
    }

    let mut handles: Vec<ObjectId> = held.iter().map(|(_, object)| *object).collect();
    let mut effects = Vec::new();
    for (action, span) in actions(&graph) {
        let mut set = |fact, holds| effects.push(Literal { fact, holds, span });

        if let Some((object, gripper)) = taken_by(action, world) {
            handles.push(object);
            set(Fact::Resting(object), false);
            if let Some(gripper) = gripper {
                set(Fact::Holding(gripper, object), true);
                set(Fact::Free(gripper), false);
                held.push((gripper, object));
            }
        }

        let is_released = |&mut (gripper, object): &mut (GripperId, ObjectId)| {
            *action == Action::Open { gripper } || *action == Action::Detach { object }
        };
        for (gripper, object) in held.extract_if(.., is_released) {
            set(Fact::Holding(gripper, object), false);
            set(Fact::Free(gripper), true);
        }
    }
    effects.extend(contract.ensures.iter().cloned());

    // The last word on each fact counts. The sort is stable, so after reversing it is the one that is kept.
    effects.reverse();
    effects.sort_by(|a, b| a.fact.cmp(&b.fact));
    effects.dedup_by(|later, earlier| later.fact == earlier.fact);
    handles.sort_unstable();
    handles.dedup();
    Some(Skill { graph, effects, handles })
}

/// The object that `action` takes hold of, and the gripper if it is one that takes it.
fn taken_by(action: &Action, world: &World) -> Option<(ObjectId, Option<GripperId>)> {
    match *action {
        Action::Close { gripper, on: Some(object) } => Some((object, Some(gripper))),
        Action::Attach { object, to } => Some((object, world.gripper_at(to))),
        _ => None,
    }
}
