//! What a task mentions, wherever in its graph, its skills or its modes.

use std::collections::BTreeSet;

use taskc_ir::{
    Action, Among, Arc, Base, BodyId, Constraint, FrameId, Graph, ObjectId, Owner, Piece, Place, Scalar, Task, Upset,
    World,
};
use taskc_kinematics::{Exemptions, Geometry};
use taskc_strategy::{body_of, has_joint};

fn graphs(task: &Task) -> Vec<&Graph> {
    let (skills, mut next) = (task.goal.iter().flat_map(|goal| &goal.skills), 0);
    let mut all: Vec<&Graph> = skills.map(|skill| &skill.graph).chain([&task.graph]).collect();
    while let Some(&graph) = all.get(next) {
        all.extend(
            graph
                .arcs
                .iter()
                .filter_map(|arc| if let Action::Call { graph, .. } = &arc.action { Some(graph) } else { None }),
        );
        next += 1;
    }
    all
}

fn arcs(task: &Task) -> impl Iterator<Item = &Arc> {
    graphs(task).into_iter().flat_map(|graph| &graph.arcs)
}

pub(crate) fn visit(task: &Task, visit: &mut dyn FnMut(Piece)) {
    let when = |arc| if let &Arc { action: Action::Branch(ref branch), .. } = arc { Some(&branch.when) } else { None };
    let of_nodes = graphs(task).into_iter().flat_map(|graph| &graph.nodes).flat_map(|node| &node.constraints);
    let of_arcs = arcs(task).flat_map(|arc| arc.constraints.iter().chain(when(arc)));
    let all = of_nodes.chain(of_arcs).chain(task.running.modes.iter().flat_map(|mode| &mode.constraints));
    all.for_each(|constraint: &Constraint| constraint.clone().rewrite(visit));
}

/// The frame that a place moves with.
pub(crate) fn frame_of(place: &Place) -> FrameId {
    match &place.base {
        Base::Frame(frame) => *frame,
        Base::Mixed { origin, .. } => frame_of(origin),
        Base::Initial(_) | Base::Chosen(_) => taskc_ir::WORLD,
    }
}

/// The frames at which it reads a force or a moment.
pub(crate) fn sensors(task: &Task) -> Vec<FrameId> {
    let mut frames = BTreeSet::new();
    visit(task, &mut |piece| {
        frames.extend(if let Piece::Sensor(place) = piece { Some(frame_of(place)) } else { None })
    });
    frames.into_iter().collect()
}

/// The objects that it may take or let go.
fn handled(task: &Task) -> BTreeSet<ObjectId> {
    let of_arcs = arcs(task).filter_map(|arc| match arc.action {
        Action::Attach { object, .. } | Action::Detach { object } | Action::Close { on: Some(object), .. } => {
            Some(object)
        }
        _ => None,
    });
    let of_grasps = task
        .running
        .grasps
        .iter()
        .filter_map(|it| if let Among::Grasps { object, .. } = it.among { Some(object) } else { None });
    of_arcs.chain(of_grasps).collect()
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

/// For each object, whether the task reads it or handles it. Any other is only in the way.
pub(crate) fn relevant(world: &World, task: &Task) -> Vec<bool> {
    let mut frames: BTreeSet<FrameId> = handled(task).into_iter().map(|object| world.objects[object].frame).collect();
    visit(task, &mut |piece| frames.extend(frames_of(world, piece)));
    let tree = taskc_kinematics::Tree::new(world);
    let above: BTreeSet<FrameId> = frames.iter().flat_map(|&frame| tree.ancestry(frame)).collect();
    world.objects.iter().map(|object| above.contains(&object.frame)).collect()
}

/// The bodies that physics moves: those of the objects without a joint that the task handles, or drops.
pub fn handled_bodies(world: &World, task: &Task) -> Vec<BodyId> {
    let mut objects = handled(task);
    objects.extend(
        task.running
            .disturbances
            .iter()
            .filter_map(|it| if let Upset::Drop { object } = it.upset { Some(object) } else { None }),
    );
    objects
        .into_iter()
        .filter(|&object| !has_joint(world, object))
        .filter_map(|object| body_of(world, object))
        .collect()
}

/// The pairs that may overlap at some time of the task.
pub fn permitted_contacts(geometry: &Geometry, task: &Task) -> Exemptions {
    let always = taskc_runtime::with_verifier(geometry, task, 1.0, |verifier| Exemptions::clone(verifier.exemptions));
    always.with(arcs(task).flat_map(|arc| &arc.allowed).map(|allowed| allowed.bodies))
}
