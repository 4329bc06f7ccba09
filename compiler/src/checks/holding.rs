//! Follows what holds each object.

use std::collections::BTreeMap;

use taskc_ir::{Action, Arc, Diagnostic, FrameId, GripperId, ObjectId, Owner, Span, World};

use super::runs::{FlatArc, Run};
use super::walk::ancestry;
use crate::codes;
use crate::fault::error;

/// The object that an arc hangs on another frame.
pub(super) fn handled(arc: &Arc) -> Option<ObjectId> {
    match arc.action {
        Action::Attach { object, .. } | Action::Detach { object } | Action::Close { on: Some(object), .. } => {
            Some(object)
        }
        _ => None,
    }
}

/// For the frame of each object that is handled, the nodes at which it surely has not been yet.
pub(super) fn resting(world: &World, run: &Run) -> BTreeMap<FrameId, Vec<bool>> {
    let mut resting = BTreeMap::new();
    for arc in if run.is_partial { &run.flat.arcs } else { &run.arcs } {
        let Some(object) = arc.written().and_then(handled) else { continue };
        let rests = resting.entry(world.objects[object].frame).or_insert_with(|| vec![true; run.flat.nodes.len()]);
        rests.iter_mut().zip(run.links.before(arc.from)).for_each(|(rests, is_earlier)| *rests &= is_earlier);
    }
    resting
}

pub(super) fn misuse(world: &World, run: &Run) -> Vec<Diagnostic> {
    let in_order = run.order.iter().flat_map(|&node| &run.links.leaving[node]).map(|&arc| &run.arcs[arc]);
    let mut events: BTreeMap<ObjectId, Vec<&FlatArc>> = BTreeMap::new();
    let mut closed_on: Vec<(GripperId, ObjectId)> = Vec::new();
    for arc in in_order {
        let Some(written) = arc.written() else { continue };
        let objects = match written.action {
            Action::Close { gripper, on: Some(object) } => {
                closed_on.push((gripper, object));
                vec![object]
            }
            Action::Attach { object, to } => {
                closed_on.extend(world.gripper_at(to).map(|gripper| (gripper, object)));
                vec![object]
            }
            Action::Detach { object } => {
                closed_on.retain(|it| it.1 != object);
                vec![object]
            }
            Action::Open { gripper } => closed_on.extract_if(.., |it| it.0 == gripper).map(|it| it.1).collect(),
            _ => Vec::new(),
        };
        objects.into_iter().for_each(|object| events.entry(object).or_default().push(arc));
    }
    let is_handled = |frame| events.keys().any(|&object| world.objects[object].frame == frame);
    let mut faults = Vec::new();
    for (&object, arcs) in &events {
        let written = || arcs.iter().filter_map(|arc| arc.written());
        faults.extend(written().filter_map(|arc| on_itself(world, object, arc, is_handled)));
        // Of parallel arcs, the planner picks the order.
        if !run.is_partial && arcs.windows(2).all(|pair| run.links.after([pair[0].to])[pair[1].from]) {
            faults.extend(follow(world, object, written()));
        }
    }
    faults
}

fn on_itself(world: &World, object: ObjectId, arc: &Arc, is_handled: impl Fn(FrameId) -> bool) -> Option<Diagnostic> {
    let Action::Attach { to, .. } = arc.action else { return None };
    let own = &world.objects[object];
    // Above another object that is handled, the tree may have changed.
    (ancestry(world, to).find(|&frame| is_handled(frame)) == Some(own.frame)).then(|| {
        let message = format!("`{}` cannot be attached to itself, or to something that hangs on it", own.name);
        error(codes::HOLDING, message, arc.span).help("attach it to a frame of the robot")
    })
}

/// Whether an object is declared on a robot or on another object, from which `detach` may take it.
fn starts_held(world: &World, object: ObjectId) -> bool {
    let is_owned = |frame: FrameId| {
        world.objects.iter().any(|other| other.frame == frame)
            || world.bodies.iter().any(|body| body.frame == frame)
            || world.frames[frame]
                .motion
                .is_some_and(|motion| world.joints[motion.joint].owner != Owner::Object(object))
    };
    ancestry(world, world.objects[object].frame).skip(1).any(is_owned)
}

fn follow<'t>(world: &World, object: ObjectId, arcs: impl Iterator<Item = &'t Arc>) -> Vec<Diagnostic> {
    let (name, mut faults) = (&world.objects[object].name, Vec::new());
    let mut holders: Vec<(FrameId, Span)> = Vec::new();
    let (mut is_mounted, mut released) = (starts_held(world, object), None);
    for arc in arcs {
        match arc.action {
            Action::Attach { to, .. } => match holders.iter().find(|(frame, _)| *frame == to) {
                Some((_, first)) => {
                    let again = Diagnostic::warning(codes::NO_EFFECT, format!("`{name}` is attached there already"));
                    faults.push(again.label(arc.span, "").label(*first, "attached here"));
                }
                None => holders.push((to, arc.span)),
            },
            Action::Close { gripper, .. } => holders.push((world.grippers[gripper].frame, arc.span)),
            Action::Open { gripper } => {
                holders.retain(|(frame, _)| *frame != world.grippers[gripper].frame);
                released = Some(arc.span);
            }
            _ if holders.is_empty() && !is_mounted => {
                let loose = error(codes::HOLDING, format!("`{name}` is not attached here"), arc.span);
                faults.push(match released {
                    Some(earlier) => loose.label(earlier, "it was let go here"),
                    None => loose.help(format!("attach it first: `attach {name} to FRAME`")),
                });
            }
            _ => (holders, is_mounted, released) = (Vec::new(), false, Some(arc.span)),
        }
    }
    faults
}
