//! Follows what holds each object, to find an `attach` or a `detach` that makes no sense.

use std::collections::BTreeMap;

use taskc_ir::{Action, Arc, Diagnostic, FrameId, GripperId, ObjectId, Owner, Span, World};

use super::executions::{Execution, FlatArc};
use crate::codes;
use crate::fault::error;
use crate::inspect::ancestry;

/// The object that an arc hangs on another frame.
pub(super) fn handled_object(arc: &Arc) -> Option<ObjectId> {
    match arc.action {
        Action::Attach { object, .. } | Action::Detach { object } | Action::Close { on: Some(object), .. } => {
            Some(object)
        }
        _ => None,
    }
}

/// For the frame of each object that is handled, the nodes at which it surely has not been yet.
pub(super) fn untouched(world: &World, execution: &Execution) -> BTreeMap<FrameId, Vec<bool>> {
    let arcs = if execution.is_partial { &execution.graph.arcs } else { &execution.arcs };
    let node_count = execution.graph.nodes.len();

    let mut untouched = BTreeMap::new();
    for arc in arcs {
        let Some(object) = arc.written().and_then(handled_object) else { continue };
        let at_node = untouched.entry(world.objects[object].frame).or_insert_with(|| vec![true; node_count]);
        for (is_untouched, is_earlier) in at_node.iter_mut().zip(execution.digraph.leading_to(arc.from)) {
            *is_untouched &= is_earlier;
        }
    }
    untouched
}

pub(super) fn misuse(world: &World, execution: &Execution) -> Vec<Diagnostic> {
    let arcs_by_object = arcs_by_object(world, execution);
    let is_handled = |frame| arcs_by_object.keys().any(|&object| world.objects[object].frame == frame);

    let mut faults = Vec::new();
    for (&object, arcs) in &arcs_by_object {
        let written = || arcs.iter().filter_map(|arc| arc.written());
        faults.extend(written().filter_map(|arc| attached_to_itself(world, object, arc, is_handled)));

        // Of parallel arcs, the planner picks the order.
        let is_in_sequence = |pair: &[&FlatArc]| execution.digraph.reachable_from(pair[0].to)[pair[1].from];
        if !execution.is_partial && arcs.windows(2).all(is_in_sequence) {
            faults.extend(follow_holders(world, object, written()));
        }
    }
    faults
}

/// The arcs that take or release each object, in topological order.
fn arcs_by_object<'e, 't>(world: &World, execution: &'e Execution<'_, 't>) -> BTreeMap<ObjectId, Vec<&'e FlatArc<'t>>> {
    let mut arcs: BTreeMap<ObjectId, Vec<&FlatArc>> = BTreeMap::new();
    // An `open` does not name what it releases.
    let mut held: Vec<(GripperId, ObjectId)> = Vec::new();

    for &index in execution.order.iter().flat_map(|&node| &execution.digraph.leaving[node]) {
        let arc = &execution.arcs[index];
        let Some(written) = arc.written() else { continue };
        if let Some(object) = handled_object(written) {
            arcs.entry(object).or_default().push(arc);
        }

        match written.action {
            Action::Close { gripper, on: Some(object) } => held.push((gripper, object)),
            Action::Attach { object, to } => held.extend(world.gripper_at(to).map(|gripper| (gripper, object))),
            Action::Detach { object } => held.retain(|&(_, other)| other != object),
            Action::Open { gripper } => {
                for (_, object) in held.extract_if(.., |(holder, _)| *holder == gripper) {
                    arcs.entry(object).or_default().push(arc);
                }
            }
            _ => {}
        }
    }
    arcs
}

fn attached_to_itself(
    world: &World,
    object: ObjectId,
    arc: &Arc,
    is_handled: impl Fn(FrameId) -> bool,
) -> Option<Diagnostic> {
    let Action::Attach { to, .. } = arc.action else { return None };
    let object = &world.objects[object];

    // Above another object that is handled, the tree may have changed.
    let carrier = ancestry(world, to).find(|&frame| is_handled(frame))?;
    if carrier != object.frame {
        return None;
    }
    let message = format!("`{}` cannot be attached to itself, or to something that hangs on it", object.name);
    Some(error(codes::HOLDING, message, arc.span).help("attach it to a frame of the robot"))
}

/// Whether an object is declared on a robot or on another object, from which `detach` may take it.
fn starts_mounted(world: &World, object: ObjectId) -> bool {
    let belongs_to_another = |frame: FrameId| {
        let motion = world.frames[frame].motion;
        world.objects.iter().any(|other| other.frame == frame)
            || world.bodies.iter().any(|body| body.frame == frame)
            || motion.is_some_and(|motion| world.joints[motion.joint].owner != Owner::Object(object))
    };
    ancestry(world, world.objects[object].frame).skip(1).any(belongs_to_another)
}

/// `arcs` take or release the object, one after another.
fn follow_holders<'t>(world: &World, object: ObjectId, arcs: impl Iterator<Item = &'t Arc>) -> Vec<Diagnostic> {
    let name = &world.objects[object].name;
    let mut holders: Vec<(FrameId, Span)> = Vec::new();
    let mut is_mounted = starts_mounted(world, object);
    let mut last_release = None;

    let mut faults = Vec::new();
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
                last_release = Some(arc.span);
            }
            Action::Detach { .. } if holders.is_empty() && !is_mounted => {
                let loose = error(codes::HOLDING, format!("`{name}` is not attached here"), arc.span);
                faults.push(match last_release {
                    Some(earlier) => loose.label(earlier, "it was let go here"),
                    None => loose.help(format!("attach it first: `attach {name} to FRAME`")),
                });
            }
            Action::Detach { .. } => {
                holders.clear();
                is_mounted = false;
                last_release = Some(arc.span);
            }
            _ => {}
        }
    }
    faults
}
