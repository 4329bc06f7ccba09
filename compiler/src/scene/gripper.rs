//! Grippers.

use taskc_grammar::ast::Definition;
use taskc_ir::{BodyId, Drive, Frame, FrameId, Gripper, GripperId, Jaw, Owner, RobotId, Scalar};

use super::settings::within_limits;
use super::{Scene, mounting};
use crate::checks::ancestry;
use crate::codes;
use crate::eval::{Arguments, Evaluator};
use crate::fault::{Checked, all, both, duplicate, error};
use crate::value::{Term, Thing, Value};

fn own_robot(evaluator: &Evaluator, arguments: &Arguments) -> Checked<RobotId> {
    match evaluator.scope.owner {
        Some(Owner::Robot(robot)) => Ok(robot),
        _ => Err(error(codes::MISPLACED, "a gripper is declared inside its robot", arguments.span).into()),
    }
}

/// `ends` are its open and its closed value, if they are given.
fn jaw(evaluator: &Evaluator, arguments: &Arguments, term: &Term, ends: [Option<&Term>; 2]) -> Checked<Jaw> {
    let (scene, robot) = (&evaluator.scene, own_robot(evaluator, arguments)?);
    let link_name = |frame| scene.models[robot].links.iter().find(|(_, link)| *link == frame);
    let id = match term.value {
        Value::Scalar(Scalar::Joint(joint), _) if scene.world.joints[joint].owner == Owner::Robot(robot) => joint,
        // A joint may have the name of a link.
        Value::Link(frame) if let Some((name, _)) = link_name(frame) => scene.joint(robot, name, term.span)?,
        _ => scene.joint(robot, term.text().map_err(|_| term.mismatch("a joint of this robot"))?, term.span)?,
    };
    evaluator.refuse_mimic(id, term.span)?;
    let joint = &scene.world.joints[id];
    let position = |name, given: Option<&Term>, limit: f64| match given {
        None if limit.is_finite() => Ok(limit),
        _ => within_limits(given.map_or_else(|| arguments.need(name), Ok)?, &joint.name, joint.kind, joint.range),
    };
    let (open, closed) =
        both(position("open", ends[0], joint.range.high), position("closed", ends[1], joint.range.low))?;
    if open == closed {
        return Err(error(codes::BAD_VALUE, "this gripper is the same open and closed", arguments.span).into());
    }
    Ok(Jaw { joint: id, open, closed })
}

pub(crate) fn parallel(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    own_robot(evaluator, arguments)?;
    let only = jaw(evaluator, arguments, arguments.need("joint")?, ["open", "closed"].map(|end| arguments.get(end)))?;
    Ok(Thing::Hand(vec![only]).into())
}

pub(crate) fn fingers(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let list = arguments.need("joints")?;
    let joints =
        Some(list.list()?).filter(|joints| !joints.is_empty()).ok_or_else(|| list.invalid("this list is empty"))?;
    let end = |name: &str, index: usize| match arguments.get(name) {
        Some(term @ Term { value: Value::List(values), .. }) if values.len() != joints.len() => {
            Err(term.mismatch(&format!("one value, or a list of {}", joints.len())))
        }
        Some(Term { value: Value::List(values), .. }) => Ok(Some(&values[index])),
        one => Ok(one),
    };
    let of_joint = |(index, term)| jaw(evaluator, arguments, term, [end("open", index)?, end("closed", index)?]);
    let jaws = all(joints.iter().enumerate().map(of_joint))?;
    for (index, again) in jaws.iter().enumerate() {
        if let Some(first) = jaws[..index].iter().position(|earlier| earlier.joint == again.joint) {
            return Err(duplicate("this joint", joints[index].span, joints[first].span).into());
        }
    }
    Ok(Thing::Hand(jaws).into())
}

pub(crate) fn suction(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    own_robot(evaluator, arguments).map(|_| Thing::Hand(Vec::new()).into())
}

impl<'db> Evaluator<'db> {
    pub(super) fn add_gripper(&mut self, robot: RobotId, definition: &'db Definition) -> Checked<Value> {
        let term = self.eval(&definition.value)?;
        let Some((Thing::Hand(jaws), placement)) = term.placed() else {
            return Err(term.mismatch("`parallel(...)`, `fingers(...)` or `suction()`").into());
        };
        let (parent, origin) = mounting(placement.clone().or_in(self.enclosing()), term.span)?;
        let (name, span) = (self.qualified(&definition.name.text), self.span(definition.name.span));
        let world = &self.scene.world;
        for &Jaw { joint, .. } in jaws {
            if let Some(other) = world.grippers.iter().find(|other| other.jaws.iter().any(|jaw| jaw.joint == joint)) {
                let message = format!("`{}` already belongs to `{}`", world.joints[joint].name, other.name);
                return Err(error(codes::JOINT_ROLE, message, term.span).label(other.span, "declared here").into());
            }
        }
        if !ancestry(world, parent).any(|frame| frame == self.scene.frame_of(Owner::Robot(robot))) {
            return Err(error(codes::PLACEMENT, "a gripper must lie in a frame of its robot", term.span).into());
        }
        let frame = self.push_frame(Frame { name: name.clone(), parent, origin, motion: None, mass: None, span });
        jaws.iter().for_each(|jaw| self.world().joints[jaw.joint].drive = Drive::Gripper);
        self.world().grippers.push(Gripper { name, frame, jaws: jaws.clone(), span });
        Ok(Value::Gripper(self.scene.world.grippers.len() - 1))
    }
}

impl Scene {
    /// The fingers, and the links that they hang on; of a suction cup, the nearest link with a solid.
    pub fn gripper_bodies(&self, gripper: GripperId) -> Vec<BodyId> {
        let (world, Gripper { frame, jaws, .. }) = (&self.world, &self.world.grippers[gripper]);
        let Some(first) = jaws.first() else {
            let body_of = |frame| world.bodies.iter().position(|body| body.frame == frame);
            return ancestry(world, *frame).find_map(body_of).into_iter().collect();
        };
        let is_finger = |frame: FrameId| {
            world.frames[frame].motion.is_some_and(|motion| {
                let driven = if let Drive::Mimic { leader, .. } = world.joints[motion.joint].drive {
                    leader
                } else {
                    motion.joint
                };
                jaws.iter().any(|jaw| jaw.joint == driven)
            })
        };
        let palms: Vec<_> =
            (0..world.frames.len()).filter(|&it| is_finger(it)).map(|it| world.frames[it].parent).collect();
        let bodies = world.bodies.iter().enumerate().filter(|(_, body)| body.owner == world.joints[first.joint].owner);
        bodies
            .filter(|(_, body)| palms.contains(&body.frame) || ancestry(world, body.frame).any(is_finger))
            .map(|(index, _)| index)
            .collect()
    }
}
