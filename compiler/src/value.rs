//! What expressions evaluate to, and the conversions that check their types and dimensions.

use taskc_ir::{
    Among, Condition, Constraint, Diagnostic, Dimension, FrameId, GripperId, Interval, JointKind, ObjectId, Pose,
    Region, RobotId, Scalar, Shape, Span, Vector,
};

use crate::db::File;
use crate::eval::Claim;
use crate::fault::{Checked, error};
use crate::placement::Placement;
use crate::{codes, units};

/// The index of a frame, object or gripper that is a parameter's stand-in. It never reaches the IR.
pub(crate) const UNKNOWN: usize = usize::MAX;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    /// In SI units. A plain 0 fits every dimension.
    Number(f64, Dimension),
    /// A number that changes as the robot moves.
    Scalar(Scalar, Dimension),
    Range(Interval, Dimension),
    Text(String),
    Tuple(Vec<Term>),
    List(Vec<Term>),
    /// `joints(name: value)`
    ByJoint(Vec<JointEntry>),
    /// `robot.joints`
    Joints(RobotId),
    /// A frame, if it is placed.
    Pose(Placement),
    Link(FrameId),
    Object(ObjectId),
    Robot(RobotId),
    Gripper(GripperId),
    Vector(Vector),
    Placed(Box<Thing>, Placement),
    Constraint(Box<Condition>),
    /// Has at least one fact.
    Claim(Box<Claim>),
    /// What only `choose` can take.
    Among(Box<Among>),
    StandIn(StandIn),
}

/// What `at` can place, besides a pose.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Thing {
    /// `dimension` is `None` if any fits. `solid` is there if an object can have this shape.
    Region {
        region: Region,
        dimension: Option<Dimension>,
        solid: Option<Shape>,
    },
    Tsr {
        xyz: [Interval; 3],
        rpy: [Interval; 3],
        offset: Pose,
    },
    Coordinates(Term),
    Urdf(File, Span),
    Hinge {
        kind: JointKind,
        axis: [f64; 3],
        range: Interval,
        start: f64,
    },
    Track(crate::scene::Track),
    Hand(Vec<crate::scene::DeclaredJaw>),
}

/// A parameter whose type no ordinary value can stand for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum StandIn {
    /// With the name of its kind.
    Object(Option<String>),
    Robot,
    Gripper,
    Body,
    Region,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct JointEntry {
    pub name: String,
    pub span: Span,
    pub value: Term,
}

/// A value with the text that gave it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Term {
    pub value: Value,
    pub span: Span,
}

impl From<Condition> for Value {
    fn from(condition: Condition) -> Self {
        Self::Constraint(Box::new(condition))
    }
}

impl From<Thing> for Value {
    fn from(thing: Thing) -> Self {
        Self::Placed(Box::new(thing), Placement::default())
    }
}

impl Value {
    pub fn describe(&self) -> String {
        let name = match self {
            Self::Number(_, dimension) => return units::describe(*dimension),
            Self::Scalar(_, dimension) => {
                return format!("{} that changes with the motion", units::describe(*dimension));
            }
            Self::Tuple(items) => return format!("a tuple of {}", items.len()),
            Self::List(items) => return format!("a list of {}", items.len()),
            Self::Range(..) => "a range",
            Self::Text(_) => "a string",
            Self::ByJoint(_) => "joint values",
            Self::Joints(_) => "a robot's joints",
            Self::Pose(Placement { base: None, .. }) => "a pose",
            Self::Pose(_) => "a frame",
            Self::Link(_) => "a link",
            Self::Object(_) | Self::StandIn(StandIn::Object(_)) => "an object",
            Self::Robot(_) | Self::StandIn(StandIn::Robot) => "a robot",
            Self::Gripper(_) | Self::StandIn(StandIn::Gripper) => "a gripper",
            Self::StandIn(StandIn::Body) => "a body",
            Self::StandIn(StandIn::Region) => "a region",
            Self::Vector(Vector::Position(_) | Vector::ContactPoint(_)) => "a point",
            Self::Vector(Vector::Direction { .. } | Vector::ContactNormal(_)) => "a direction",
            Self::Vector(Vector::Orientation(_)) => "an orientation",
            Self::Vector(Vector::Velocity(_)) => "a velocity",
            Self::Vector(Vector::Force(_)) => "a force vector",
            Self::Vector(Vector::Moment(_)) => "a moment vector",
            Self::Constraint(_) => "a constraint",
            Self::Claim(_) => "a fact",
            Self::Among(_) => "a set of frames to choose from",
            Self::Placed(thing, _) => match **thing {
                Thing::Region { solid: Some(_), .. } => "a solid",
                Thing::Region { .. } => "a region",
                Thing::Tsr { .. } => "a region of poses",
                Thing::Coordinates(_) => "coordinates in a frame",
                Thing::Urdf(..) => "a robot model",
                Thing::Hinge { .. } | Thing::Track(_) => "a joint declaration",
                Thing::Hand(_) => "a gripper declaration",
            },
        };
        name.to_owned()
    }

    /// Its source text, if it is made of plain numbers only.
    fn bare_text(&self) -> Option<String> {
        match self {
            Self::Number(number, Dimension::NONE) if !number.is_nan() => Some(number.to_string()),
            Self::Range(range, Dimension::NONE) if !range.width().is_nan() => {
                Some(format!("{}..{}", range.low, range.high))
            }
            Self::Tuple(items) => {
                let items: Option<Vec<_>> = items.iter().map(|item| item.value.bare_text()).collect();
                Some(format!("({})", items?.join(", ")))
            }
            _ => None,
        }
    }
}

impl Term {
    pub fn mismatch(&self, wanted: &str) -> Diagnostic {
        error(codes::TYPE, format!("expected {wanted}, found {}", self.value.describe()), self.span)
    }

    pub fn invalid(&self, message: impl Into<String>) -> Diagnostic {
        error(codes::BAD_VALUE, message, self.span)
    }

    pub fn wrong_dimension(&self, found: Dimension, wanted: Dimension) -> Diagnostic {
        let message = format!("expected {}, found {}", units::describe(wanted), units::describe(found));
        let help = self.value.bare_text().map(|text| match wanted {
            Dimension::ANGLE => format!("add a unit: `{text} deg` or `{text} rad`"),
            _ => format!("add a unit: `{text} {}`", wanted.si_unit()),
        });
        Diagnostic { help, ..error(codes::DIMENSION, message, self.span) }
    }

    /// Checks the dimension of a number, range or scalar against `shared`, or sets `shared` if it is still open.
    pub fn agree(&self, shared: &mut Option<Dimension>) -> Checked<()> {
        let found = match self.value {
            Value::Number(0.0, Dimension::NONE) => return Ok(()),
            Value::Range(Interval { low: 0.0, high: 0.0 }, Dimension::NONE) => return Ok(()),
            Value::Number(_, found) | Value::Range(_, found) | Value::Scalar(_, found) => found,
            _ => return Err(self.mismatch(&shared.map_or("a number".to_owned(), units::describe)).into()),
        };
        let wanted = *shared.get_or_insert(found);
        if found == wanted { Ok(()) } else { Err(self.wrong_dimension(found, wanted).into()) }
    }

    pub fn number_in(&self, shared: &mut Option<Dimension>) -> Checked<f64> {
        self.agree(shared)?;
        match self.value {
            Value::Number(number, _) => Ok(number),
            _ => Err(self.mismatch("one fixed value").into()),
        }
    }

    pub fn number(&self, dimension: Dimension) -> Checked<f64> {
        self.number_in(&mut Some(dimension))
    }

    pub fn positive_in(&self, shared: &mut Option<Dimension>) -> Checked<f64> {
        let number = self.number_in(shared)?;
        if number <= 0.0 { Err(self.invalid("this must be greater than zero").into()) } else { Ok(number) }
    }

    /// A range, or one value as a range.
    pub fn interval_in(&self, shared: &mut Option<Dimension>) -> Checked<Interval> {
        match self.value {
            Value::Range(range, _) => self.agree(shared).map(|()| range),
            _ => self.number_in(shared).map(Interval::exactly),
        }
    }

    pub fn interval(&self, dimension: Dimension) -> Checked<Interval> {
        self.interval_in(&mut Some(dimension))
    }

    pub fn tuple_in<const N: usize>(&self, shared: &mut Option<Dimension>) -> Checked<[f64; N]> {
        let items = match &self.value {
            Value::Tuple(items) if items.len() == N => items,
            _ => return Err(self.mismatch(&format!("a tuple of {N} numbers in round brackets")).into()),
        };
        let is_zero = |item: &Term| item.value == Value::Number(0.0, Dimension::NONE);
        if let Some(wanted) = shared.filter(|&wanted| wanted != Dimension::NONE)
            && !items.iter().all(is_zero)
            && self.value.bare_text().is_some()
        {
            return Err(self.wrong_dimension(Dimension::NONE, wanted).into());
        }
        let mut numbers = [0.0; N];
        for (number, item) in numbers.iter_mut().zip(items) {
            *number = item.number_in(shared)?;
        }
        Ok(numbers)
    }

    pub fn tuple<const N: usize>(&self, dimension: Dimension) -> Checked<[f64; N]> {
        self.tuple_in(&mut Some(dimension))
    }

    /// A tuple of plain numbers, scaled to length 1.
    pub fn unit_tuple<const N: usize>(&self, what: &str) -> Checked<[f64; N]> {
        let numbers = self.tuple::<N>(Dimension::NONE)?;
        let length = numbers.iter().fold(0.0, |length: f64, number| length.hypot(*number));
        if length < 1e-9 || length.is_infinite() {
            return Err(self.invalid(format!("this {what} has no direction: its length is {length}")).into());
        }
        Ok(numbers.map(|number| number / length))
    }

    pub fn text(&self) -> Checked<&str> {
        match &self.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.mismatch("a string in quotes").into()),
        }
    }

    pub fn list(&self) -> Checked<&[Term]> {
        match &self.value {
            Value::List(items) => Ok(items),
            _ => Err(self.mismatch("a list in square brackets").into()),
        }
    }

    pub fn constraint(self) -> Checked<Constraint> {
        match self.value {
            Value::Constraint(condition) => Ok(Constraint { condition: *condition, span: self.span }),
            Value::Claim(_) => {
                let help = "facts stand in `requires`, `ensures`, `given`, `goal` and `mode`, joined by `and`";
                Err(self.mismatch("a constraint").help(help).into())
            }
            _ => Err(self.mismatch("a constraint").help("a constraint is `FEATURE in REGION` or a comparison").into()),
        }
    }

    pub fn object(&self) -> Checked<ObjectId> {
        match self.value {
            Value::Object(object) => Ok(object),
            Value::StandIn(StandIn::Object(_)) => Ok(UNKNOWN),
            _ => Err(self.mismatch("an object").into()),
        }
    }

    pub fn gripper(&self) -> Checked<GripperId> {
        match self.value {
            Value::Gripper(gripper) => Ok(gripper),
            Value::StandIn(StandIn::Gripper) => Ok(UNKNOWN),
            _ => {
                let help = "declare one in the robot: `gripper hand = parallel(joint: JOINT) at FRAME`";
                Err(self.mismatch("a gripper").help(help).into())
            }
        }
    }

    pub fn placed(&self) -> Option<(&Thing, &Placement)> {
        match &self.value {
            Value::Placed(thing, placement) => Some((thing, placement)),
            _ => None,
        }
    }

    /// A pose that lies in no frame yet.
    pub fn loose_pose(&self) -> Checked<nalgebra::Isometry3<f64>> {
        match self.value {
            Value::Pose(Placement { base: None, offset }) => Ok(offset),
            _ => Err(self.mismatch("a `pose(...)` without `at`").into()),
        }
    }
}
