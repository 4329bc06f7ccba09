//! `value.field` and `value.method(...)`.

use taskc_grammar::ast::{Argument, Expr, Name, StatementKind};
use taskc_ir::{Condition, Owner, Place, Span, Vector};

use super::Evaluator;
use super::types::kind_member;
use crate::codes;
use crate::fault::{Checked, Fault, error, suggest};
use crate::value::{StandIn, Term, Value};

const FRAME_FIELDS: [&str; 7] = ["position", "orientation", "pose", "x", "y", "z", "velocity"];
const ROBOT_METHODS: [&str; 3] = ["link", "joint", "state"];

fn frame_field(of: Place, name: &str) -> Option<Value> {
    Some(Value::Vector(match name {
        "pose" => return Some(Value::Pose(of.into())),
        "position" => Vector::Position(of),
        "orientation" => Vector::Orientation(of),
        "velocity" => Vector::Velocity(of),
        "x" => Vector::Direction { of, axis: [1.0, 0.0, 0.0] },
        "y" => Vector::Direction { of, axis: [0.0, 1.0, 0.0] },
        "z" => Vector::Direction { of, axis: [0.0, 0.0, 1.0] },
        _ => return None,
    }))
}

impl<'db> Evaluator<'db> {
    /// A value's own fields hide those that it has as a frame.
    pub(super) fn field(&mut self, receiver: &Term, field: &Name) -> Checked<Value> {
        let name = field.text.as_str();
        let span = self.span(field.span);
        if let Some(own) = self.own_field(&receiver.value, name, span) {
            return own;
        }

        if let Ok(frame) = self.place(receiver)
            && let Some(value) = frame_field(frame, name)
        {
            return Ok(value);
        }
        Err(self.unknown_field(receiver, name, span))
    }

    fn own_field(&mut self, receiver: &Value, name: &str, span: Span) -> Option<Checked<Value>> {
        match receiver {
            Value::Object(object) => self.member(Owner::Object(*object), name),
            Value::Robot(robot) => match self.member(Owner::Robot(*robot), name) {
                Some(member) => Some(member),
                None if name == "joints" => Some(Ok(Value::Joints(*robot))),
                None => self.scene.link_or_joint(*robot, name, span),
            },
            // What a robot has shows only at a call.
            Value::StandIn(StandIn::Robot) => Some(Err(Fault::SILENT)),
            Value::StandIn(StandIn::Object(Some(kind))) => match self.kind(kind) {
                Some(Ok(kind)) => kind_member(kind, name),
                _ => Some(Err(Fault::SILENT)),
            },
            Value::Constraint(condition) => match (&**condition, name) {
                (Condition::Contact(pair), "point") => Some(Ok(Value::Vector(Vector::ContactPoint(pair.clone())))),
                (Condition::Contact(pair), "normal") => Some(Ok(Value::Vector(Vector::ContactNormal(pair.clone())))),
                _ => None,
            },
            _ => None,
        }
    }

    fn unknown_field(&self, receiver: &Term, name: &str, span: Span) -> Fault {
        let owner = match receiver.value {
            Value::Object(object) => Some(Owner::Object(object)),
            Value::Robot(robot) => Some(Owner::Robot(robot)),
            _ => None,
        };

        let mut known = Vec::new();
        let mut who = receiver.value.describe();
        if let Some(owner) = owner {
            // A syntax error may hide the member.
            let declaration = self.statement_of(owner);
            if declaration.broken || declaration.block().iter().any(|member| member.kind == StatementKind::Unknown) {
                return Fault::SILENT;
            }
            known = self.member_names(owner);
            who = format!("`{}`", self.scene.world.owner_name(owner));
        }

        let mut unknown = error(codes::UNKNOWN_FIELD, format!("{who} has no field `{name}`"), span);
        match &receiver.value {
            Value::Robot(_) => {
                unknown = error(codes::NOT_IN_ROBOT, format!("{who} has no frame, link or joint `{name}`"), span);
                known.push("joints");
            }
            Value::StandIn(StandIn::Object(Some(kind))) => {
                unknown.message = format!("the kind `{kind}` has no field `{name}`");
                let members = self.kind(kind).into_iter().flatten().flat_map(|kind| &kind.members);
                known.extend(members.map(|(_, member)| member.text.as_str()));
            }
            Value::Constraint(condition) if matches!(**condition, Condition::Contact(_)) => {
                known.extend(["point", "normal"]);
            }
            Value::Vector(_) if matches!(name, "x" | "y" | "z") => {
                unknown = unknown.help(format!("to bound one coordinate, write `... in box({name}: RANGE)`"));
            }
            _ => {}
        }

        if self.placement(receiver).is_ok() {
            if name == "axis" {
                return unknown.help("write `.axis((x, y, z))`").into();
            }
            known.extend(FRAME_FIELDS);
        }
        suggest(unknown, name, known).into()
    }

    pub(super) fn method(
        &mut self,
        receiver: &'db Expr,
        method: &'db Name,
        arguments: &'db [Argument],
        span: Span,
    ) -> Checked<Value> {
        let receiver = self.eval(receiver)?;
        let name = method.text.as_str();

        if name == "axis" {
            let axis = self.bind(name, &["direction"], arguments, span)?.need("direction")?.unit_tuple("axis")?;
            return Ok(Value::Vector(Vector::Direction { of: self.place(&receiver)?, axis }));
        }

        let is_robot = matches!(receiver.value, Value::Robot(_) | Value::StandIn(StandIn::Robot));
        if !is_robot || !ROBOT_METHODS.contains(&name) {
            return Err(self.unknown_method(&receiver, method));
        }

        let arguments = self.bind(name, &["name"], arguments, span)?;
        let wanted = arguments.need("name")?;
        let text = wanted.text()?;
        let Value::Robot(robot) = receiver.value else { return Err(Fault::SILENT) };
        match name {
            "link" => self.scene.link(robot, text, wanted.span).map(Value::Link),
            "joint" => self.scene.joint(robot, text, wanted.span).map(|joint| self.scene.joint_value(joint)),
            _ => self.scene.state(robot, text, wanted.span),
        }
    }

    fn unknown_method(&self, receiver: &Term, method: &Name) -> Fault {
        let mut known = Vec::new();
        if let Value::Robot(_) = receiver.value {
            known.extend(ROBOT_METHODS);
        }
        if self.placement(receiver).is_ok() {
            known.push("axis");
        }

        let message = format!("{} has no method `{}`", receiver.value.describe(), method.text);
        suggest(error(codes::UNKNOWN_FIELD, message, self.span(method.span)), &method.text, known).into()
    }
}
