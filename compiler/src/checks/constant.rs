//! Constraints on what nothing moves, which are true or false from the start.
//!
//! This is constant folding in three-valued logic: a condition is true, false, or not known.

use std::f64::consts::PI;

use nalgebra::{UnitQuaternion, Vector3};
use taskc_ir::{Condition, Constraint, Diagnostic, Interval, Place, Region, Scalar, Vector, WORLD, euler_bounds};

use super::extent::{self, angular_gap, exact_rotation, interval_gap, scalar_gap};
use super::rigidity::Rigidity;
use crate::codes;
use crate::fault::error;
use crate::inspect::{leaves, places, terms};

pub(super) fn always_false(rigidity: &Rigidity, constraint: &Constraint) -> Option<Diagnostic> {
    if truth_value(rigidity, &constraint.condition) != Some(false) {
        return None;
    }

    let violated = error(codes::CANNOT_MOVE, "this is false, and nothing can move to make it true", constraint.span);
    if !reads_world(constraint) {
        return Some(violated);
    }
    Some(violated.help("an object moves only once it is attached, and a joint only if it is in its robot's `moves`"))
}

/// `rigidity` must have every object detached that the task ever handles.
pub(super) fn always_true(rigidity: &Rigidity, constraint: &Constraint) -> Option<Diagnostic> {
    if !reads_world(constraint) || truth_value(rigidity, &constraint.condition) != Some(true) {
        return None;
    }

    let warning =
        Diagnostic::warning(codes::NO_EFFECT, "this is true from the start, and nothing can move to change it");
    Some(warning.label(constraint.span, "").help("to state a precondition, put it in `node start { }`"))
}

/// Whether it says something about the world, and not only about constants.
fn reads_world(constraint: &Constraint) -> bool {
    leaves(constraint).into_iter().any(|leaf| match leaf {
        Condition::Scalar { value, .. } => terms(value).iter().any(|term| !matches!(term, Scalar::Constant(_))),
        _ => !places(leaf).is_empty(),
    })
}

/// `None` if it may change, or is too close to call.
fn truth_value(rigidity: &Rigidity, condition: &Condition) -> Option<bool> {
    let tolerance = rigidity.tolerance;
    match condition {
        Condition::All(parts) => connective(rigidity, parts, false),
        Condition::Any(parts) => connective(rigidity, parts, true),
        Condition::Not(part) => match truth_value(rigidity, &part.condition) {
            Some(false) => Some(true),
            // Near its boundary a constraint and its negation both hold.
            _ => None,
        },
        Condition::Contact(_) => None,
        Condition::Scalar { value, dimension, range } => {
            let actual = Interval::exactly(fixed_scalar(rigidity, value).filter(|actual| actual.is_finite())?);
            let gap = if range.is_part_of_a_turn() {
                scalar_gap(rigidity.world, value, *range, actual)
            } else {
                interval_gap(*range, actual)
            };
            Some(gap <= tolerance.of(*dimension))
        }
        Condition::Pose { frame, anchor, xyz, rpy } => {
            let anchor_from_frame = rigidity.anchor_from_place(anchor, frame)?;
            let position = anchor_from_frame.translation.vector.into();
            if extent::distance_bound(&Region::Box(*xyz), &position) > tolerance.length {
                return Some(false);
            }
            is_rotation_within(&anchor_from_frame.rotation, rpy, tolerance.angle)
        }
        Condition::Vector { feature, anchor, region } => is_vector_within(rigidity, feature, anchor, region),
    }
}

/// One part with the `decisive` value settles it: false for `and`, true for `or`.
fn connective(rigidity: &Rigidity, parts: &[Constraint], decisive: bool) -> Option<bool> {
    let mut result = Some(!decisive);
    for part in parts {
        match truth_value(rigidity, &part.condition) {
            Some(value) if value == decisive => return Some(decisive),
            Some(_) => {}
            None => result = None,
        }
    }
    result
}

fn is_vector_within(rigidity: &Rigidity, feature: &Vector, anchor: &Place, region: &Region) -> Option<bool> {
    let tolerance = rigidity.tolerance;
    let anchor_from = |place| rigidity.anchor_from_place(anchor, place);
    // Only in a ball is the distance between rotation vectors the angle between the rotations.
    let is_ball = matches!(region, Region::Sphere { sector: Interval::ALL, radius } if radius.high <= PI);

    let (coordinates, slack) = match feature {
        Vector::Position(of) => (anchor_from(of)?.translation.vector, tolerance.length),
        Vector::Direction { of, axis } => (anchor_from(of)?.rotation * Vector3::from(*axis), tolerance.angle),
        Vector::Orientation(of) if is_ball => (anchor_from(of)?.rotation.scaled_axis(), tolerance.angle),
        _ => return None,
    };

    let may_hold = extent::distance_bound(region, &coordinates.into()) <= slack;
    if may_hold && !extent::is_bound_exact(region) { None } else { Some(may_hold) }
}

/// A miss in Euler angles bounds no angle between rotations, so only an exact `rpy` can be proved false.
fn is_rotation_within(rotation: &UnitQuaternion<f64>, rpy: &[Interval; 3], tolerance: f64) -> Option<bool> {
    if let Some(wanted) = exact_rotation(rpy) {
        return Some(rotation.angle_to(&wanted) <= tolerance);
    }

    let fits = |angles: [f64; 3]| {
        let mut pairs = euler_bounds(*rpy).into_iter().zip(angles);
        pairs.all(|(range, angle)| angular_gap(range, Interval::exactly(angle)) <= tolerance)
    };
    // Every rotation has two sets of Euler angles.
    let (roll, pitch, yaw) = rotation.euler_angles();
    (fits([roll, pitch, yaw]) || fits([roll + PI, PI - pitch, yaw + PI])).then_some(true)
}

/// `None` if it can change.
fn fixed_scalar(rigidity: &Rigidity, scalar: &Scalar) -> Option<f64> {
    let fixed = |operand| fixed_scalar(rigidity, operand);
    match scalar {
        Scalar::Constant(value) => Some(*value),
        Scalar::Joint(joint) => rigidity.fixed_value(*joint),
        Scalar::Distance(pair) => {
            let [Vector::Position(first), Vector::Position(second)] = &**pair else { return None };
            Some(rigidity.anchor_from_place(second, first)?.translation.vector.norm())
        }
        Scalar::Angle(pair) => {
            let first = rigidity.direction(&pair[0])?;
            let second = rigidity.direction(&pair[1])?;
            (first.root == second.root).then(|| first.in_root.angle(&second.in_root))
        }
        Scalar::Speed(of) => (rigidity.pose(of)?.root == WORLD).then_some(0.0),
        Scalar::Time | Scalar::Gap(_) | Scalar::GraspQuality(_) => None,
        Scalar::Sum(pair) => Some(fixed(&pair[0])? + fixed(&pair[1])?),
        Scalar::Difference(pair) => Some(fixed(&pair[0])? - fixed(&pair[1])?),
        Scalar::Product(pair) => Some(fixed(&pair[0])? * fixed(&pair[1])?),
        Scalar::Quotient(pair) => Some(fixed(&pair[0])? / fixed(&pair[1])?),
    }
}
