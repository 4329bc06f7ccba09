//! What expressions evaluate to, and the conversions that check their types and dimensions.

use nalgebra::{Isometry3, Vector3};
use taskc_ir::{
    Among, Condition, Constraint, Curve, Diagnostic, Dimension, FrameId, GripperId, Interval, JointId, JointKind,
    LIMIT_ROUNDING, Literal, ObjectId, Pose, Region, RobotId, Scalar, Shape, Span, Vector,
};

use crate::db::File;
use crate::fault::{Checked, error, past_limit};
use crate::placement::Placement;
use crate::{codes, units};

/// An axis or a quaternion that is shorter than this has no direction.
const LEAST_NORM: f64 = 1e-9;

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
    Placed(Box<Placeable>, Placement),
    Constraint(Box<Condition>),
    /// Has at least one fact.
    Facts(Box<Conjunction>),
    /// What only `choose` can take.
    Among(Box<Among>),
    StandIn(StandIn),
}

/// What `at` can place, besides a pose.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Placeable {
    /// `dimension` is `None` if any fits. `solid` is there if an object can have this shape.
    Region {
        region: Region,
        dimension: Option<Dimension>,
        solid: Option<Shape>,
    },
    /// A task space region: bounds on a pose's position and its roll, pitch and yaw.
    Tsr {
        xyz: [Interval; 3],
        rpy: [Interval; 3],
        offset: Pose,
    },
    /// A tuple, which its use makes a point, a direction or another vector.
    Coordinates(Term),
    /// With the span of its path.
    Urdf(File, Span),
    AxisJoint(AxisJoint),
    CurveJoint(CurveJoint),
    /// A suction cup has no jaws.
    Gripper(Vec<DeclaredJaw>),
}

/// `revolute(...)` or `prismatic(...)`
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct AxisJoint {
    pub kind: JointKind,
    pub axis: [f64; 3],
    pub range: Interval,
    pub start: f64,
}

/// `curve(...)`: a joint that passes through poses.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct CurveJoint {
    pub range: Interval,
    pub start: f64,
    /// The joint of another object, whose value this one takes.
    pub leader: Option<JointId>,
    /// If `range` was given, which makes it a curve for a robot's joint: its dimension.
    pub over: Option<Dimension>,
    /// The slides come first.
    pub stages: Vec<CurveStage>,
    pub first_pose: Isometry3<f64>,
}

/// One of the slides and hinges that make up a [`CurveJoint`].
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct CurveStage {
    pub name: &'static str,
    pub kind: JointKind,
    pub axis: Vector3<f64>,
    /// Its value as a function of the whole joint's.
    pub curve: Curve,
}

/// A gripper's joint as it is written. The ends that are left out follow from the shape of the whole hand.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct DeclaredJaw {
    pub joint: JointId,
    pub open: Option<f64>,
    pub closed: Option<f64>,
    /// Of the call that declares it.
    pub span: Span,
}

/// Facts and constraints that all hold.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Conjunction {
    pub literals: Vec<Literal>,
    pub constraints: Vec<Constraint>,
}

impl Conjunction {
    pub fn add(&mut self, term: Term) -> Checked<()> {
        match term.value {
            Value::Facts(other) => {
                self.literals.extend(other.literals);
                self.constraints.extend(other.constraints);
            }
            _ => self.constraints.push(term.constraint()?),
        }
        Ok(())
    }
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

/// The condition that `true` or `false` stands for.
pub(crate) fn truth(holds: bool) -> Condition {
    if holds { Condition::All(Vec::new()) } else { Condition::Any(Vec::new()) }
}

impl From<Condition> for Value {
    fn from(condition: Condition) -> Self {
        Self::Constraint(Box::new(condition))
    }
}

impl From<Placeable> for Value {
    fn from(placeable: Placeable) -> Self {
        Self::Placed(Box::new(placeable), Placement::default())
    }
}

impl Value {
    /// A plain 0, which fits every dimension.
    pub const ZERO: Self = Self::Number(0.0, Dimension::NONE);

    /// Whether `FEATURE in` may stand before it.
    pub fn is_region(&self) -> bool {
        match self {
            Self::Placed(placeable, _) => matches!(**placeable, Placeable::Region { .. } | Placeable::Tsr { .. }),
            Self::List(items) => items.iter().all(|item| matches!(item.value, Self::Range(..) | Self::Number(..))),
            Self::Range(..) | Self::ByJoint(_) | Self::Object(_) => true,
            Self::StandIn(stand_in) => matches!(stand_in, StandIn::Region | StandIn::Object(_)),
            _ => false,
        }
    }

    /// For a message, such as "a length" or "a tuple of 3".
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
            Self::Facts(_) => "a fact",
            Self::Among(_) => "a set of frames to choose from",
            Self::Placed(placeable, _) => match **placeable {
                Placeable::Region { solid: Some(_), .. } => "a solid",
                Placeable::Region { .. } => "a region",
                Placeable::Tsr { .. } => "a region of poses",
                Placeable::Coordinates(_) => "coordinates in a frame",
                Placeable::Urdf(..) => "a robot model",
                Placeable::AxisJoint(_) | Placeable::CurveJoint(_) => "a joint declaration",
                Placeable::Gripper(_) => "a gripper declaration",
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

/// The conversions whose names end in `_in` take the dimension that several terms share, as [`Term::agree`] does.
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

    pub fn non_negative(&self, dimension: Dimension) -> Checked<f64> {
        let number = self.number(dimension)?;
        if number < 0.0 { Err(self.invalid("this cannot be negative").into()) } else { Ok(number) }
    }

    /// A position of the joint `name`, brought to the limit if it is past it by rounding.
    pub fn joint_position(&self, name: &str, kind: JointKind, limits: Interval) -> Checked<f64> {
        let position = self.number(kind.dimension())?;
        if limits.excess(position) > LIMIT_ROUNDING {
            return Err(past_limit(name, kind, limits, position, self.span).into());
        }
        Ok(limits.clamp(position))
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

        // A tuple without a unit is one mistake, and not one for each item.
        let is_zero = |item: &Term| item.value == Value::ZERO;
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
        if length < LEAST_NORM || length.is_infinite() {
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

    pub fn non_empty_list(&self) -> Checked<&[Term]> {
        match self.list()? {
            [] => Err(self.invalid("this list is empty").into()),
            items => Ok(items),
        }
    }

    pub fn constraint(self) -> Checked<Constraint> {
        match self.value {
            Value::Constraint(condition) => Ok(Constraint { condition: *condition, span: self.span }),
            Value::Facts(_) => {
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

    pub fn placed(&self) -> Option<(&Placeable, &Placement)> {
        match &self.value {
            Value::Placed(placeable, placement) => Some((placeable, placement)),
            _ => None,
        }
    }

    /// A pose that lies in no frame yet.
    pub fn loose_pose(&self) -> Checked<Isometry3<f64>> {
        match self.value {
            Value::Pose(Placement { base: None, offset }) => Ok(offset),
            _ => Err(self.mismatch("a `pose(...)` without `at`").into()),
        }
    }
}
