//! Grippers.

use taskc_grammar::ast::Definition;
use taskc_ir::{
    BodyId, Diagnostic, Drive, Frame, FrameId, Gripper, GripperId, Interval, Jaw, Joint, JointId, Owner, RobotId,
    Scalar, Span,
};

use super::fingertips::{Fingertips, Stroke};
use super::settings::within_limits;
use super::{Scene, mounting};
use crate::checks::ancestry;
use crate::codes;
use crate::eval::{Arguments, Evaluator};
use crate::fault::{Checked, all, both, duplicate, error};
use crate::value::{Term, Thing, Value};

/// A value counts as at a limit within this share of the joint's range.
const NEAR_LIMIT: f64 = 0.1;

/// A gripper's joint as it is written. The ends that are left out follow from the shape of the whole hand.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct DeclaredJaw {
    joint: JointId,
    open: Option<f64>,
    closed: Option<f64>,
    /// Of the call that declares it.
    span: Span,
}

impl DeclaredJaw {
    fn is_complete(&self) -> bool {
        self.open.is_some() && self.closed.is_some()
    }

    /// Whether an end that is written has the gripper open at its upper limit.
    fn implies_open_at_upper(&self, range: Interval) -> bool {
        let margin = NEAR_LIMIT * range.width();
        self.open.is_some_and(|open| open > range.high - margin)
            || self.closed.is_some_and(|closed| closed < range.low + margin)
    }
}

fn working_range(joint: &Joint) -> Interval {
    joint.soft_limits.map_or(joint.range, |soft| soft.range)
}

fn own_robot(evaluator: &Evaluator, arguments: &Arguments) -> Checked<RobotId> {
    match evaluator.scope.owner {
        Some(Owner::Robot(robot)) => Ok(robot),
        _ => Err(error(codes::MISPLACED, "a gripper is declared inside its robot", arguments.span).into()),
    }
}

/// `ends` are its open and its closed value, if they are given.
fn jaw(evaluator: &Evaluator, arguments: &Arguments, term: &Term, ends: [Option<&Term>; 2]) -> Checked<DeclaredJaw> {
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
    let position = |name, given: Option<&Term>| match given {
        None if joint.range.width().is_finite() => Ok(None),
        _ => within_limits(given.map_or_else(|| arguments.need(name), Ok)?, &joint.name, joint.kind, joint.range)
            .map(Some),
    };
    let (open, closed) = both(position("open", ends[0]), position("closed", ends[1]))?;
    Ok(DeclaredJaw { joint: id, open, closed, span: arguments.span })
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
        for &DeclaredJaw { joint, .. } in jaws {
            if let Some(other) = world.grippers.iter().find(|other| other.jaws.iter().any(|jaw| jaw.joint == joint)) {
                let message = format!("`{}` already belongs to `{}`", world.joints[joint].name, other.name);
                return Err(error(codes::JOINT_ROLE, message, term.span).label(other.span, "declared here").into());
            }
        }
        if !ancestry(world, parent).any(|frame| frame == self.scene.frame_of(Owner::Robot(robot))) {
            return Err(error(codes::PLACEMENT, "a gripper must lie in a frame of its robot", term.span).into());
        }

        let frame = self.push_frame(Frame { name: name.clone(), parent, origin, motion: None, mass: None, span });
        let (jaws, doubt) = self.complete_jaws(jaws, frame)?;
        if let Some(doubt) = doubt {
            self.report(doubt);
        }
        jaws.iter().for_each(|jaw| self.world().joints[jaw.joint].drive = Drive::Gripper);
        self.world().grippers.push(Gripper { name, frame, jaws, span });
        Ok(Value::Gripper(self.scene.world.grippers.len() - 1))
    }

    /// Fills in the ends that are left out, and warns if the hand's shape does not tell them or contradicts the others.
    fn complete_jaws(&self, declared: &[DeclaredJaw], frame: FrameId) -> Checked<(Vec<Jaw>, Option<Diagnostic>)> {
        let Some(&DeclaredJaw { span, .. }) = declared.first() else { return Ok((Vec::new(), None)) };
        let world = &self.scene.world;

        // Each joint from its upper limit to its lower one, but for what is written.
        let downwards = |jaw: &DeclaredJaw| {
            let range = working_range(&world.joints[jaw.joint]);
            Jaw { joint: jaw.joint, open: jaw.open.unwrap_or(range.high), closed: jaw.closed.unwrap_or(range.low) }
        };
        let mut jaws: Vec<Jaw> = declared.iter().map(downwards).collect();
        let fingertips = Fingertips::new(self, &jaws, frame);

        let mut unknown = Vec::new();
        for (jaw, written) in jaws.iter_mut().zip(declared).filter(|(_, written)| !written.is_complete()) {
            let range = working_range(&world.joints[jaw.joint]);
            match fingertips.stroke(&[Jaw { joint: jaw.joint, open: range.high, closed: range.low }]) {
                Some(Stroke::Opens) if !written.implies_open_at_upper(range) => {
                    jaw.open = written.open.unwrap_or(range.low);
                    jaw.closed = written.closed.unwrap_or(range.high);
                }
                Some(_) => {}
                None => unknown.push(jaw.joint),
            }
        }
        if jaws.iter().any(|jaw| jaw.open == jaw.closed) {
            return Err(error(codes::BAD_VALUE, "this gripper is the same open and closed", span).into());
        }

        let backwards = fingertips.backwards(&jaws);
        let doubt = if !unknown.is_empty() {
            let message =
                format!("the robot's shapes do not show which way {} closes", self.scene.joint_names(&unknown));
            let warning = Diagnostic::warning(codes::GRIPPER_DIRECTION, message);
            Some(warning.label(span, "taken to close towards the lower limit").help("give `open:` and `closed:`"))
        } else if !backwards.is_empty() {
            let label = format!("from `open` to `closed`, {} moves them apart", self.scene.joint_names(&backwards));
            let warning =
                Diagnostic::warning(codes::GRIPPER_DIRECTION, "`open` brings this gripper's fingers together");
            Some(warning.label(span, label).help("swap `open:` and `closed:`, or leave both out"))
        } else {
            None
        };
        Ok((jaws, doubt))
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
