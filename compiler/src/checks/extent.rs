//! Safe bounds on where a region lies.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::{Isometry3, Point3, Vector3};
use taskc_ir::{Interval, Region, Shape};

/// How far apart two ranges are; 0 if they meet.
pub(super) fn apart(a: Interval, b: Interval) -> f64 {
    (a.low - b.high).max(b.low - a.high).max(0.0)
}

/// The same for ranges of angles, modulo a turn.
pub(super) fn apart_on_circle(a: Interval, b: Interval) -> f64 {
    let reach = (a.width() + b.width()) / 2.0;
    if reach >= PI {
        return 0.0;
    }
    let between = ((a.low + a.high - b.low - b.high) / 2.0).rem_euclid(TAU);
    (between.min(TAU - between) - reach).max(0.0)
}

/// A box around the region.
pub(super) fn bounds(region: &Region) -> [Interval; 3] {
    let around = |radius: f64| Interval::new(-radius, radius);
    let spread = |points: &mut dyn Iterator<Item = [f64; 3]>, margin: f64| {
        points.fold([Interval::new(f64::INFINITY, f64::NEG_INFINITY); 3], |all, point| {
            [0, 1, 2].map(|axis| {
                Interval::new(all[axis].low.min(point[axis] - margin), all[axis].high.max(point[axis] + margin))
            })
        })
    };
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
        Region::Hull(points) => spread(&mut points.iter().copied(), 0.0),
        Region::Ellipsoids(sequence) => {
            let widest = sequence.iter().flat_map(|ellipsoid| ellipsoid.radii).fold(0.0, f64::max);
            spread(&mut sequence.iter().map(|ellipsoid| ellipsoid.pose.xyz), widest)
        }
    }
}

/// A box around `bounds` after they have been moved by `pose`.
pub(super) fn moved(bounds: [Interval; 3], pose: &Isometry3<f64>) -> [Interval; 3] {
    let rotation = pose.rotation.to_rotation_matrix();
    [0, 1, 2].map(|row| {
        // What is 0 but for rounding must not be multiplied by an open end.
        let columns = (0..3).filter(|&column| rotation[(row, column)].abs() > 1e-12);
        columns.fold(Interval::exactly(pose.translation.vector[row]), |sum, column| {
            let [a, b] = [bounds[column].low, bounds[column].high].map(|end| end * rotation[(row, column)]);
            Interval::new(sum.low + a.min(b), sum.high + a.max(b))
        })
    })
}

/// The centre and radius of a ball around the region, if it is bounded.
pub(super) fn ball(region: &Region) -> Option<(Point3<f64>, f64)> {
    if let Region::Sphere { radius, .. } = region {
        return radius.high.is_finite().then_some((Point3::origin(), radius.high));
    }
    let bounds = bounds(region);
    let radius = Vector3::from(bounds.map(Interval::width)).norm() / 2.0;
    radius.is_finite().then(|| (bounds.map(|range| (range.low + range.high) / 2.0).into(), radius))
}

/// Whether a [`gap`] of 0 means that the point lies inside.
pub(super) fn is_exact(region: &Region) -> bool {
    !matches!(region, Region::Solid(Shape::Mesh { .. }) | Region::Hull(_) | Region::Ellipsoids(_))
}

/// At most the distance from `point` to the region.
pub(super) fn gap(region: &Region, point: &Point3<f64>) -> f64 {
    let (across, length) = (point.coords.xy().norm(), point.coords.norm());
    let chord = |radius: f64, angle: f64| radius * angle.min(FRAC_PI_2).sin();
    let off_sector =
        |sector: &Interval| chord(across, apart_on_circle(*sector, Interval::exactly(point.y.atan2(point.x))));
    match region {
        Region::Sphere { radius, sector } => radius.excess(length).max(off_sector(sector)),
        Region::Cylinder { radius, z, sector } => {
            radius.excess(across).max(off_sector(sector)).hypot(z.excess(point.z))
        }
        Region::Cone { angle, z, sector } => {
            chord(length, angle.excess(across.atan2(point.z))).max(z.excess(point.z)).max(off_sector(sector))
        }
        Region::Solid(Shape::Capsule { radius, length }) => {
            (across.hypot((point.z.abs() - length / 2.0).max(0.0)) - radius).max(0.0)
        }
        _ => Vector3::from(bounds(region)).zip_map(&point.coords, Interval::excess).norm(),
    }
}
