//! `value.field` and `value.method(...)`.

use taskc_grammar::ast::{Argument, Expr, Name, StatementKind};
use taskc_ir::{Condition, Owner, Place, Span, Vector};

use super::Evaluator;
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
    pub(super) fn field(&mut self, receiver: &Term, field: &Name) -> Checked<Value> {
        let (name, span) = (field.text.as_str(), self.span(field.span));
        let own = match &receiver.value {
            Value::Object(object) => self.member(Owner::Object(*object), name),
            Value::Robot(robot) => (self.member(Owner::Robot(*robot), name))
                .or_else(|| (name == "joints").then_some(Ok(Value::Joints(*robot))))
                .or_else(|| self.scene.link_or_joint(*robot, name, span)),
            Value::StandIn(StandIn::Robot) => Some(Err(Fault::SILENT)),
            Value::StandIn(StandIn::Object(Some(kind))) => {
                self.kind_member(self.kind(kind).ok_or(Fault::SILENT)??, name)
            }
            Value::Constraint(condition) => match (&**condition, name) {
                (Condition::Contact(pair), "point") => Some(Ok(Value::Vector(Vector::ContactPoint(pair.clone())))),
                (Condition::Contact(pair), "normal") => Some(Ok(Value::Vector(Vector::ContactNormal(pair.clone())))),
                _ => None,
            },
            _ => None,
        };
        own.or_else(|| frame_field(self.place(receiver).ok()?, name).map(Ok))
            .unwrap_or_else(|| Err(self.unknown_field(receiver, name, span)))
    }

    fn unknown_field(&self, receiver: &Term, name: &str, span: Span) -> Fault {
        let owner = match receiver.value {
            Value::Object(object) => Some(Owner::Object(object)),
            Value::Robot(robot) => Some(Owner::Robot(robot)),
            _ => None,
        };
        let mut known = owner.map(|owner| self.member_names(owner)).unwrap_or_default();
        let declaration = owner.map(|owner| self.declaration(owner).1);
        if declaration.is_some_and(|it| it.broken || it.block().iter().any(|it| it.kind == StatementKind::Unknown)) {
            return Fault::SILENT;
        }
        let who =
            owner.map_or_else(|| receiver.value.describe(), |it| format!("`{}`", self.scene.world.owner_name(it)));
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
        let (receiver, name) = (self.eval(receiver)?, method.text.as_str());
        match (&receiver.value, name) {
            (_, "axis") => {
                let axis = self.bind(name, &["direction"], arguments, span)?.need("direction")?.unit_tuple("axis")?;
                Ok(Value::Vector(Vector::Direction { of: self.place(&receiver)?, axis }))
            }
            (Value::Robot(_) | Value::StandIn(StandIn::Robot), _) if ROBOT_METHODS.contains(&name) => {
                let arguments = self.bind(name, &["name"], arguments, span)?;
                let wanted = arguments.need("name")?;
                let (text, span) = (wanted.text()?, wanted.span);
                let Value::Robot(robot) = receiver.value else { return Err(Fault::SILENT) };
                match name {
                    "link" => self.scene.link(robot, text, span).map(Value::Link),
                    "joint" => self.scene.joint(robot, text, span).map(|joint| self.scene.joint_value(joint)),
                    _ => self.scene.state(robot, text, span),
                }
            }
            (value, _) => {
                let message = format!("{} has no method `{name}`", value.describe());
                let robot_methods = ROBOT_METHODS.into_iter().filter(|_| matches!(value, Value::Robot(_)));
                let known = robot_methods.chain(self.placement(&receiver).is_ok().then_some("axis"));
                Err(suggest(error(codes::UNKNOWN_FIELD, message, self.span(method.span)), name, known).into())
            }
        }
    }
}
