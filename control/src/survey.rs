//! What a task mentions, wherever in its graph, its skills or its modes.

use std::collections::BTreeSet;

use taskc_ir::{
    Action, Among, Arc, Base, BodyId, Constraint, FrameId, Graph, ObjectId, Owner, Piece, Place, Scalar, Task, Upset,
    WORLD, World,
};
use taskc_kinematics::{Exemptions, Geometry, Tree};
use taskc_runtime::with_verifier;
use taskc_strategy::{body_of, has_joint};

/// Its own, those of its skills, and all that they call.
fn graphs(task: &Task) -> Vec<&Graph> {
    let skills = task.goal.iter().flat_map(|goal| &goal.skills);
    let mut graphs: Vec<&Graph> = skills.map(|skill| &skill.graph).chain([&task.graph]).collect();

    let mut next = 0;
    while let Some(&graph) = graphs.get(next) {
        for arc in &graph.arcs {
            if let Action::Call { graph: callee, .. } = &arc.action {
                graphs.push(callee);
            }
        }
        next += 1;
    }
    graphs
}

fn arcs(task: &Task) -> impl Iterator<Item = &Arc> {
    graphs(task).into_iter().flat_map(|graph| &graph.arcs)
}

pub(crate) fn visit_constraint(constraint: &Constraint, visit: &mut dyn FnMut(Piece)) {
    // The IR's only walker is one that rewrites.
    constraint.clone().rewrite(visit);
}

/// Visits the pieces of all its constraints.
pub(crate) fn visit_task(task: &Task, visit: &mut dyn FnMut(Piece)) {
    let mut constraints: Vec<&Constraint> = Vec::new();
    for graph in graphs(task) {
        constraints.extend(graph.nodes.iter().flat_map(|node| &node.constraints));
        for arc in &graph.arcs {
            constraints.extend(&arc.constraints);
            if let Action::Branch(branch) = &arc.action {
                constraints.push(&branch.when);
            }
        }
    }
    constraints.extend(task.running.modes.iter().flat_map(|mode| &mode.constraints));

    for constraint in constraints {
        visit_constraint(constraint, visit);
    }
}

/// The frame that a place moves with.
pub(crate) fn frame_of(place: &Place) -> FrameId {
    match &place.base {
        Base::Frame(frame) => *frame,
        Base::Mixed { origin, .. } => frame_of(origin),
        Base::Initial(_) | Base::Chosen(_) => WORLD,
    }
}

/// The frames that a part of a constraint moves with.
pub(crate) fn frames_of(world: &World, piece: Piece) -> Vec<FrameId> {
    match piece {
        Piece::Place(Place { base: Base::Mixed { origin, axes }, .. }) => vec![frame_of(origin), frame_of(axes)],
        Piece::Place(place) => vec![frame_of(place)],
        Piece::Bodies(sets) => sets.iter().flatten().map(|&body| world.bodies[body].frame).collect(),
        Piece::Scalar(&mut Scalar::Joint(joint)) if let Owner::Object(object) = world.joints[joint].owner => {
            vec![world.objects[object].frame]
        }
        Piece::Scalar(_) | Piece::Sensor(_) => Vec::new(),
    }
}

/// The frames at which it reads a force or a moment.
pub(crate) fn sensor_frames(task: &Task) -> Vec<FrameId> {
    let mut frames = BTreeSet::new();
    visit_task(task, &mut |piece| {
        if let Piece::Sensor(place) = piece {
            frames.insert(frame_of(place));
        }
    });
    frames.into_iter().collect()
}

/// The objects that it may take or let go.
fn handled_objects(task: &Task) -> BTreeSet<ObjectId> {
    let mut objects = BTreeSet::new();
    for arc in arcs(task) {
        if let Action::Attach { object, .. } | Action::Detach { object } | Action::Close { on: Some(object), .. } =
            arc.action
        {
            objects.insert(object);
        }
    }
    for choice in &task.running.grasps {
        if let Among::Grasps { object, .. } = choice.among {
            objects.insert(object);
        }
    }
    objects
}

/// For each object, whether the task reads it or handles it, or something that hangs on it. Any other is only in the way.
pub(crate) fn relevant_objects(world: &World, task: &Task) -> Vec<bool> {
    let mut frames: BTreeSet<FrameId> =
        handled_objects(task).iter().map(|&object| world.objects[object].frame).collect();
    visit_task(task, &mut |piece| frames.extend(frames_of(world, piece)));

    let tree = Tree::new(world);
    let with_ancestors: BTreeSet<FrameId> = frames.iter().flat_map(|&frame| tree.ancestry(frame)).collect();
    world.objects.iter().map(|object| with_ancestors.contains(&object.frame)).collect()
}

/// The bodies that physics moves: those of the objects without a joint that the task handles, or drops.
pub fn handled_bodies(world: &World, task: &Task) -> Vec<BodyId> {
    let mut objects = handled_objects(task);
    for disturbance in &task.running.disturbances {
        if let Upset::Drop { object } = disturbance.upset {
            objects.insert(object);
        }
    }

    objects.retain(|&object| !has_joint(world, object));
    objects.into_iter().filter_map(|object| body_of(world, object)).collect()
}

/// The pairs that may overlap at some time of the task.
pub fn permitted_contacts(geometry: &Geometry, task: &Task) -> Exemptions {
    let always = with_verifier(geometry, task, 1.0, |verifier| Exemptions::clone(verifier.exemptions));
    always.with(arcs(task).flat_map(|arc| &arc.allowed).map(|allowed| allowed.bodies))
}
