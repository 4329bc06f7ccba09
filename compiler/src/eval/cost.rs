//! What copying a value costs. Uses of names pay it, or a few definitions that each use the last twice would fill
//! the memory.

use taskc_ir::{Base, Condition, Constraint, Place, Region, Scalar, Vector};

use crate::inspect::place_of;
use crate::value::{Placeable, Value};

// How much of each takes roughly the memory of one value.
const BYTES_PER_UNIT: usize = 64;
const POINTS_PER_UNIT: usize = 8;
const ELLIPSOIDS_PER_UNIT: usize = 2;

/// In the evaluator's units of work.
pub(super) fn of_value(value: &Value) -> usize {
    let of_contents = match value {
        Value::Tuple(items) | Value::List(items) => items.iter().map(|item| of_value(&item.value)).sum(),
        Value::ByJoint(entries) => entries.iter().map(|entry| of_value(&entry.value.value)).sum(),
        Value::Text(text) => text.len() / BYTES_PER_UNIT,
        Value::Scalar(scalar, _) => of_scalar(scalar),
        Value::Vector(feature) => of_vector(feature),
        Value::Constraint(condition) => of_condition(condition),
        Value::Facts(conjunction) => conjunction.literals.len() + of_constraints(&conjunction.constraints),
        Value::Pose(placement) => placement.base.as_ref().map_or(0, of_base),
        Value::Placed(placeable, placement) => of_placeable(placeable) + placement.base.as_ref().map_or(0, of_base),
        _ => 0,
    };
    1 + of_contents
}

fn of_placeable(placeable: &Placeable) -> usize {
    match placeable {
        Placeable::Region { region, .. } => of_region(region),
        Placeable::Coordinates(tuple) => of_value(&tuple.value),
        _ => 0,
    }
}

fn of_base(base: &Base) -> usize {
    match base {
        Base::Frame(_) | Base::Chosen(_) => 0,
        Base::Mixed { origin, axes } => 1 + of_place(origin) + of_place(axes),
        Base::Initial(frozen) => 1 + of_place(frozen),
    }
}

fn of_place(place: &Place) -> usize {
    of_base(&place.base)
}

fn of_vector(feature: &Vector) -> usize {
    place_of(feature).map_or(1, of_place)
}

fn of_region(region: &Region) -> usize {
    match region {
        Region::Hull(points) => points.len() / POINTS_PER_UNIT,
        Region::Ellipsoids(sequence) => sequence.len() / ELLIPSOIDS_PER_UNIT,
        _ => 0,
    }
}

fn of_scalar(scalar: &Scalar) -> usize {
    let of_operands = match scalar {
        Scalar::Distance(pair) | Scalar::Angle(pair) => pair.iter().map(of_vector).sum(),
        Scalar::Speed(of) => of_place(of),
        Scalar::Sum(pair) | Scalar::Difference(pair) | Scalar::Product(pair) | Scalar::Quotient(pair) => {
            pair.iter().map(of_scalar).sum()
        }
        _ => 0,
    };
    1 + of_operands
}

fn of_constraints(constraints: &[Constraint]) -> usize {
    constraints.iter().map(|constraint| of_condition(&constraint.condition)).sum()
}

fn of_condition(condition: &Condition) -> usize {
    let of_parts = match condition {
        Condition::Vector { feature, anchor, region } => of_vector(feature) + of_place(anchor) + of_region(region),
        Condition::Pose { frame, anchor, .. } => of_place(frame) + of_place(anchor),
        Condition::Scalar { value, .. } => of_scalar(value),
        Condition::Contact(_) => 0,
        Condition::All(parts) | Condition::Any(parts) => of_constraints(parts),
        Condition::Not(part) => of_condition(&part.condition),
    };
    2 + of_parts
}
