//! `in`, the comparisons and the connectives.

use taskc_grammar::ast::Operator;
use taskc_ir::{
    Condition, Constraint, Diagnostic, Dimension, Interval, Joint, JointKind, LIMIT_ROUNDING, ObjectId, Place, Region,
    RobotId, Scalar, Span, Vector,
};

use super::Evaluator;
use super::arithmetic::{common_dimension, scalar};
use super::builtins::region_of;
use crate::codes;
use crate::fault::{Checked, Fault, both, error};
use crate::placement::{Placement, shifted, to_isometry, z_along};
use crate::value::{Placeable, StandIn, Term, Value, truth};

const ZERO: Interval = Interval::exactly(0.0);

/// `left and right` or `left or right`
pub(super) fn connect(operator: Operator, left: Term, right: Term) -> Checked<Value> {
    let (left, right) = both(left.constraint(), right.constraint())?;
    let mut parts = match (operator, left.condition) {
        // A chain becomes one list, which keeps the IR shallow.
        (Operator::And, Condition::All(parts)) | (Operator::Or, Condition::Any(parts)) => parts,
        (_, condition) => vec![Constraint { condition, span: left.span }],
    };
    parts.push(right);

    let connected = if operator == Operator::And { Condition::All(parts) } else { Condition::Any(parts) };
    Ok(connected.into())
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
fn feature_rank(value: &Value) -> u8 {
    match value {
        Value::Joints(_) | Value::Vector(Vector::ContactPoint(_) | Vector::ContactNormal(_)) => 2,
        Value::Number(..) | Value::Tuple(_) | Value::List(_) | Value::ByJoint(_) | Value::Placed(..) => 0,
        Value::Pose(Placement { base: None, .. }) => 0,
        _ => 1,
    }
}

/// `left <= right`, `left >= right` or `left == right`, as one scalar in a range.
fn comparison(operator: Operator, left: Scalar, right: Scalar) -> (Scalar, Interval) {
    let (value, bound) = match right {
        Scalar::Constant(bound) => (left, bound),
        _ => (Scalar::Difference(Box::new([left, right])), 0.0),
    };
    let range = match operator {
        Operator::AtMost => Interval::new(f64::NEG_INFINITY, bound),
        Operator::AtLeast => Interval::new(bound, f64::INFINITY),
        _ => Interval::exactly(bound),
    };
    (value, range)
}

/// The `wanted` range of a joint, or the joint's limit if the range misses that by rounding alone.
fn joint_target(joint: &Joint, wanted: Interval, span: Span) -> Checked<Interval> {
    if joint.kind == JointKind::Continuous && wanted.width().is_infinite() {
        let message = "this always holds: a continuous joint is compared modulo a full turn";
        let help = "give both ends, as `in 90..180 deg`, or give the joint a range";
        return Err(error(codes::BAD_VALUE, message, span).help(help).into());
    }

    let limits = joint.range;
    let nearest = wanted.clamp(limits.clamp(wanted.low));
    let misses_by_rounding = !limits.contains(nearest) && limits.excess(nearest) <= LIMIT_ROUNDING;
    Ok(if misses_by_rounding { Interval::exactly(limits.clamp(nearest)) } else { wanted })
}

fn wrong_region_dimension(feature: &Term, region: &Term, wanted: Dimension, found: Dimension) -> Diagnostic {
    let message = match found {
        Dimension::NONE => "this region's sizes have no unit".to_owned(),
        _ => format!("this region is measured in {}", found.si_unit()),
    };
    error(codes::DIMENSION, message, region.span).label(feature.span, "").help(format!(
        "{} needs one in {}",
        feature.value.describe(),
        wanted.si_unit()
    ))
}

impl Evaluator<'_> {
    /// `in`, `==`, `<=` or `>=`
    pub(super) fn relate(&self, operator: Operator, left: Term, right: Term) -> Checked<Condition> {
        if operator != Operator::In && feature_rank(&right.value) > feature_rank(&left.value) {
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
            (_, Operator::In) => self.inside_region(&left, &right),
            (_, Operator::Equal) => self.equate(&left, &right),
            _ => Err(left.mismatch("a number").help("only numbers and joints have an order; use `in` a region").into()),
        }
    }

    fn relate_scalars(&self, operator: Operator, left: Term, right: Term) -> Checked<Condition> {
        let dimension = common_dimension(&left, &right)?;
        let span = left.span;
        let (left, _) = scalar(left)?;

        let (value, mut range) = match operator {
            Operator::In => (left, right.interval(dimension)?),
            _ => comparison(operator, left, scalar(right)?.0),
        };
        if let Scalar::Joint(joint) = value {
            range = joint_target(&self.scene.world.joints[joint], range, span)?;
        }
        Ok(Condition::Scalar { value, dimension, range })
    }

    /// `robot.joints` against one value for all, another robot's joints, a list or `joints(...)`.
    fn relate_joints(&self, operator: Operator, robot: RobotId, left: &Term, right: &Term) -> Checked<Condition> {
        let joint_term = |joint, span| Term { value: self.scene.joint_value(joint), span };
        let targets = match right.value {
            Value::Range(..) | Value::Number(..) => {
                self.scene.moves(robot)?.iter().map(|&joint| (joint, right.clone())).collect()
            }
            Value::Joints(other) => {
                let values = self.scene.moves(other)?.iter().map(|&joint| joint_term(joint, right.span)).collect();
                self.scene.per_joint(robot, &Term { value: Value::List(values), span: right.span })?
            }
            _ => self.scene.per_joint(robot, right)?,
        };

        let mut parts = Vec::new();
        for (joint, target) in targets {
            let span = target.span;
            let condition = self.relate_scalars(operator, joint_term(joint, left.span), target)?;
            parts.push(Constraint { condition, span });
        }
        Ok(Condition::All(parts))
    }

    fn inside_region(&self, left: &Term, right: &Term) -> Checked<Condition> {
        let (placeable, placement) = match &right.value {
            Value::Placed(placeable, placement) => (&**placeable, placement),
            Value::Object(object) => return self.inside_object(self.point(left)?, *object, right),
            Value::StandIn(StandIn::Object(_)) => return self.point(left).map(|_| truth(true)),
            _ => return Err(right.mismatch("a region").into()),
        };
        let anchor = placement.clone().or_in(self.enclosing_frame());

        let (region, region_dimension) = match placeable {
            Placeable::Region { region, dimension, .. } => (region.clone(), *dimension),
            Placeable::Tsr { xyz, rpy, offset } => {
                // The frame is a pose of the region times `offset`, so the bounds hold for it without that.
                let frame = shifted(self.place(left)?, &to_isometry(offset).inverse());
                return Ok(Condition::Pose { frame, anchor, xyz: *xyz, rpy: *rpy });
            }
            _ => return Err(right.mismatch("a region").into()),
        };

        let feature = match &left.value {
            Value::Vector(feature) => feature.clone(),
            _ if self.coordinates(left).is_some() => self.point(left)?,
            _ => return Err(self.not_a_feature(left, "a point, direction or other vector", "position")),
        };

        match (dimension_of(&feature), region_dimension) {
            (None, _) if !matches!(region, Region::Cone { z: Interval::ALL, .. }) => {
                let message = "a direction can only lie in a `cone(...)` without `z`";
                Err(error(codes::TYPE, message, right.span).label(left.span, "this is a direction").into())
            }
            (Some(wanted), Some(found)) if wanted != found => {
                Err(wrong_region_dimension(left, right, wanted, found).into())
            }
            _ => Ok(Condition::Vector { feature, anchor, region }),
        }
    }

    /// The point lies in any of the object's parts.
    fn inside_object(&self, point: Vector, object: ObjectId, term: &Term) -> Checked<Condition> {
        let Some(&body) = self.bodies(term)?.first() else {
            return Err(error(codes::NO_SOLID, "this object has no solid for the point to lie in", term.span).into());
        };
        let frame = Place::from(self.scene.world.objects[object].frame);

        let mut options = Vec::new();
        for part in self.parts_of(body) {
            let anchor = shifted(frame.clone(), &to_isometry(&part.pose));
            let condition = Condition::Vector { feature: point.clone(), anchor, region: region_of(&part.shape) };
            options.push(Constraint { condition, span: term.span });
        }
        Ok(if options.len() == 1 { options.remove(0).condition } else { Condition::Any(options) })
    }

    /// `==` between frames or vectors. It becomes a region of no size, if the right side has a frame to anchor one.
    fn equate(&self, left: &Term, right: &Term) -> Checked<Condition> {
        let Value::Vector(feature) = left.value.clone() else {
            let frame = self.place(left).map_err(|_| left.mismatch("a feature"))?;
            return Ok(Condition::Pose { frame, anchor: self.place(right)?, xyz: [ZERO; 3], rpy: [ZERO; 3] });
        };

        let is_zero = |value, dimension| Ok(Condition::Scalar { value, dimension, range: ZERO });
        let (anchor, region) = match dimension_of(&feature) {
            Some(Dimension::LENGTH) => match self.point(right)? {
                Vector::Position(anchor) => (anchor, Region::Box([ZERO; 3])),
                other => return is_zero(Scalar::Distance(Box::new([feature, other])), Dimension::LENGTH),
            },
            None => match self.direction(right)? {
                Vector::Direction { of, axis } => {
                    let region = Region::Cone { angle: ZERO, z: Interval::ALL, sector: Interval::ALL };
                    (shifted(of, &z_along(axis.into())), region)
                }
                other => return is_zero(Scalar::Angle(Box::new([feature, other])), Dimension::ANGLE),
            },
            Some(Dimension::ANGLE) => match &right.value {
                Value::Vector(Vector::Orientation(anchor)) => {
                    (anchor.clone(), Region::Sphere { radius: ZERO, sector: Interval::ALL })
                }
                _ => return Err(self.not_a_feature(right, "an orientation", "orientation")),
            },
            Some(_) if right.value == Value::ZERO => (self.enclosing_frame().into(), Region::Box([ZERO; 3])),
            Some(dimension) => {
                let (tuple, anchor) = self.coordinates(right).ok_or_else(|| right.mismatch("a tuple of 3 numbers"))?;
                (anchor, Region::Box(tuple.tuple(dimension)?.map(Interval::exactly)))
            }
        };
        Ok(Condition::Vector { feature, anchor, region })
    }
}
