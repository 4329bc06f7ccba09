//! The types of parameters, and kinds.

use taskc_grammar::ast::{Keyword, Kind, Name, Parameter, StatementKind};
use taskc_ir::{Dimension, ObjectId, Owner, Place, Scalar, Vector};

use super::{Evaluator, Scope};
use crate::fault::{Checked, Fault, error};
use crate::placement::Placement;
use crate::project::Item;
use crate::value::{StandIn, Term, UNKNOWN, Value, truth};
use crate::{codes, units};

#[derive(Clone, Copy)]
enum Type {
    Quantity(Dimension),
    Range,
    Joint,
    Joints,
    Pose,
    Frame,
    Point,
    Direction,
    Region,
    Constraint,
    Body,
    Object,
    Robot,
    Gripper,
    /// An object of a kind that the user has declared.
    Kind,
}

const TYPES: [(&str, Type); 21] = [
    ("Number", Type::Quantity(Dimension::NONE)),
    ("Length", Type::Quantity(Dimension::LENGTH)),
    ("Angle", Type::Quantity(Dimension::ANGLE)),
    ("Duration", Type::Quantity(Dimension::TIME)),
    ("Speed", Type::Quantity(Dimension::SPEED)),
    ("Force", Type::Quantity(Dimension::FORCE)),
    ("Moment", Type::Quantity(Dimension::MOMENT)),
    ("Mass", Type::Quantity(units::MASS)),
    ("Range", Type::Range),
    ("Joint", Type::Joint),
    ("Joints", Type::Joints),
    ("Pose", Type::Pose),
    ("Frame", Type::Frame),
    ("Point", Type::Point),
    ("Direction", Type::Direction),
    ("Region", Type::Region),
    ("Constraint", Type::Constraint),
    ("Body", Type::Body),
    ("Object", Type::Object),
    ("Robot", Type::Robot),
    ("Gripper", Type::Gripper),
];

pub(crate) fn type_names() -> impl Iterator<Item = &'static str> {
    TYPES.iter().map(|(name, _)| *name)
}

/// The dimension of a type such as `Length`.
pub(crate) fn quantity_type(name: &str) -> Option<Dimension> {
    match built_in_type(name)? {
        Type::Quantity(dimension) => Some(dimension),
        _ => None,
    }
}

fn built_in_type(name: &str) -> Option<Type> {
    TYPES.iter().find(|(known, _)| *known == name).map(|(_, found)| *found)
}

impl<'db> Evaluator<'db> {
    /// `Err` if its declaration has a syntax error.
    pub fn kind(&self, name: &str) -> Option<Checked<&'db Kind>> {
        self.kind_for(self.scope.item, name)
    }

    /// The same, as `item` sees it.
    pub fn kind_for(&self, item: Item<'db>, name: &str) -> Option<Checked<&'db Kind>> {
        let statement = self.declared_for(item, name)?.statement(self.db);
        let StatementKind::Kind(kind) = &statement.kind else { return None };
        Some(if statement.broken { Err(Fault::SILENT) } else { Ok(kind) })
    }

    /// A kind hides a built-in type of its name.
    fn type_named(&self, item: Item<'db>, name: &str) -> Option<Type> {
        if self.kind_for(item, name).is_some() { Some(Type::Kind) } else { built_in_type(name) }
    }

    /// The current item's scope, with a stand-in for each parameter.
    pub fn stand_ins(&mut self, parameters: &'db [Parameter]) -> Scope<'db> {
        self.report_repeated(parameters.iter().map(|parameter| &parameter.name));

        let mut scope = Scope::of(self.scope.item);
        for Parameter { name, type_name } in parameters {
            let stand_in = self.stand_in(type_name);
            scope.locals.push((name, self.or_report(stand_in)));
        }
        scope
    }

    /// A value that stands for every value of the type `name`.
    pub fn stand_in(&self, name: &Name) -> Checked<Value> {
        let Some(named_type) = self.type_named(self.scope.item, &name.text) else {
            return Err(self.unknown_name("type", &name.text, self.span(name.span), type_names()));
        };

        Ok(match named_type {
            Type::Quantity(dimension) => Value::Number(f64::NAN, dimension),
            // Their dimensions show only at a call.
            Type::Range | Type::Joint | Type::Joints => return Err(Fault::SILENT),
            Type::Pose => Value::Pose(Placement::default()),
            Type::Frame => Value::Pose(UNKNOWN.into()),
            Type::Point => Value::Vector(Vector::Position(UNKNOWN.into())),
            Type::Direction => Value::Vector(Vector::Direction { of: Place::from(UNKNOWN), axis: [0.0, 0.0, 1.0] }),
            Type::Constraint => truth(true).into(),
            Type::Region => Value::StandIn(StandIn::Region),
            Type::Body => Value::StandIn(StandIn::Body),
            Type::Object => Value::StandIn(StandIn::Object(None)),
            Type::Robot => Value::StandIn(StandIn::Robot),
            Type::Gripper => Value::StandIn(StandIn::Gripper),
            Type::Kind => Value::StandIn(StandIn::Object(Some(name.text.clone()))),
        })
    }

    /// `argument` as a value of the type that `item` names.
    pub fn conform(&self, item: Item<'db>, argument: &Term, type_name: &str) -> Checked<Value> {
        let value = &argument.value;
        let fits = match self.type_named(item, type_name).ok_or(Fault::SILENT)? {
            Type::Quantity(dimension) => {
                argument.agree(&mut Some(dimension))?;
                match value {
                    // This gives a plain 0 its dimension.
                    Value::Number(number, _) => return Ok(Value::Number(*number, dimension)),
                    _ => matches!(value, Value::Scalar(..)),
                }
            }
            Type::Frame => return Ok(Value::Pose(self.place(argument)?.into())),
            Type::Pose => return self.placement(argument).map(Value::Pose),
            Type::Point => return self.point(argument).map(Value::Vector),
            Type::Direction => return self.direction(argument).map(Value::Vector),
            Type::Kind => return self.check_kind(item, argument, type_name).map(|()| value.clone()),
            Type::Body => self.bodies(argument).map(|_| true)?,
            Type::Object => argument.object().map(|_| true)?,
            Type::Gripper => argument.gripper().map(|_| true)?,
            Type::Robot => matches!(value, Value::Robot(_) | Value::StandIn(StandIn::Robot)),
            Type::Range => matches!(value, Value::Range(..) | Value::Number(..)),
            Type::Joint => matches!(value, Value::Scalar(Scalar::Joint(_), _)),
            Type::Joints => matches!(value, Value::List(_) | Value::ByJoint(_) | Value::Joints(_)),
            Type::Region => value.is_region(),
            Type::Constraint => matches!(value, Value::Constraint(_)),
        };

        if fits { Ok(value.clone()) } else { Err(argument.mismatch(&format!("a `{type_name}`")).into()) }
    }

    fn check_kind(&self, item: Item<'db>, argument: &Term, kind: &str) -> Checked<()> {
        let not_of_kind = |who: &str, help: String| {
            Fault::from(error(codes::KIND, format!("{who} is not a `{kind}`"), argument.span).help(help))
        };
        if self.declared(kind) != self.declared_for(item, kind) && !self.scope.item.file(self.db).is_built_in(self.db) {
            return Err(not_of_kind("this", format!("your own `{kind}` hides the standard library's; rename it")));
        }

        match &argument.value {
            Value::StandIn(StandIn::Object(declared)) if declared.as_deref() == Some(kind) => Ok(()),
            Value::StandIn(StandIn::Object(_)) => {
                Err(not_of_kind("this parameter", format!("give it the type `{kind}`")))
            }
            Value::Object(object) => {
                let kinds = self.kinds_of(*object);
                if kinds.iter().any(|declared| declared.text == kind) {
                    Ok(())
                } else if kinds.iter().any(|declared| self.kind(&declared.text).is_none()) {
                    // The unknown kind, which has its own error, may be a misspelling of this one.
                    Err(Fault::SILENT)
                } else {
                    let name = &self.scene.world.objects[*object].name;
                    Err(not_of_kind(&format!("`{name}`"), format!("declare it as `object {name}: {kind}`")))
                }
            }
            _ => Err(argument.mismatch(&format!("an object of the kind `{kind}`")).into()),
        }
    }

    pub fn kinds_of(&self, object: ObjectId) -> &'db [Name] {
        match &self.statement_of(Owner::Object(object)).kind {
            StatementKind::Object(object) => &object.kinds,
            _ => &[],
        }
    }
}

/// What a member of a stand-in of this kind stands for. A joint's dimension shows only at a call.
pub(super) fn kind_member(kind: &Kind, name: &str) -> Option<Checked<Value>> {
    let (keyword, _) = kind.members.iter().find(|(_, member)| member.text == name)?;
    Some(if *keyword == Keyword::Frame { Ok(Value::Pose(UNKNOWN.into())) } else { Err(Fault::SILENT) })
}
