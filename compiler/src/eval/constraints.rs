//! `in`, the comparisons and the connectives.

use taskc_grammar::ast::Operator;
use taskc_ir::{
    Condition, Constraint, Dimension, Interval, JointKind, LIMIT_ROUNDING, ObjectId, Place, Region, RobotId, Scalar,
    Vector,
};

use super::arithmetic::{common_dimension, scalar};
use super::{Evaluator, regions};
use crate::codes;
use crate::fault::{Checked, Fault, both, error};
use crate::placement::{Placement, shifted, to_isometry, z_along};
use crate::value::{StandIn, Term, Thing, Value};

const ZERO: Interval = Interval::exactly(0.0);

pub(super) fn truth(holds: bool) -> Condition {
    if holds { Condition::All(Vec::new()) } else { Condition::Any(Vec::new()) }
}

pub(super) fn connect(operator: Operator, left: Term, right: Term) -> Checked<Value> {
    let (left, right) = both(left.constraint(), right.constraint())?;
    let mut parts = match (operator, left.condition) {
        // A chain becomes one list, which keeps the IR shallow.
        (Operator::And, Condition::All(parts)) | (Operator::Or, Condition::Any(parts)) => parts,
        (_, condition) => vec![Constraint { condition, span: left.span }],
    };
    parts.push(right);
    Ok(if operator == Operator::And { Condition::All(parts) } else { Condition::Any(parts) }.into())
}

/// The dimension of a feature's coordinates. A direction has none.
pub(crate) fn dimension_of(feature: &Vector) -> Option<Dimension> {
    match feature {
        Vector::Position(_) | Vector::ContactPoint(_) => Some(Dimension::LENGTH),
        Vector::Direction { .. } | Vector::ContactNormal(_) => None,
        Vector::Orientation(_) => Some(Dimension::ANGLE),
        Vector::Velocity(_) => Some(Dimension::SPEED),
        Vector::Force(_) => Some(Dimension::FORCE),
        Vector::Moment(_) => Some(Dimension::MOMENT),
    }
}

fn mirrored(operator: Operator) -> Operator {
    match operator {
        Operator::AtMost => Operator::AtLeast,
        Operator::AtLeast => Operator::AtMost,
        other => other,
    }
}

/// How well a value serves as the feature of a comparison, whose other side becomes the region.
fn rank(value: &Value) -> u8 {
    match value {
        Value::Joints(_) | Value::Vector(Vector::ContactPoint(_) | Vector::ContactNormal(_)) => 2,
        Value::Number(..) | Value::Tuple(_) | Value::List(_) | Value::ByJoint(_) | Value::Placed(..) => 0,
        Value::Pose(Placement { base: None, .. }) => 0,
        _ => 1,
    }
}

impl Evaluator<'_> {
    pub(super) fn relate(&self, operator: Operator, left: Term, right: Term) -> Checked<Condition> {
        if operator != Operator::In && rank(&right.value) > rank(&left.value) {
            return self.relate(mirrored(operator), right, left);
        }
        match (&left.value, operator) {
            (Value::Constraint(_), _) => {
                let help = "comparisons do not chain: write `x in LOW..HIGH`, or join two with `and`";
                Err(left.mismatch("a feature").help(help).into())
            }
            (_, Operator::In) if right.value == Value::StandIn(StandIn::Region) => Err(Fault::SILENT),
            (Value::Number(..) | Value::Scalar(..), _) => self.relate_scalars(operator, left, right),
            (Value::Joints(robot), _) => self.relate_joints(operator, *robot, &left, &right),
            (_, Operator::In) => self.contain(&left, &right),
            (_, Operator::Equal) => self.equate(&left, &right),
            _ => Err(left.mismatch("a number").help("only numbers and joints have an order; use `in` a region").into()),
        }
    }

    fn relate_scalars(&self, operator: Operator, left: Term, right: Term) -> Checked<Condition> {
        let (dimension, span) = (common_dimension(&left, &right)?, left.span);
        let (value, mut range) = if operator == Operator::In {
            (scalar(left)?.0, right.interval(dimension)?)
        } else {
            let (value, bound) = match (scalar(left)?.0, scalar(right)?.0) {
                (value, Scalar::Constant(bound)) => (value, bound),
                pair => (Scalar::Difference(Box::new(pair.into())), 0.0),
            };
            let low = if operator == Operator::AtMost { f64::NEG_INFINITY } else { bound };
            (value, Interval::new(low, if operator == Operator::AtLeast { f64::INFINITY } else { bound }))
        };
        if let Scalar::Joint(joint) = value {
            let limits = self.scene.world.joints[joint].range;
            if self.scene.world.joints[joint].kind == JointKind::Continuous && range.width().is_infinite() {
                let message = "this always holds: a continuous joint is compared modulo a full turn";
                let help = "give both ends, as `in 90..180 deg`, or give the joint a range";
                return Err(error(codes::BAD_VALUE, message, span).help(help).into());
            }
            let nearest = range.clamp(limits.clamp(range.low));
            if !limits.contains(nearest) && limits.excess(nearest) <= LIMIT_ROUNDING {
                range = Interval::exactly(limits.clamp(nearest));
            }
        }
        Ok(Condition::Scalar { value, dimension, range })
    }

    fn relate_joints(&self, operator: Operator, robot: RobotId, left: &Term, right: &Term) -> Checked<Condition> {
        let term = |joint, span| Term { value: self.scene.joint_value(joint), span };
        let targets = match right.value {
            Value::Range(..) | Value::Number(..) => {
                self.scene.moves(robot)?.iter().map(|&joint| (joint, right.clone())).collect()
            }
            Value::Joints(other) => {
                let values = self.scene.moves(other)?.iter().map(|&joint| term(joint, right.span)).collect();
                self.scene.per_joint(robot, &Term { value: Value::List(values), span: right.span })?
            }
            _ => self.scene.per_joint(robot, right)?,
        };
        let parts = targets.into_iter().map(|(joint, target)| {
            let span = target.span;
            Ok(Constraint { condition: self.relate_scalars(operator, term(joint, left.span), target)?, span })
        });
        parts.collect::<Checked<_>>().map(Condition::All)
    }

    fn contain(&self, left: &Term, right: &Term) -> Checked<Condition> {
        let (thing, anchor) = match &right.value {
            Value::Placed(thing, placement) => (&**thing, placement.clone().or_in(self.enclosing())),
            Value::Object(object) => return self.inside_object(self.point(left)?, *object, right),
            Value::StandIn(StandIn::Object(_)) => return self.point(left).map(|_| truth(true)),
            _ => return Err(right.mismatch("a region").into()),
        };
        let (region, found) = match thing {
            Thing::Tsr { xyz, rpy, offset } => {
                let frame = shifted(self.place(left)?, &to_isometry(offset).inverse());
                return Ok(Condition::Pose { frame, anchor, xyz: *xyz, rpy: *rpy });
            }
            Thing::Region { region, dimension, .. } => (region.clone(), *dimension),
            _ => return Err(right.mismatch("a region").into()),
        };
        let feature = match &left.value {
            Value::Vector(feature) => feature.clone(),
            _ if self.coordinates(left).is_some() => self.point(left)?,
            _ => return Err(self.not_a_feature(left, "a point, direction or other vector", "position")),
        };
        match (dimension_of(&feature), found) {
            (None, _) if !matches!(region, Region::Cone { z: Interval::ALL, .. }) => {
                let message = "a direction can only lie in a `cone(...)` without `z`";
                Err(error(codes::TYPE, message, right.span).label(left.span, "this is a direction").into())
            }
            (Some(wanted), Some(found)) if wanted != found => {
                let mut wrong = error(codes::DIMENSION, "", right.span).label(left.span, "");
                wrong.message = match found {
                    Dimension::NONE => "this region's sizes have no unit".to_owned(),
                    _ => format!("this region is measured in {}", found.si_unit()),
                };
                Err(wrong.help(format!("{} needs one in {}", left.value.describe(), wanted.si_unit())).into())
            }
            _ => Ok(Condition::Vector { feature, anchor, region }),
        }
    }

    fn inside_object(&self, point: Vector, object: ObjectId, term: &Term) -> Checked<Condition> {
        let Some(&body) = self.bodies(term)?.first() else {
            return Err(error(codes::NO_SOLID, "this object has no solid for the point to lie in", term.span).into());
        };
        let frame = Place::from(self.scene.world.objects[object].frame);
        let parts = self.parts_of(body).iter().map(|part| {
            let anchor = shifted(frame.clone(), &to_isometry(&part.pose));
            let condition =
                Condition::Vector { feature: point.clone(), anchor, region: regions::region_of(&part.shape) };
            Constraint { condition, span: term.span }
        });
        Ok(match <[Constraint; 1]>::try_from(parts.collect::<Vec<_>>()) {
            Ok([only]) => only.condition,
            Err(parts) => Condition::Any(parts),
        })
    }

    fn equate(&self, left: &Term, right: &Term) -> Checked<Condition> {
        let Value::Vector(feature) = left.value.clone() else {
            let frame = self.place(left).map_err(|_| left.mismatch("a feature"))?;
            return Ok(Condition::Pose { frame, anchor: self.place(right)?, xyz: [ZERO; 3], rpy: [ZERO; 3] });
        };
        let coincide = |value, dimension| Ok(Condition::Scalar { value, dimension, range: ZERO });
        let (anchor, region) = match dimension_of(&feature) {
            Some(Dimension::LENGTH) => match self.point(right)? {
                Vector::Position(anchor) => (anchor, Region::Box([ZERO; 3])),
                other => return coincide(Scalar::Distance(Box::new([feature, other])), Dimension::LENGTH),
            },
            None => match self.direction(right)? {
                Vector::Direction { of, axis } => {
                    let region = Region::Cone { angle: ZERO, z: Interval::ALL, sector: Interval::ALL };
                    (shifted(of, &z_along(axis.into())), region)
                }
                other => return coincide(Scalar::Angle(Box::new([feature, other])), Dimension::ANGLE),
            },
            Some(Dimension::ANGLE) => match &right.value {
                Value::Vector(Vector::Orientation(anchor)) => {
                    (anchor.clone(), Region::Sphere { radius: ZERO, sector: Interval::ALL })
                }
                _ => return Err(self.not_a_feature(right, "an orientation", "orientation")),
            },
            Some(_) if right.value == Value::Number(0.0, Dimension::NONE) => {
                (self.enclosing().into(), Region::Box([ZERO; 3]))
            }
            Some(dimension) => {
                let (tuple, anchor) = self.coordinates(right).ok_or_else(|| right.mismatch("a tuple of 3 numbers"))?;
                (anchor, Region::Box(tuple.tuple(dimension)?.map(Interval::exactly)))
            }
        };
        Ok(Condition::Vector { feature, anchor, region })
    }
}
