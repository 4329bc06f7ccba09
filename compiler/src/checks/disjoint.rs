//! Two constraints that must hold at one instant and cannot.
//!
//! Each constraint is weakened to implications of a few simple forms. Between two implications about the same
//! quantity there is a lower bound on the distance, and if that exceeds the tolerances, no state satisfies both.

use std::f64::consts::TAU;

use nalgebra::{UnitQuaternion, Vector3};
use taskc_ir::{Condition, Constraint, Diagnostic, Dimension, FrameId, Interval, Place, Region, Scalar, Span, Vector};

use super::extent::{exact_rotation, interval_gap, region_gap, scalar_gap};
use super::rigidity::{GroupDirection, GroupPose, PointInRegion, Rigidity};
use crate::codes;
use crate::inspect::{places, terms, uses_initial};

/// Pairs are tried among this many constraints of one instant, since their number is quadratic.
const MOST_COMPARED: usize = 100;

/// What a constraint implies, in a form that can be compared.
enum Implication<'t> {
    Scalar { value: &'t Scalar, dimension: Dimension, range: Interval },
    Point(Box<PointInRegion>),
    FreeVector(FreeVector<'t>),
    Tilt(Tilt),
    Rotation(RotationBall),
}

/// A velocity, force or moment lies in a region, of whose anchor only the rotation counts.
struct FreeVector<'t> {
    feature: &'t Vector,
    dimension: Dimension,
    anchor: GroupPose,
    region: &'t Region,
}

/// Bounds the angle between a direction on one rigid group and a direction on another.
struct Tilt {
    /// The higher index first, so that two implications about the same groups list them alike.
    roots: [FrameId; 2],
    axes: [Vector3<f64>; 2],
    angle: Interval,
}

/// The rotation from one rigid group to another lies within `radius` of `centre`.
struct RotationBall {
    /// In the same order as a tilt's.
    roots: [FrameId; 2],
    centre: UnitQuaternion<f64>,
    radius: f64,
}

impl Tilt {
    fn new(first: GroupDirection, second: GroupDirection, angle: Interval) -> Self {
        let ordered = if first.root > second.root { [first, second] } else { [second, first] };
        Self { roots: ordered.map(|direction| direction.root), axes: ordered.map(|direction| direction.in_root), angle }
    }

    /// The triangle inequality on the sphere, around the four directions and around their opposites.
    fn gap(&self, other: &Self) -> f64 {
        let between_first_axes = self.axes[0].angle(&other.axes[0]);
        let between_second_axes = self.axes[1].angle(&other.axes[1]);
        let mismatch = (between_first_axes - between_second_axes).abs();

        let axes_too_far = mismatch - self.angle.high - other.angle.high;
        let axes_too_near = interval_gap(self.angle, other.angle) - between_first_axes - between_second_axes;
        let opposites_too_far = self.angle.low + other.angle.low + mismatch - TAU;
        axes_too_far.max(axes_too_near.max(opposites_too_far))
    }
}

impl RotationBall {
    fn new(frame: GroupPose, anchor: GroupPose, anchor_from_frame: UnitQuaternion<f64>, radius: f64) -> Self {
        let centre = anchor.in_root.rotation * anchor_from_frame * frame.in_root.rotation.inverse();
        if frame.root > anchor.root {
            Self { roots: [frame.root, anchor.root], centre, radius }
        } else {
            Self { roots: [anchor.root, frame.root], centre: centre.inverse(), radius }
        }
    }
}

/// The first two of `constraints` that exclude each other at the node of this name.
pub(super) fn first_conflict(rigidity: &Rigidity, constraints: &[&Constraint], node: &str) -> Option<Diagnostic> {
    let mut implications: Vec<(Implication, Span)> = Vec::new();
    for Constraint { condition, span } in constraints.iter().take(MOST_COMPARED) {
        if let Some(point) = rigidity.point_in_region(condition) {
            implications.push((Implication::Point(Box::new(point)), *span));
        }
        if let Some(implication) = implication_besides_point(rigidity, condition) {
            implications.push((implication, *span));
        }
    }

    for (index, (later, later_span)) in implications.iter().enumerate() {
        for (earlier, earlier_span) in &implications[..index] {
            let found = separation(rigidity, earlier, later).or_else(|| separation(rigidity, later, earlier));
            let Some((dimension, gap)) = found else { continue };

            // Each of the two may be missed by the tolerance.
            if gap > 2.0 * rigidity.tolerance.of(dimension) {
                let at = if node.starts_with('#') { "at one instant".to_owned() } else { format!("at `{node}`") };
                let conflict =
                    Diagnostic::error(codes::DISJOINT, format!("these two constraints cannot both hold {at}"))
                        .label(*earlier_span, "")
                        .label(*later_span, format!("at least {} away from the other", dimension.show(gap)))
                        .help("the constraints of an arc also hold at both of its ends");
                return Some(conflict);
            }
        }
    }
    None
}

fn implication_besides_point<'t>(rigidity: &Rigidity, condition: &'t Condition) -> Option<Implication<'t>> {
    match condition {
        Condition::Scalar { value: Scalar::Angle(pair), range, .. } => {
            Some(Implication::Tilt(Tilt::new(rigidity.direction(&pair[0])?, rigidity.direction(&pair[1])?, *range)))
        }
        Condition::Scalar { value, dimension, range } => {
            // `time` and `initial` mean different things on different arcs.
            if terms(value).contains(&&Scalar::Time) || places(condition).into_iter().any(uses_initial) {
                return None;
            }
            Some(Implication::Scalar { value, dimension: *dimension, range: *range })
        }
        Condition::Pose { frame, anchor, rpy, .. } => {
            let wanted = exact_rotation(rpy)?;
            Some(Implication::Rotation(RotationBall::new(rigidity.pose(frame)?, rigidity.pose(anchor)?, wanted, 0.0)))
        }
        Condition::Vector { feature, anchor, region } => vector_implication(rigidity, feature, anchor, region),
        _ => None,
    }
}

fn vector_implication<'t>(
    rigidity: &Rigidity,
    feature: &'t Vector,
    anchor: &Place,
    region: &'t Region,
) -> Option<Implication<'t>> {
    let anchor = rigidity.pose(anchor)?;
    let free_vector = |dimension| Implication::FreeVector(FreeVector { feature, dimension, anchor, region });

    Some(match (feature, region) {
        (Vector::Orientation(of), Region::Sphere { radius, .. }) => Implication::Rotation(RotationBall::new(
            rigidity.pose(of)?,
            anchor,
            UnitQuaternion::identity(),
            radius.high,
        )),
        (Vector::Direction { .. }, Region::Cone { angle, .. }) => {
            Implication::Tilt(Tilt::new(rigidity.direction(feature)?, anchor.direction(Vector3::z()), *angle))
        }
        (Vector::Velocity(of), _) if !uses_initial(of) => free_vector(Dimension::SPEED),
        (Vector::Force(of), _) if !uses_initial(of) => free_vector(Dimension::FORCE),
        (Vector::Moment(of), _) if !uses_initial(of) => free_vector(Dimension::MOMENT),
        _ => return None,
    })
}

/// At most the distance between what two implications allow, if they are about the same thing.
fn separation(rigidity: &Rigidity, first: &Implication, second: &Implication) -> Option<(Dimension, f64)> {
    Some(match (first, second) {
        (
            Implication::Scalar { value, dimension, range },
            Implication::Scalar { value: other_value, range: other_range, .. },
        ) if value == other_value => (*dimension, scalar_gap(rigidity.world, value, *range, *other_range)),
        (Implication::Point(a), Implication::Point(b))
            if a.point.root == b.point.root && a.anchor.root == b.anchor.root =>
        {
            let a_from_b = a.anchor.in_root.inv_mul(&b.anchor.in_root);
            let between_points = (a.point.origin() - b.point.origin()).norm();
            (Dimension::LENGTH, region_gap(&a.region, &b.region, &a_from_b) - between_points)
        }
        (Implication::FreeVector(a), Implication::FreeVector(b))
            if a.feature == b.feature && a.anchor.root == b.anchor.root =>
        {
            let a_from_b = nalgebra::convert(a.anchor.in_root.rotation.inverse() * b.anchor.in_root.rotation);
            (a.dimension, region_gap(a.region, b.region, &a_from_b))
        }
        (Implication::Tilt(a), Implication::Tilt(b)) if a.roots == b.roots => (Dimension::ANGLE, a.gap(b)),
        (Implication::Rotation(ball), Implication::Tilt(tilt)) if ball.roots == tilt.roots => {
            let tilt_at_centre = (ball.centre * tilt.axes[0]).angle(&tilt.axes[1]);
            (Dimension::ANGLE, tilt.angle.excess(tilt_at_centre) - ball.radius)
        }
        (Implication::Rotation(a), Implication::Rotation(b)) if a.roots == b.roots => {
            (Dimension::ANGLE, a.centre.angle_to(&b.centre) - a.radius - b.radius)
        }
        _ => return None,
    })
}
