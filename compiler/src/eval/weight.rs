//! What copying a value costs. Uses of names pay it, or a few definitions that each use the last twice would fill
//! the memory.

use taskc_ir::{Base, Condition, Place, Region, Scalar, Vector};

use crate::value::{Term, Thing, Value};

pub(super) fn of(value: &Value) -> usize {
    let terms = |items: &[Term]| items.iter().map(|item| of(&item.value)).sum();
    1 + match value {
        Value::Tuple(items) | Value::List(items) => terms(items),
        Value::ByJoint(entries) => entries.iter().map(|entry| of(&entry.value.value)).sum(),
        Value::Text(text) => text.len() / 64,
        Value::Scalar(value, _) => scalar(value),
        Value::Vector(feature) => vector(feature),
        Value::Constraint(inner) => condition(inner),
        Value::Claim(claim) => {
            claim.literals.len() + claim.constraints.iter().map(|it| condition(&it.condition)).sum::<usize>()
        }
        Value::Pose(placement) => placement.base.as_ref().map_or(0, base),
        Value::Placed(thing, placement) => {
            let inside = match &**thing {
                Thing::Region { region: inner, .. } => region(inner),
                Thing::Coordinates(tuple) => of(&tuple.value),
                _ => 0,
            };
            inside + placement.base.as_ref().map_or(0, base)
        }
        _ => 0,
    }
}

fn base(inner: &Base) -> usize {
    match inner {
        Base::Frame(_) | Base::Chosen(_) => 0,
        Base::Mixed { origin, axes } => 1 + place(origin) + place(axes),
        Base::Initial(frozen) => 1 + place(frozen),
    }
}

fn place(inner: &Place) -> usize {
    base(&inner.base)
}

fn vector(feature: &Vector) -> usize {
    crate::checks::place_of(feature).map_or(1, place)
}

fn region(inner: &Region) -> usize {
    match inner {
        Region::Hull(points) => points.len() / 8,
        Region::Ellipsoids(sequence) => sequence.len() / 2,
        _ => 0,
    }
}

fn scalar(value: &Scalar) -> usize {
    1 + match value {
        Scalar::Distance(pair) | Scalar::Angle(pair) => pair.iter().map(vector).sum(),
        Scalar::Speed(of) => place(of),
        Scalar::Sum(pair) | Scalar::Difference(pair) | Scalar::Product(pair) | Scalar::Quotient(pair) => {
            pair.iter().map(scalar).sum()
        }
        _ => 0,
    }
}

fn condition(inner: &Condition) -> usize {
    2 + match inner {
        Condition::Vector { feature, anchor, region: inner } => vector(feature) + place(anchor) + region(inner),
        Condition::Pose { frame, anchor, .. } => place(frame) + place(anchor),
        Condition::Scalar { value, .. } => scalar(value),
        Condition::Contact(_) => 0,
        Condition::All(parts) | Condition::Any(parts) => parts.iter().map(|part| condition(&part.condition)).sum(),
        Condition::Not(part) => condition(&part.condition),
    }
}
