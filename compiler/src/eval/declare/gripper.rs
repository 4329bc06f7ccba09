//! Adds a gripper to its robot, and works out which way it closes.

use taskc_grammar::ast::Definition;
use taskc_ir::{Diagnostic, Drive, FrameId, Gripper, Interval, Jaw, Joint, JointId, Owner, RobotId, Span, World};

use super::fingertips::{Fingertips, Stroke};
use crate::codes;
use crate::eval::Evaluator;
use crate::fault::{Checked, error};
use crate::inspect::ancestry;
use crate::scene::{Mount, Scene};
use crate::value::{DeclaredJaw, Placeable, Value};

/// A value counts as at a limit within this share of the joint's range.
const NEAR_LIMIT: f64 = 0.1;

pub(in crate::eval) fn add_gripper<'db>(
    evaluator: &mut Evaluator<'db>,
    robot: RobotId,
    definition: &'db Definition,
) -> Checked<Value> {
    let term = evaluator.eval(&definition.value)?;
    let Some((Placeable::Gripper(declared_jaws), placement)) = term.placed() else {
        return Err(term.mismatch("`parallel(...)`, `fingers(...)` or `suction()`").into());
    };
    let mount = Mount::at(placement.clone().or_in(evaluator.enclosing_frame()), term.span)?;

    let world = &evaluator.scene.world;
    refuse_shared_joints(world, declared_jaws, term.span)?;
    let robot_base = evaluator.scene.frame_of(Owner::Robot(robot));
    if !ancestry(world, mount.parent).any(|frame| frame == robot_base) {
        return Err(error(codes::PLACEMENT, "a gripper must lie in a frame of its robot", term.span).into());
    }

    let name = format!("{}.{}", world.robots[robot].name, definition.name.text);
    let span = evaluator.span(definition.name.span);
    let frame = evaluator.scene.to_mut().add_frame(mount.frame(name.clone(), span));
    let jaws = complete_jaws(evaluator, declared_jaws, frame)?;

    let world = evaluator.world_mut();
    for jaw in &jaws {
        world.joints[jaw.joint].drive = Drive::Gripper;
    }
    world.grippers.push(Gripper { name, frame, jaws, span });
    Ok(Value::Gripper(world.grippers.len() - 1))
}

fn refuse_shared_joints(world: &World, jaws: &[DeclaredJaw], span: Span) -> Checked<()> {
    for &DeclaredJaw { joint, .. } in jaws {
        if let Some(other) = world.grippers.iter().find(|other| other.jaws.iter().any(|jaw| jaw.joint == joint)) {
            let message = format!("`{}` already belongs to `{}`", world.joints[joint].name, other.name);
            return Err(error(codes::JOINT_ROLE, message, span).label(other.span, "declared here").into());
        }
    }
    Ok(())
}

fn working_range(joint: &Joint) -> Interval {
    joint.soft_limits.map_or(joint.range, |soft| soft.range)
}

/// Whether an end that is written has the gripper open at its upper limit.
fn implies_open_at_upper(jaw: &DeclaredJaw, range: Interval) -> bool {
    let margin = NEAR_LIMIT * range.width();
    jaw.open.is_some_and(|open| open > range.high - margin)
        || jaw.closed.is_some_and(|closed| closed < range.low + margin)
}

/// Fills in the ends that are left out, and warns if the hand's shape does not tell them or contradicts the others.
fn complete_jaws(evaluator: &mut Evaluator, declared: &[DeclaredJaw], frame: FrameId) -> Checked<Vec<Jaw>> {
    let Some(&DeclaredJaw { span, .. }) = declared.first() else { return Ok(Vec::new()) };
    let world = &evaluator.scene.world;

    // Each joint from its upper limit to its lower one, but for what is written.
    let downwards = |jaw: &DeclaredJaw| {
        let range = working_range(&world.joints[jaw.joint]);
        Jaw { joint: jaw.joint, open: jaw.open.unwrap_or(range.high), closed: jaw.closed.unwrap_or(range.low) }
    };
    let mut jaws: Vec<Jaw> = declared.iter().map(downwards).collect();
    let fingertips = Fingertips::new(evaluator, &jaws, frame);

    let mut unclear = Vec::new();
    for (jaw, written) in jaws.iter_mut().zip(declared) {
        if written.open.is_some() && written.closed.is_some() {
            continue;
        }
        let range = working_range(&world.joints[jaw.joint]);
        match fingertips.stroke(&[Jaw { joint: jaw.joint, open: range.high, closed: range.low }]) {
            Some(Stroke::Opens) if !implies_open_at_upper(written, range) => {
                jaw.open = written.open.unwrap_or(range.low);
                jaw.closed = written.closed.unwrap_or(range.high);
            }
            Some(_) => {}
            None => unclear.push(jaw.joint),
        }
    }
    if jaws.iter().any(|jaw| jaw.open == jaw.closed) {
        return Err(error(codes::BAD_VALUE, "this gripper is the same open and closed", span).into());
    }

    let backwards = fingertips.backwards(&jaws);
    if let Some(warning) = direction_warning(&evaluator.scene, &unclear, &backwards, span) {
        evaluator.report(warning);
    }
    Ok(jaws)
}

fn direction_warning(scene: &Scene, unclear: &[JointId], backwards: &[JointId], span: Span) -> Option<Diagnostic> {
    if !unclear.is_empty() {
        let message = format!("the robot's shapes do not show which way {} closes", scene.joint_names(unclear));
        let warning = Diagnostic::warning(codes::GRIPPER_DIRECTION, message);
        Some(warning.label(span, "taken to close towards the lower limit").help("give `open:` and `closed:`"))
    } else if !backwards.is_empty() {
        let label = format!("from `open` to `closed`, {} moves them apart", scene.joint_names(backwards));
        let warning = Diagnostic::warning(codes::GRIPPER_DIRECTION, "`open` brings this gripper's fingers together");
        Some(warning.label(span, label).help("swap `open:` and `closed:`, or leave both out"))
    } else {
        None
    }
}
