//! Conservative bounds on where a region lies, and lower bounds on distances to it.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::{Isometry3, Point3, UnitQuaternion, Vector3};
use taskc_ir::{Interval, JointKind, Region, Scalar, Shape, World};

/// A component of a unit vector that is no larger than this is 0 but for rounding.
const ROTATION_ROUNDING: f64 = 1e-12;

/// An axis-aligned bounding box, whose ends may be infinite.
type Aabb = [Interval; 3];

pub(super) struct Ball {
    pub centre: Point3<f64>,
    pub radius: f64,
}

/// How far apart two ranges are; 0 if they meet.
pub(super) fn interval_gap(a: Interval, b: Interval) -> f64 {
    (a.low - b.high).max(b.low - a.high).max(0.0)
}

/// The same for ranges of angles, modulo a turn.
pub(super) fn angular_gap(a: Interval, b: Interval) -> f64 {
    let half_widths = (a.width() + b.width()) / 2.0;
    if half_widths >= PI {
        return 0.0;
    }
    let between_middles = ((a.low + a.high - b.low - b.high) / 2.0).rem_euclid(TAU);
    (between_middles.min(TAU - between_middles) - half_widths).max(0.0)
}

/// How far apart two ranges of `value` are.
pub(super) fn scalar_gap(world: &World, value: &Scalar, a: Interval, b: Interval) -> f64 {
    match value {
        Scalar::Joint(joint) if world.joints[*joint].kind == JointKind::Continuous => angular_gap(a, b),
        _ => interval_gap(a, b),
    }
}

/// The one rotation that bounds on roll, pitch and yaw leave, if they leave only one.
pub(super) fn exact_rotation(rpy: &[Interval; 3]) -> Option<UnitQuaternion<f64>> {
    let is_exact = rpy.iter().all(|range| range.width() == 0.0);
    is_exact.then(|| UnitQuaternion::from_euler_angles(rpy[0].low, rpy[1].low, rpy[2].low))
}

fn bounding_box(region: &Region) -> Aabb {
    let around = |radius: f64| Interval::new(-radius, radius);
    match region {
        Region::Box(bounds) => *bounds,
        Region::Sphere { radius, .. } => [around(radius.high); 3],
        Region::Cylinder { radius, z, .. } => [around(radius.high), around(radius.high), *z],
        Region::Cone { angle, z, .. } if angle.high < FRAC_PI_2 => {
            let radius = if z.high.is_finite() { z.high * angle.high.tan() } else { f64::INFINITY };
            [around(radius), around(radius), Interval::new(z.low.max(0.0), z.high)]
        }
        Region::Cone { z, .. } => [Interval::ALL, Interval::ALL, *z],
        Region::Solid(Shape::Capsule { radius, length }) => [*radius, *radius, radius + length / 2.0].map(around),
        Region::Solid(_) => [Interval::ALL; 3],
        Region::Hull(points) => box_around(points.iter().copied(), 0.0),
        Region::Ellipsoids(sequence) => {
            let largest_radius = sequence.iter().flat_map(|ellipsoid| ellipsoid.radii).fold(0.0, f64::max);
            box_around(sequence.iter().map(|ellipsoid| ellipsoid.pose.xyz), largest_radius)
        }
    }
}

fn box_around(points: impl Iterator<Item = [f64; 3]>, margin: f64) -> Aabb {
    let mut bounds = [Interval::new(f64::INFINITY, f64::NEG_INFINITY); 3];
    for point in points {
        for (range, coordinate) in bounds.iter_mut().zip(point) {
            *range = Interval::new(range.low.min(coordinate - margin), range.high.max(coordinate + margin));
        }
    }
    bounds
}

/// A box in the frame `a` around one in the frame `b`, by interval arithmetic.
fn transformed_box(in_b: Aabb, a_from_b: &Isometry3<f64>) -> Aabb {
    let rotation = a_from_b.rotation.to_rotation_matrix();
    std::array::from_fn(|row| {
        let mut sum = Interval::exactly(a_from_b.translation.vector[row]);
        for (column, range) in in_b.iter().enumerate() {
            let factor = rotation[(row, column)];
            // What is 0 but for rounding must not be multiplied by an open end.
            if factor.abs() > ROTATION_ROUNDING {
                let from_low = range.low * factor;
                let from_high = range.high * factor;
                sum = Interval::new(sum.low + from_low.min(from_high), sum.high + from_low.max(from_high));
            }
        }
        sum
    })
}

/// `None` if the region is unbounded.
pub(super) fn bounding_ball(region: &Region) -> Option<Ball> {
    if let Region::Sphere { radius, .. } = region {
        return radius.high.is_finite().then_some(Ball { centre: Point3::origin(), radius: radius.high });
    }

    let bounds = bounding_box(region);
    let centre = bounds.map(|range| (range.low + range.high) / 2.0).into();
    let radius = Vector3::from(bounds.map(Interval::width)).norm() / 2.0;
    radius.is_finite().then_some(Ball { centre, radius })
}

/// Whether a [`distance_bound`] of 0 means that the point lies inside.
pub(super) fn is_bound_exact(region: &Region) -> bool {
    !matches!(region, Region::Solid(Shape::Mesh { .. }) | Region::Hull(_) | Region::Ellipsoids(_))
}

/// At most the distance from `point` to the region.
pub(super) fn distance_bound(region: &Region, point: &Point3<f64>) -> f64 {
    let from_axis = point.coords.xy().norm();
    let from_origin = point.coords.norm();
    // Past a right angle, the nearest point of a ray is its origin.
    let distance_to_ray = |radius: f64, angle: f64| radius * angle.min(FRAC_PI_2).sin();
    let distance_to_sector = |sector: &Interval| {
        let azimuth = Interval::exactly(point.y.atan2(point.x));
        distance_to_ray(from_axis, angular_gap(*sector, azimuth))
    };

    match region {
        Region::Sphere { radius, sector } => radius.excess(from_origin).max(distance_to_sector(sector)),
        Region::Cylinder { radius, z, sector } => {
            radius.excess(from_axis).max(distance_to_sector(sector)).hypot(z.excess(point.z))
        }
        Region::Cone { angle, z, sector } => {
            let to_mantle = distance_to_ray(from_origin, angle.excess(from_axis.atan2(point.z)));
            to_mantle.max(z.excess(point.z)).max(distance_to_sector(sector))
        }
        Region::Solid(Shape::Capsule { radius, length }) => {
            let past_end = (point.z.abs() - length / 2.0).max(0.0);
            (from_axis.hypot(past_end) - radius).max(0.0)
        }
        _ => Vector3::from(bounding_box(region)).zip_map(&point.coords, Interval::excess).norm(),
    }
}

/// At most the distance between two regions.
pub(super) fn region_gap(a: &Region, b: &Region, a_from_b: &Isometry3<f64>) -> f64 {
    gap_seen_from(a, b, a_from_b).max(gap_seen_from(b, a, &a_from_b.inverse()))
}

/// The best of three bounds, each of which encloses `b` in something simple in the frame of `a`.
fn gap_seen_from(a: &Region, b: &Region, a_from_b: &Isometry3<f64>) -> f64 {
    let sides = bounding_box(a).into_iter().zip(transformed_box(bounding_box(b), a_from_b));
    let by_boxes = Vector3::from_iterator(sides.map(|(a, b)| interval_gap(a, b))).norm();

    let by_ball = bounding_ball(b).map_or(0.0, |ball| distance_bound(a, &(a_from_b * ball.centre)) - ball.radius);

    let are_axes_parallel = || (a_from_b.rotation * Vector3::z()).xy().norm() < ROTATION_ROUNDING;
    let by_radii = match (a, b) {
        (Region::Cylinder { radius, .. }, Region::Cylinder { radius: other, .. }) if are_axes_parallel() => {
            interval_gap(*radius, *other) - a_from_b.translation.vector.xy().norm()
        }
        _ => 0.0,
    };

    by_boxes.max(by_ball).max(by_radii)
}
