//! Constraints on what nothing moves, which are true or false from the start.

use std::f64::consts::PI;

use nalgebra::{Isometry3, UnitQuaternion};
use taskc_ir::{Condition, Constraint, Diagnostic, Interval, Place, Region, Scalar, Vector, WORLD, euler_bounds};

use super::disjoint::{exact_rotation, scalars_apart};
use super::extent::{self, apart, apart_on_circle};
use super::stance::Stance;
use super::walk::{leaves, places, terms};
use crate::codes;
use crate::fault::error;

pub(super) fn violated(stance: &Stance, constraint: &Constraint) -> Option<Diagnostic> {
    (verdict(stance, &constraint.condition) == Some(false)).then(|| {
        let violated =
            error(codes::CANNOT_MOVE, "this is false, and nothing can move to make it true", constraint.span);
        if !measures(constraint) {
            return violated;
        }
        violated.help("an object moves only once it is attached, and a joint only if it is in its robot's `moves`")
    })
}

/// `stance` must have every object loose that the task ever handles.
pub(super) fn pointless(stance: &Stance, constraint: &Constraint) -> Option<Diagnostic> {
    (measures(constraint) && verdict(stance, &constraint.condition) == Some(true)).then(|| {
        Diagnostic::warning(codes::NO_EFFECT, "this is true from the start, and nothing can move to change it")
            .label(constraint.span, "")
            .help("to state a precondition, put it in `node start { }`")
    })
}

/// Whether it says something about the world, and not only about constants.
fn measures(constraint: &Constraint) -> bool {
    leaves(constraint).into_iter().any(|leaf| match leaf {
        Condition::Scalar { value, .. } => terms(value).iter().any(|term| !matches!(term, Scalar::Constant(_))),
        _ => !places(leaf).is_empty(),
    })
}

/// `None` if it may change, or is too close to call.
fn verdict(stance: &Stance, condition: &Condition) -> Option<bool> {
    let combine = |parts: &[Constraint], decisive: bool| {
        let verdicts: Vec<_> = parts.iter().map(|part| verdict(stance, &part.condition)).collect();
        if verdicts.contains(&Some(decisive)) {
            Some(decisive)
        } else {
            (!verdicts.contains(&None)).then_some(!decisive)
        }
    };
    let tolerance = stance.tolerance;
    match condition {
        Condition::All(parts) => combine(parts, false),
        Condition::Any(parts) => combine(parts, true),
        // Near its boundary a constraint and its negation both hold.
        Condition::Not(part) => (verdict(stance, &part.condition) == Some(false)).then_some(true),
        Condition::Contact(_) => None,
        Condition::Scalar { value, dimension, range } => {
            let now = Interval::exactly(constant(stance, value).filter(|now| now.is_finite())?);
            let gap =
                if range.is_part_of_a_turn() { scalars_apart(stance, value, *range, now) } else { apart(*range, now) };
            Some(gap <= tolerance.of(*dimension))
        }
        Condition::Pose { frame, anchor, xyz, rpy } => {
            let pose = relative(stance, frame, anchor)?;
            if extent::gap(&Region::Box(*xyz), &pose.translation.vector.into()) > tolerance.length {
                return Some(false);
            }
            turned_within(&pose.rotation, rpy, tolerance.angle)
        }
        Condition::Vector { feature, anchor, region } => {
            let (point, slack) = match feature {
                Vector::Position(of) => (relative(stance, of, anchor)?.translation.vector, tolerance.length),
                Vector::Direction { of, axis } => {
                    (relative(stance, of, anchor)?.rotation * nalgebra::Vector3::from(*axis), tolerance.angle)
                }
                // Only in a ball is the distance between rotation vectors the angle between the rotations.
                Vector::Orientation(of) if matches!(region, Region::Sphere { sector: Interval::ALL, radius } if radius.high <= PI) => {
                    (relative(stance, of, anchor)?.rotation.scaled_axis(), tolerance.angle)
                }
                _ => return None,
            };
            let holds = extent::gap(region, &point.into()) <= slack;
            (!holds || extent::is_exact(region)).then_some(holds)
        }
    }
}

fn turned_within(rotation: &UnitQuaternion<f64>, rpy: &[Interval; 3], tolerance: f64) -> Option<bool> {
    if let Some(wanted) = exact_rotation(rpy) {
        return Some(rotation.angle_to(&wanted) <= tolerance);
    }
    let (roll, pitch, yaw) = rotation.euler_angles();
    let fits = |angles: [f64; 3]| {
        let mut pairs = euler_bounds(*rpy).into_iter().zip(angles);
        pairs.all(|(range, angle)| apart_on_circle(range, Interval::exactly(angle)) <= tolerance)
    };
    (fits([roll, pitch, yaw]) || fits([roll + PI, PI - pitch, yaw + PI])).then_some(true)
}

/// `anchor_from_place`, if it cannot change.
fn relative(stance: &Stance, place: &Place, anchor: &Place) -> Option<Isometry3<f64>> {
    let (place, anchor) = (stance.rigid(place)?, stance.rigid(anchor)?);
    (place.root == anchor.root).then(|| anchor.pose.inv_mul(&place.pose))
}

fn constant(stance: &Stance, scalar: &Scalar) -> Option<f64> {
    let operands = |pair: &[Scalar; 2]| constant(stance, &pair[0]).zip(constant(stance, &pair[1]));
    match scalar {
        Scalar::Constant(value) => Some(*value),
        Scalar::Joint(joint) => stance.held(*joint),
        Scalar::Distance(pair) => match &**pair {
            [Vector::Position(a), Vector::Position(b)] => Some(relative(stance, a, b)?.translation.vector.norm()),
            _ => None,
        },
        Scalar::Angle(pair) => {
            let ((ours, a), (theirs, b)) = (stance.direction(&pair[0])?, stance.direction(&pair[1])?);
            (ours == theirs).then(|| a.angle(&b))
        }
        Scalar::Speed(of) => (stance.rigid(of)?.root == WORLD).then_some(0.0),
        Scalar::Time | Scalar::Gap(_) | Scalar::GraspQuality(_) => None,
        Scalar::Sum(pair) => operands(pair).map(|(a, b)| a + b),
        Scalar::Difference(pair) => operands(pair).map(|(a, b)| a - b),
        Scalar::Product(pair) => operands(pair).map(|(a, b)| a * b),
        Scalar::Quotient(pair) => operands(pair).map(|(a, b)| a / b),
    }
}
