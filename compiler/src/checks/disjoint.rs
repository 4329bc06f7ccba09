//! Two constraints that must hold at one instant and cannot.

use std::f64::consts::TAU;

use nalgebra::{Isometry3, UnitQuaternion, Vector3};
use taskc_ir::{Condition, Constraint, Diagnostic, Dimension, FrameId, Interval, JointKind, Region, Scalar, Vector};

use super::extent::{self, apart, apart_on_circle};
use super::shape::is_frozen;
use super::stance::{PointIn, Stance};
use super::walk::{places, terms};
use crate::codes;

/// Pairs are tried among this many constraints of one instant.
const MAX_COMPARED: usize = 100;

/// What a constraint implies, in a form that can be compared.
enum Fact<'t> {
    Scalar(&'t Scalar, Dimension, Interval),
    Point(Box<PointIn>),
    /// A velocity, force or moment, in a region that is turned by a rotation of the rigid group `root`.
    Free {
        feature: &'t Vector,
        dimension: Dimension,
        root: FrameId,
        turn: UnitQuaternion<f64>,
        region: &'t Region,
    },
    /// The angle between a direction on one rigid group and a direction on another.
    Tilt {
        roots: [FrameId; 2],
        axes: [Vector3<f64>; 2],
        angle: Interval,
    },
    /// The rotation from one rigid group to another lies within `radius` of `centre`.
    Turn {
        roots: [FrameId; 2],
        centre: UnitQuaternion<f64>,
        radius: f64,
    },
}

pub(super) fn exact_rotation(rpy: &[Interval; 3]) -> Option<UnitQuaternion<f64>> {
    let is_exact = rpy.iter().all(|range| range.width() == 0.0);
    is_exact.then(|| UnitQuaternion::from_euler_angles(rpy[0].low, rpy[1].low, rpy[2].low))
}

/// How far apart two ranges of `value` are.
pub(super) fn scalars_apart(stance: &Stance, value: &Scalar, a: Interval, b: Interval) -> f64 {
    let is_continuous =
        matches!(value, Scalar::Joint(joint) if stance.world.joints[*joint].kind == JointKind::Continuous);
    if is_continuous { apart_on_circle(a, b) } else { apart(a, b) }
}

pub(super) fn pair(stance: &Stance, constraints: &[&Constraint], node: &str) -> Option<Diagnostic> {
    let compared = constraints.iter().take(MAX_COMPARED);
    let facts: Vec<_> =
        compared.flat_map(|it| facts(stance, &it.condition).into_iter().map(|fact| (fact, it.span))).collect();
    let mut pairs =
        facts.iter().enumerate().flat_map(|(index, later)| facts[..index].iter().map(move |it| (it, later)));
    pairs.find_map(|((first, first_span), (second, second_span))| {
        let (dimension, gap) = separation(stance, first, second).or_else(|| separation(stance, second, first))?;
        // Each of the two may be missed by the tolerance.
        (gap > 2.0 * stance.tolerance.of(dimension)).then(|| {
            let at = if node.starts_with('#') { "at one instant".to_owned() } else { format!("at `{node}`") };
            Diagnostic::error(codes::DISJOINT, format!("these two constraints cannot both hold {at}"))
                .label(*first_span, "")
                .label(*second_span, format!("at least {} away from the other", dimension.show(gap)))
                .help("the constraints of an arc also hold at both of its ends")
        })
    })
}

fn facts<'t>(stance: &Stance, condition: &'t Condition) -> Vec<Fact<'t>> {
    let tilt = |(ours, a), (theirs, b), angle| match ours > theirs {
        true => Fact::Tilt { roots: [ours, theirs], axes: [a, b], angle },
        false => Fact::Tilt { roots: [theirs, ours], axes: [b, a], angle },
    };
    let turn = |frame, anchor, wanted: UnitQuaternion<f64>, radius| {
        let (frame, anchor) = (stance.rigid(frame)?, stance.rigid(anchor)?);
        let centre = anchor.pose.rotation * wanted * frame.pose.rotation.inverse();
        Some(match frame.root > anchor.root {
            true => Fact::Turn { roots: [frame.root, anchor.root], centre, radius },
            false => Fact::Turn { roots: [anchor.root, frame.root], centre: centre.inverse(), radius },
        })
    };
    let other = || match condition {
        Condition::Scalar { value: Scalar::Angle(pair), range, .. } => {
            Some(tilt(stance.direction(&pair[0])?, stance.direction(&pair[1])?, *range))
        }
        // `time` and `initial` mean different things on different arcs.
        Condition::Scalar { value, dimension, range } => (!terms(value).contains(&&Scalar::Time)
            && !places(condition).into_iter().any(is_frozen))
        .then_some(Fact::Scalar(value, *dimension, *range)),
        Condition::Pose { frame, anchor, rpy, .. } => turn(frame, anchor, exact_rotation(rpy)?, 0.0),
        Condition::Vector { feature, anchor, region } => {
            let on = stance.rigid(anchor)?;
            let free = |dimension| Fact::Free { feature, dimension, root: on.root, turn: on.pose.rotation, region };
            match (feature, region) {
                (Vector::Orientation(of), Region::Sphere { radius, .. }) => {
                    turn(of, anchor, UnitQuaternion::identity(), radius.high)
                }
                (_, Region::Cone { angle, .. }) if let Some(direction) = stance.direction(feature) => {
                    Some(tilt(direction, (on.root, on.pose.rotation * Vector3::z()), *angle))
                }
                (Vector::Velocity(of), _) if !is_frozen(of) => Some(free(Dimension::SPEED)),
                (Vector::Force(of), _) if !is_frozen(of) => Some(free(Dimension::FORCE)),
                (Vector::Moment(of), _) if !is_frozen(of) => Some(free(Dimension::MOMENT)),
                _ => None,
            }
        }
        _ => None,
    };
    stance.point_in(condition).map(|point| Fact::Point(Box::new(point))).into_iter().chain(other()).collect()
}

/// At most the distance between what two facts allow, if they are about the same thing.
fn separation(stance: &Stance, first: &Fact, second: &Fact) -> Option<(Dimension, f64)> {
    Some(match (first, second) {
        (Fact::Scalar(value, dimension, a), Fact::Scalar(other, _, b)) if value == other => {
            (*dimension, scalars_apart(stance, value, *a, *b))
        }
        (Fact::Point(a), Fact::Point(b)) if a.point.root == b.point.root && a.anchor.root == b.anchor.root => {
            let gap = regions_apart(&a.region, &b.region, &a.anchor.pose.inv_mul(&b.anchor.pose));
            (Dimension::LENGTH, gap - (a.point.origin() - b.point.origin()).norm())
        }
        (
            Fact::Free { feature, dimension, root, turn, region },
            Fact::Free { feature: other_feature, root: other_root, turn: other_turn, region: other, .. },
        ) if feature == other_feature && root == other_root => {
            (*dimension, regions_apart(region, other, &nalgebra::convert(turn.inverse() * other_turn)))
        }
        (Fact::Tilt { roots, axes, angle: a }, Fact::Tilt { roots: others, axes: other_axes, angle: b })
            if roots == others =>
        {
            // The triangle inequality, around the four directions and around their opposites.
            let [own, anchored] = [0, 1].map(|side| axes[side].angle(&other_axes[side]));
            let too_far = (own - anchored).abs() - a.high - b.high;
            let too_near = (apart(*a, *b) - own - anchored).max(a.low + b.low + (own - anchored).abs() - TAU);
            (Dimension::ANGLE, too_far.max(too_near))
        }
        (Fact::Turn { roots, centre, radius }, Fact::Tilt { roots: others, axes, angle }) if roots == others => {
            (Dimension::ANGLE, angle.excess((centre * axes[0]).angle(&axes[1])) - radius)
        }
        (Fact::Turn { roots, centre, radius }, Fact::Turn { roots: others, centre: other, radius: other_radius })
            if roots == others =>
        {
            (Dimension::ANGLE, centre.angle_to(other) - radius - other_radius)
        }
        _ => return None,
    })
}

fn regions_apart(a: &Region, b: &Region, a_from_b: &Isometry3<f64>) -> f64 {
    let one_way = |a: &Region, b: &Region, a_from_b: &Isometry3<f64>| {
        let boxes = extent::bounds(a).into_iter().zip(extent::moved(extent::bounds(b), a_from_b));
        let by_ball = extent::ball(b).map_or(0.0, |(centre, radius)| extent::gap(a, &(a_from_b * centre)) - radius);
        let by_axis = match (a, b) {
            (Region::Cylinder { radius, .. }, Region::Cylinder { radius: other, .. })
                if (a_from_b.rotation * Vector3::z()).xy().norm() < 1e-12 =>
            {
                apart(*radius, *other) - a_from_b.translation.vector.xy().norm()
            }
            _ => 0.0,
        };
        Vector3::from_iterator(boxes.map(|(a, b)| apart(a, b))).norm().max(by_ball).max(by_axis)
    };
    one_way(a, b, a_from_b).max(one_way(b, a, &a_from_b.inverse()))
}
