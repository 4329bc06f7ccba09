//! Grippers.

use taskc_grammar::ast::Definition;
use taskc_ir::{BodyId, Drive, Frame, FrameId, Gripper, GripperId, Owner, RobotId, Scalar};

use super::settings::within_limits;
use super::{Scene, mounting};
use crate::checks::ancestry;
use crate::codes;
use crate::eval::{Arguments, Evaluator};
use crate::fault::{Checked, both, error};
use crate::value::{Thing, Value};

pub(crate) fn parallel(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let Some(Owner::Robot(robot)) = evaluator.scope.owner else {
        return Err(error(codes::MISPLACED, "a gripper is declared inside its robot", arguments.span).into());
    };
    let (scene, term) = (&evaluator.scene, arguments.need("joint")?);
    let link_name = |frame| scene.models[robot].links.iter().find(|(_, link)| *link == frame);
    let id = match term.value {
        Value::Scalar(Scalar::Joint(joint), _) if scene.world.joints[joint].owner == Owner::Robot(robot) => joint,
        // A joint may have the name of a link.
        Value::Link(frame) if let Some((name, _)) = link_name(frame) => scene.joint(robot, name, term.span)?,
        _ => scene.joint(robot, term.text().map_err(|_| term.mismatch("a joint of this robot"))?, term.span)?,
    };
    evaluator.refuse_mimic(id, term.span)?;
    let joint = &scene.world.joints[id];
    let position = |name, limit: f64| match arguments.get(name) {
        None if limit.is_finite() => Ok(limit),
        _ => within_limits(arguments.need(name)?, &joint.name, joint.kind, joint.range),
    };
    let (open, closed) = both(position("open", joint.range.high), position("closed", joint.range.low))?;
    if open == closed {
        return Err(error(codes::BAD_VALUE, "this gripper is the same open and closed", arguments.span).into());
    }
    Ok(Thing::Parallel { joint: id, open, closed }.into())
}

impl<'db> Evaluator<'db> {
    pub(super) fn add_gripper(&mut self, robot: RobotId, definition: &'db Definition) -> Checked<Value> {
        let term = self.eval(&definition.value)?;
        let Some((&Thing::Parallel { joint, open, closed }, placement)) = term.placed() else {
            return Err(term.mismatch("`parallel(...)`").into());
        };
        let (parent, origin) = mounting(placement.clone().or_in(self.enclosing()), term.span)?;
        let (name, span) = (self.qualified(&definition.name.text), self.span(definition.name.span));
        let world = &self.scene.world;
        if let Some(other) = world.grippers.iter().find(|other| other.joint == joint) {
            let message = format!("`{}` already belongs to `{}`", world.joints[joint].name, other.name);
            return Err(error(codes::JOINT_ROLE, message, term.span).label(other.span, "declared here").into());
        }
        if !ancestry(world, parent).any(|frame| frame == self.scene.frame_of(Owner::Robot(robot))) {
            return Err(error(codes::PLACEMENT, "a gripper must lie in a frame of its robot", term.span).into());
        }
        let frame = self.push_frame(Frame { name: name.clone(), parent, origin, motion: None, mass: None, span });
        self.world().joints[joint].drive = Drive::Gripper;
        self.world().grippers.push(Gripper { name, frame, joint, open, closed, span });
        Ok(Value::Gripper(self.scene.world.grippers.len() - 1))
    }
}

impl Scene {
    /// The fingers, and the links that they hang on.
    pub fn gripper_bodies(&self, gripper: GripperId) -> Vec<BodyId> {
        let (world, driven) = (&self.world, self.world.grippers[gripper].joint);
        let is_finger = |frame: FrameId| {
            world.frames[frame].motion.is_some_and(|motion| match world.joints[motion.joint].drive {
                Drive::Mimic { leader, .. } => leader == driven,
                _ => motion.joint == driven,
            })
        };
        let palms: Vec<_> =
            (0..world.frames.len()).filter(|&it| is_finger(it)).map(|it| world.frames[it].parent).collect();
        let bodies = world.bodies.iter().enumerate().filter(|(_, body)| body.owner == world.joints[driven].owner);
        bodies
            .filter(|(_, body)| palms.contains(&body.frame) || ancestry(world, body.frame).any(is_finger))
            .map(|(index, _)| index)
            .collect()
    }
}
