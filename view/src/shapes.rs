//! Triangles for solids and regions. Seen from outside, each runs anticlockwise.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use serde::Serialize;
use taskc_ir::{Body, Interval, Region, Shape, World};
use taskc_kinematics::{Iso, Vec3, apply, isometry};

/// The segments of a whole circle.
const SEGMENTS: f64 = 40.0;
/// A region is drawn this many metres thick at least, and this far where it has no end.
const THINNEST: f64 = 0.004;
const OPEN_END: f64 = 0.15;

#[derive(Clone, Default, PartialEq, Serialize)]
pub struct Triangles {
    pub vertices: Vec<[f32; 3]>,
    pub triangles: Vec<[u32; 3]>,
}

impl Triangles {
    fn add_vertex(&mut self, point: Vec3) {
        self.vertices.push([point.x, point.y, point.z].map(|value| ((value * 1e6).round() / 1e6) as f32));
    }

    /// Adds `other`, scaled and then placed.
    pub fn add(&mut self, other: &Self, scale: [f64; 3], pose: &Iso) {
        let first = self.vertices.len() as u32;
        for vertex in &other.vertices {
            self.add_vertex(apply(pose, &Vec3::from(vertex.map(f64::from)).component_mul(&Vec3::from(scale))));
        }

        // A mirror turns each triangle inside out.
        let is_mirrored = scale.iter().product::<f64>() < 0.0;
        let turned = |&[a, b, c]: &[u32; 3]| if is_mirrored { [a, c, b] } else { [a, b, c] };
        self.triangles.extend(other.triangles.iter().map(|triangle| turned(triangle).map(|corner| corner + first)));
    }

    fn add_quad(&mut self, [a, b, c, d]: [u32; 4]) {
        self.triangles.extend([[a, b, c], [a, c, d]]);
    }

    /// As a revolved outline has them where it touches the axis.
    fn remove_degenerate(&mut self) {
        self.triangles.retain(|triangle| {
            let [a, b, c] = triangle.map(|corner| self.vertices[corner as usize]);
            a != b && b != c && c != a
        });
    }

    pub fn placed(&self, pose: &Iso) -> Self {
        let mut placed = Self::default();
        placed.add(self, [1.0; 3], pose);
        placed
    }
}

pub fn cuboid(ranges: [Interval; 3]) -> Triangles {
    let mut cuboid = Triangles::default();
    for corner in 0..8 {
        cuboid.add_vertex(Vec3::from_fn(|axis, _| [ranges[axis].low, ranges[axis].high][corner >> axis & 1]));
    }
    for face in [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]] {
        cuboid.add_quad(face);
    }
    cuboid
}

/// Even angles over a range, with both ends.
fn steps(range: Interval) -> impl DoubleEndedIterator<Item = f64> + Clone {
    let count = (range.width() / TAU * SEGMENTS).ceil().max(1.0) as u32;
    (0..=count).map(move |step| range.low + range.width() * f64::from(step) / f64::from(count))
}

/// Turns about z the strip between two lines of radii and heights, which both run from top to bottom.
fn revolved(strip: &[[[f64; 2]; 2]], sector: Interval) -> Triangles {
    let is_whole = sector.width() >= TAU;
    let angles: Vec<f64> = steps(if is_whole { Interval::new(0.0, TAU) } else { sector }).collect();
    let outline: Vec<[f64; 2]> =
        strip.iter().map(|[_, outer]| *outer).chain(strip.iter().rev().map(|[inner, _]| *inner)).collect();
    let points = outline.len() as u32;
    let segments = angles.len() as u32 - 1;
    // A whole turn ends at its first copy of the outline.
    let copies = if is_whole { segments } else { segments + 1 };

    let mut solid = Triangles::default();
    for angle in &angles[..copies as usize] {
        for [radius, z] in &outline {
            solid.add_vertex(Vec3::new(radius * angle.cos(), radius * angle.sin(), *z));
        }
    }

    let vertex = |copy: u32, point: u32| copy % copies * points + point % points;
    for copy in 0..segments {
        for point in 0..points {
            let next = point + 1;
            solid.add_quad([vertex(copy, point), vertex(copy, next), vertex(copy + 1, next), vertex(copy + 1, point)]);
        }
    }
    // A sector has a flat face at each end.
    if !is_whole {
        for point in 0..points / 2 - 1 {
            let mut quad = [point, point + 1, points - 2 - point, points - 1 - point];
            solid.add_quad(quad.map(|point| vertex(copies - 1, point)));
            quad.reverse();
            solid.add_quad(quad.map(|point| vertex(0, point)));
        }
    }
    solid.remove_degenerate();
    solid
}

/// The part of a spherical shell whose angle from +z is in `angles`.
pub fn shell(radius: Interval, angles: Interval, sector: Interval) -> Triangles {
    let line = |angle: f64| [radius.low, radius.high].map(|radius| [radius * angle.sin(), radius * angle.cos()]);
    revolved(&steps(angles).map(line).collect::<Vec<_>>(), sector)
}

pub fn ball(radius: f64) -> Triangles {
    shell(Interval::new(0.0, radius), Interval::new(0.0, PI), Interval::ALL)
}

pub fn tube(radius: Interval, z: Interval, sector: Interval) -> Triangles {
    revolved(&[z.high, z.low].map(|z| [[radius.low, z], [radius.high, z]]), sector)
}

pub fn solid(shape: &Shape, world: &World) -> Triangles {
    let centred = |size: f64| Interval::new(-size / 2.0, size / 2.0);
    match *shape {
        Shape::Box { size } => cuboid(size.map(centred)),
        Shape::Sphere { radius } => ball(radius),
        Shape::Cylinder { radius, length } => tube(Interval::new(0.0, radius), centred(length), Interval::ALL),
        Shape::Capsule { radius, length } => {
            let cap = |first_angle: f64, z: f64| {
                let line = move |angle: f64| [[0.0, z], [radius * angle.sin(), z + radius * angle.cos()]];
                steps(Interval::new(first_angle, first_angle + FRAC_PI_2)).map(line)
            };
            let strip: Vec<_> = cap(0.0, length / 2.0).chain(cap(FRAC_PI_2, -length / 2.0)).collect();
            revolved(&strip, Interval::ALL)
        }
        Shape::Mesh { mesh, scale } => {
            let mesh = &world.meshes[mesh];
            let original = Triangles { vertices: mesh.vertices.to_vec(), triangles: mesh.triangles.to_vec() };
            let mut scaled = Triangles::default();
            scaled.add(&original, scale, &Iso::identity());
            scaled
        }
    }
}

pub fn body(body: &Body, world: &World) -> Triangles {
    let mut whole = Triangles::default();
    for part in &body.parts {
        whole.add(&solid(&part.shape, world), [1.0; 3], &isometry(&part.pose));
    }
    whole
}

/// A range that can be seen. An open end lies a little beyond `near`.
fn drawn(range: Interval, near: f64) -> Interval {
    let end = |own: f64, side: f64| if own.is_finite() { own } else { range.clamp(near) + side * OPEN_END };
    let low = end(range.low, -1.0);
    let high = end(range.high, 1.0);
    let padding = (THINNEST - (high - low)).max(0.0) / 2.0;
    Interval::new(low - padding, high + padding)
}

/// A region of points. Where it has no end, the part around `near` is drawn.
pub fn region(region: &Region, near: &Vec3, world: &World) -> Triangles {
    let radii = |radius: Interval, near: f64| {
        let radius = drawn(radius, near);
        Interval::new(radius.low.max(0.0), radius.high)
    };
    match *region {
        Region::Box(ranges) if ranges.iter().all(|range| range.width() == 0.0) => {
            ball(2.0 * THINNEST).placed(&Vec3::from(ranges.map(|range| range.low)).into())
        }
        Region::Box(ranges) => cuboid([0, 1, 2].map(|axis| drawn(ranges[axis], near[axis]))),
        Region::Sphere { radius, sector } => shell(radii(radius, near.norm()), Interval::new(0.0, PI), sector),
        Region::Cylinder { radius, z, sector } => tube(radii(radius, near.xy().norm()), drawn(z, near.z), sector),
        Region::Cone { angle, z, sector } => cone(angle, z, sector, near),
        Region::Solid(ref shape) => solid(shape, world),
        Region::Hull(ref points) => hull(points),
        Region::Ellipsoids(ref sequence) => {
            let unit_ball = ball(1.0);
            let mut all = Triangles::default();
            for ellipsoid in sequence {
                all.add(&unit_ball, ellipsoid.radii, &isometry(&ellipsoid.pose));
            }
            all
        }
    }
}

fn cone(angles: Interval, z: Interval, sector: Interval, near: &Vec3) -> Triangles {
    let furthest = near.norm().max(z.clamp(0.0).abs()) + 2.0 * OPEN_END;
    let z = if z.width() == 0.0 { drawn(z, 0.0) } else { z };

    // Each ray from the tip crosses the heights in one piece, if at all.
    let mut strip = Vec::new();
    for angle in steps(angles) {
        let to_low = z.low / angle.cos();
        let to_high = z.high / angle.cos();
        let enters = to_low.min(to_high).max(0.0);
        let leaves = to_low.max(to_high).min(furthest);
        if enters <= leaves {
            strip.push([enters, leaves].map(|length| [length * angle.sin(), length * angle.cos()]));
        }
    }
    if strip.is_empty() { Triangles::default() } else { revolved(&strip, sector) }
}

fn hull(points: &[[f64; 3]]) -> Triangles {
    // A small octahedron at each point gives a flat hull some volume.
    let mut padded = Vec::new();
    for axis in 0..3 {
        for sign in [1.0, -1.0] {
            let offset = Vec3::ith(axis, sign) * THINNEST / 4.0;
            let moved = points.iter().map(|&point| Vec3::from(point) + offset);
            padded.extend(moved.map(|point| parry3d_f64::math::Vector::from_array(point.into())));
        }
    }

    let (corners, triangles) = parry3d_f64::transformation::try_convex_hull(&padded).unwrap_or_default();
    let mut hull = Triangles { vertices: Vec::new(), triangles };
    for corner in corners {
        hull.add_vertex(corner.to_array().into());
    }
    hull
}

#[cfg(test)]
mod tests {
    use super::*;

    /// It is right only for a closed surface whose triangles all face outwards.
    fn volume(solid: &Triangles) -> f64 {
        let corners = |triangle: &[u32; 3]| {
            triangle.map(|it| Vec3::from(solid.vertices[it as usize].map(f64::from)).add_scalar(0.3))
        };
        solid.triangles.iter().map(corners).map(|[a, b, c]| a.dot(&b.cross(&c)) / 6.0).sum()
    }

    #[test]
    fn each_shape_is_closed_and_has_its_volume() {
        let (range, all, quarter) = (Interval::new, Interval::ALL, Interval::new(1.0, 1.0 + FRAC_PI_2));
        let corners = vec![[0.0; 3], [3.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 1.0]];
        for (shape, expected) in [
            (Region::Box([range(0.0, 1.0), range(-1.0, 1.0), range(2.0, 5.0)]), 6.0),
            (Region::Sphere { radius: range(1.0, 2.0), sector: quarter }, 7.0 * PI / 3.0),
            (Region::Cylinder { radius: range(1.0, 2.0), z: range(0.0, 2.0), sector: quarter }, 1.5 * PI),
            (Region::Cone { angle: range(0.0, PI / 4.0), z: range(0.0, 0.2), sector: all }, 0.008 * PI / 3.0),
            (Region::Solid(Shape::Capsule { radius: 1.0, length: 2.0 }), 10.0 * PI / 3.0),
            (Region::Hull(corners), 1.0),
        ] {
            let found = volume(&region(&shape, &Vec3::zeros(), &World::default()));
            assert!((found / expected - 1.0).abs() < 0.02, "{shape:?}: {found} for {expected}");
        }
    }
}
