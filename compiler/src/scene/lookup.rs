//! Finds a robot's links, joints and states by name.

use taskc_ir::{Diagnostic, Drive, FrameId, JointId, Owner, RobotId, Scalar, Span};

use super::Scene;
use crate::codes;
use crate::fault::{Checked, Fault, all, duplicate, error, listed, suggest};
use crate::value::{JointEntry, Term, Value};

pub(crate) fn named<'a, T>(table: &'a [(String, T)], name: &str) -> Option<&'a T> {
    table.iter().find(|(known, _)| known == name).map(|(_, found)| found)
}

pub(crate) fn names<T>(table: &[(String, T)]) -> impl Iterator<Item = &str> {
    table.iter().map(|(name, _)| name.as_str())
}

impl Scene {
    pub fn frame_of(&self, owner: Owner) -> FrameId {
        match owner {
            Owner::Robot(robot) => self.models[robot].link_frame(0),
            Owner::Object(object) => self.world.objects[object].frame,
        }
    }

    /// The error for a `name` that is no `what` of the robot.
    pub fn lacks<'a>(
        &self,
        robot: RobotId,
        what: &str,
        name: &str,
        span: Span,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Diagnostic {
        let message = format!("`{}` has no {what} `{name}`", self.world.robots[robot].name);
        suggest(error(codes::NOT_IN_ROBOT, message, span), name, known)
    }

    pub fn link(&self, robot: RobotId, name: &str, span: Span) -> Checked<FrameId> {
        let links = &self.models[robot].links;
        match named(links, name) {
            Some(&frame) => Ok(frame),
            None => Err(self.lacks(robot, "link", name, span, names(links)).into()),
        }
    }

    pub fn link_names(&self, robot: RobotId) -> impl Iterator<Item = &str> {
        names(&self.models[robot].links)
    }

    pub fn group_names(&self, robot: RobotId) -> impl Iterator<Item = &str> {
        names(&self.models[robot].groups)
    }

    /// One joint, or the parts of a planar or floating one.
    pub fn joint_parts(&self, robot: RobotId, name: &str, span: Span) -> Checked<&[JointId]> {
        let joints = &self.models[robot].joints;
        let Some(parts) = named(joints, name) else {
            let movable = joints.iter().filter(|(_, parts)| !parts.is_empty()).map(|(name, _)| name.as_str());
            return Err(self.lacks(robot, "joint", name, span, movable).into());
        };
        if parts.is_empty() {
            return Err(error(codes::JOINT_ROLE, format!("`{name}` is a fixed joint, which has no value"), span).into());
        }
        Ok(parts)
    }

    pub fn joint(&self, robot: RobotId, name: &str, span: Span) -> Checked<JointId> {
        match self.joint_parts(robot, name, span)? {
            [joint] => Ok(*joint),
            parts => {
                let help = format!("name one of {}", self.joint_names(parts));
                let kind = if parts.len() == 3 { "planar, so it has three" } else { "floating, so it has six" };
                Err(error(codes::JOINT_ROLE, format!("`{name}` is {kind} values"), span).help(help).into())
            }
        }
    }

    pub fn joint_names(&self, joints: &[JointId]) -> String {
        listed(joints.iter().map(|&joint| &self.world.joints[joint].name))
    }

    pub fn joint_value(&self, joint: JointId) -> Value {
        Value::Scalar(Scalar::Joint(joint), self.world.joints[joint].kind.dimension())
    }

    pub fn refuse_mimic(&self, joint: JointId, span: Span) -> Checked<()> {
        let joints = &self.world.joints;
        let Drive::Mimic { leader, .. } = joints[joint].drive else { return Ok(()) };

        let name = &joints[joint].name;
        let leader = &joints[leader].name;
        let message = format!("`{name}` mimics `{leader}`, so it has no value of its own");
        Err(error(codes::JOINT_ROLE, message, span).help(format!("name `{leader}` instead")).into())
    }

    /// The joint whose value says where an object with a joint is.
    pub fn joint_of(&self, owner: Owner) -> Option<JointId> {
        let own = self.world.joints.iter().position(|joint| joint.owner == owner)?;
        match self.world.joints[own].drive {
            Drive::Curve { leader, .. } => Some(leader),
            _ => Some(own),
        }
    }

    /// The link, if a link and a joint share the name.
    pub fn link_or_joint(&self, robot: RobotId, name: &str, span: Span) -> Option<Checked<Value>> {
        let model = &self.models[robot];
        if let Some(&frame) = named(&model.links, name) {
            Some(Ok(Value::Link(frame)))
        } else if named(&model.joints, name).is_some() {
            Some(self.joint(robot, name, span).map(|joint| self.joint_value(joint)))
        } else {
            None
        }
    }

    /// An SRDF state, as `joints(...)` would give it.
    pub fn state(&self, robot: RobotId, name: &str, span: Span) -> Checked<Value> {
        let states = &self.world.robots[robot].states;
        let Some(state) = states.iter().find(|state| state.name == name) else {
            let unknown = self.lacks(robot, "SRDF state", name, span, states.iter().map(|state| state.name.as_str()));
            return Err(if self.models[robot].has_faulty_srdf { Fault::SILENT } else { unknown.into() });
        };

        let entry = |&(joint, value): &(JointId, f64)| {
            let joint = &self.world.joints[joint];
            let value = Term { value: Value::Number(value, joint.kind.dimension()), span };
            JointEntry { name: joint.name.clone(), span, value }
        };
        Ok(Value::ByJoint(state.values.iter().map(entry).collect()))
    }

    /// The joints that plans drive, in the order in which a list gives their values.
    pub fn moves(&self, robot: RobotId) -> Checked<&[JointId]> {
        self.models[robot].moves_status.clone()?;
        Ok(&self.world.robots[robot].moves)
    }

    /// Pairs the items of a list or of `joints(...)` with their joints.
    pub fn per_joint(&self, robot: RobotId, term: &Term) -> Checked<Vec<(JointId, Term)>> {
        let entries = match &term.value {
            Value::ByJoint(entries) => entries,
            Value::List(items) => return self.pair_in_order(self.moves(robot)?, items, term.span),
            _ => return Err(term.mismatch("a list in square brackets, or `joints(...)`").into()),
        };
        let pairs = all(entries.iter().map(|entry| self.pair_entry(robot, entry)))?.concat();

        for (index, (joint, again)) in pairs.iter().enumerate() {
            if let Some((_, first)) = pairs[..index].iter().find(|(other, _)| other == joint) {
                let what = format!("a value for {}", self.joint_names(&[*joint]));
                return Err(duplicate(what, again.span, first.span).into());
            }
        }
        Ok(pairs)
    }

    /// The entry of a planar or floating joint has a value for each of its parts.
    fn pair_entry(&self, robot: RobotId, entry: &JointEntry) -> Checked<Vec<(JointId, Term)>> {
        let JointEntry { name, span, value } = entry;
        let parts = self.joint_parts(robot, name, *span)?;
        match &value.value {
            Value::Tuple(items) | Value::List(items) if parts.len() > 1 => self.pair_in_order(parts, items, value.span),
            _ => Ok(vec![(self.joint(robot, name, *span)?, value.clone())]),
        }
    }

    fn pair_in_order(&self, joints: &[JointId], items: &[Term], span: Span) -> Checked<Vec<(JointId, Term)>> {
        if joints.len() != items.len() {
            let message = format!("expected {} values, one for each joint, found {}", joints.len(), items.len());
            let help = format!("the joints are {}", self.joint_names(joints));
            return Err(error(codes::TYPE, message, span).help(help).into());
        }
        Ok(joints.iter().copied().zip(items.iter().cloned()).collect())
    }
}
