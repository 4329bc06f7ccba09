//! The built-in functions that describe a robot, a gripper or an object's joint, for a declaration to add.

use taskc_ir::{Interval, JointId, JointKind, Owner, RobotId, Scalar};

use crate::db::XacroArguments;
use crate::eval::{Arguments, Evaluator};
use crate::fault::{Checked, all, both, duplicate, error};
use crate::scene::Scene;
use crate::value::{AxisJoint, DeclaredJaw, Placeable, Term, Value};
use crate::{assets, codes};

pub(super) fn urdf(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let path = arguments.need("file")?;
    let written = evaluator.find_file(path, None)?;
    let file = assets::expanded(evaluator.db, written, arguments.or("args", Vec::new(), xacro_arguments)?);
    Ok(Placeable::Urdf(file, path.span).into())
}

/// One string as on xacro's command line, or a list with one argument in each.
fn xacro_arguments(term: &Term) -> Checked<XacroArguments> {
    let parse = |text: &str, term: &Term| match text.split_once(":=") {
        Some((name, value)) => Ok((name.to_owned(), value.to_owned())),
        None => Err(term.invalid(format!("`{text}` is not of the form `NAME:=VALUE`")).into()),
    };
    match &term.value {
        Value::List(items) => items.iter().map(|item| parse(item.text()?, item)).collect(),
        _ => term.text()?.split_whitespace().map(|text| parse(text, term)).collect(),
    }
}

pub(super) fn revolute(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let kind = if arguments.get("range").is_some() { JointKind::Revolute } else { JointKind::Continuous };
    axis_joint(kind, arguments)
}

pub(super) fn prismatic(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    arguments.need("range")?;
    axis_joint(JointKind::Prismatic, arguments)
}

fn axis_joint(kind: JointKind, arguments: &Arguments) -> Checked<Value> {
    let axis = arguments.need("axis")?.unit_tuple("axis")?;
    let range = arguments.or("range", Interval::ALL, |range| match range.value {
        Value::Number(..) => {
            Err(range.invalid("one value would lock the joint").help("give both ends, as in `0..90 deg`").into())
        }
        _ => range.interval(kind.dimension()),
    })?;
    let start = arguments.or("start", range.clamp(0.0), |start| start.joint_position("the joint", kind, range))?;
    Ok(Placeable::AxisJoint(AxisJoint { kind, axis, range, start }).into())
}

pub(super) fn parallel(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    enclosing_robot(evaluator, arguments)?;
    let jaw = jaw(evaluator, arguments, arguments.need("joint")?, arguments.get("open"), arguments.get("closed"))?;
    Ok(Placeable::Gripper(vec![jaw]).into())
}

pub(super) fn fingers(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let joints = arguments.need("joints")?.non_empty_list()?;

    // `open` and `closed` are each one value for all joints, or a list.
    let end = |name: &str, index: usize| match arguments.get(name) {
        Some(term @ Term { value: Value::List(values), .. }) if values.len() != joints.len() => {
            Err(term.mismatch(&format!("one value, or a list of {}", joints.len())))
        }
        Some(Term { value: Value::List(values), .. }) => Ok(Some(&values[index])),
        shared => Ok(shared),
    };
    let jaw_at = |index: usize| jaw(evaluator, arguments, &joints[index], end("open", index)?, end("closed", index)?);
    let jaws = all((0..joints.len()).map(jaw_at))?;

    for (index, again) in jaws.iter().enumerate() {
        if let Some(first) = jaws[..index].iter().position(|earlier| earlier.joint == again.joint) {
            return Err(duplicate("this joint", joints[index].span, joints[first].span).into());
        }
    }
    Ok(Placeable::Gripper(jaws).into())
}

pub(super) fn suction(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    enclosing_robot(evaluator, arguments)?;
    Ok(Placeable::Gripper(Vec::new()).into())
}

fn enclosing_robot(evaluator: &Evaluator, arguments: &Arguments) -> Checked<RobotId> {
    match evaluator.scope.owner {
        Some(Owner::Robot(robot)) => Ok(robot),
        _ => Err(error(codes::MISPLACED, "a gripper is declared inside its robot", arguments.span).into()),
    }
}

fn jaw(
    evaluator: &Evaluator,
    arguments: &Arguments,
    joint: &Term,
    open: Option<&Term>,
    closed: Option<&Term>,
) -> Checked<DeclaredJaw> {
    let scene = &evaluator.scene;
    let id = robot_joint(scene, enclosing_robot(evaluator, arguments)?, joint)?;
    scene.refuse_mimic(id, joint.span)?;

    let joint = &scene.world.joints[id];
    let position = |name, given: Option<&Term>| {
        let term = match given {
            Some(term) => term,
            // One of the joint's limits will stand in for it.
            None if joint.range.width().is_finite() => return Ok(None),
            None => arguments.need(name)?,
        };
        term.joint_position(&joint.name, joint.kind, joint.range).map(Some)
    };
    let (open, closed) = both(position("open", open), position("closed", closed))?;
    Ok(DeclaredJaw { joint: id, open, closed, span: arguments.span })
}

/// The joint of `robot` that `term` is, or names.
fn robot_joint(scene: &Scene, robot: RobotId, term: &Term) -> Checked<JointId> {
    let own_link = |frame| scene.models[robot].links.iter().find(|(_, link)| *link == frame);
    let name = match term.value {
        Value::Scalar(Scalar::Joint(joint), _) if scene.world.joints[joint].owner == Owner::Robot(robot) => {
            return Ok(joint);
        }
        // A joint may have the name of a link.
        Value::Link(frame) if let Some((name, _)) = own_link(frame) => name.as_str(),
        _ => term.text().map_err(|_| term.mismatch("a joint of this robot"))?,
    };
    scene.joint(robot, name, term.span)
}
