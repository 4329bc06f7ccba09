//! Fits spheres to a solid.
//!
//! A mesh gets the balls of its medial axis, found by shrinking a ball that touches each surface sample (Ma, Bae and
//! Choi, 2012). A greedy set cover picks few of them, and a last pass grows these until every triangle lies in one.

use std::f64::consts::PI;

use taskc_kinematics::{Convex, Solid, TriangleTree, Vec3};

/// The solid fills the ball of radius `inner`. If that is negative, it comes within `-inner` of the centre.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sphere {
    pub centre: Vec3,
    pub outer: f64,
    pub inner: f64,
}

const MOST_CELLS: f64 = 36.0;
const MOST_MESH_SPHERES: usize = 48;
const SURFACE_SAMPLES: usize = 1024;
const CANDIDATES: usize = 256;
/// How far the spheres may stand out from a mesh, as a share of its radius, unless that takes too many.
const SLACK: f64 = 0.07;

/// Spheres that cover the solid's surface.
pub(crate) fn spheres(solid: &Solid) -> Vec<Sphere> {
    match solid {
        Solid::Convex(convex) => convex_spheres(convex),
        Solid::Mesh(mesh) => mesh_spheres(mesh, solid.ball().radius),
    }
}

fn convex_spheres(convex: &Convex) -> Vec<Sphere> {
    let sphere = |centre: Vec3, outer: f64| Sphere { centre, outer, inner: -convex.point_gap(&centre).0 };
    let along_z = |radius: f64, half_length: f64| {
        let count = (2.5 * half_length / radius).ceil().clamp(1.0, MOST_CELLS);
        let step = 2.0 * half_length / count;
        let centre = |index: usize| Vec3::z() * ((index as f64 + 0.5) * step - half_length);
        (centre(0), step, count as usize)
    };
    match *convex {
        Convex::Rounded { radius, .. } if convex.is_sphere() => vec![sphere(Vec3::zeros(), radius)],
        Convex::Rounded { half, radius } if radius > 0.0 => {
            let (_, step, count) = along_z(radius, half.z);
            (0..=count).map(|i| sphere(Vec3::z() * (i as f64 * step - half.z), radius.hypot(step / 2.0))).collect()
        }
        Convex::Cylinder { radius, half_length } if half_length > 0.6 * radius => {
            let (first, step, count) = along_z(radius, half_length);
            (0..count).map(|i| sphere(first + Vec3::z() * (i as f64 * step), radius.hypot(step / 2.0))).collect()
        }
        _ => {
            let size = 2.0 * convex.half_extents();
            let counts_for = |cell: f64| size.map(|side| (side / cell).round().max(1.0));
            let mut cell = size.min().min(size.max() / 2.0).max(size.max() / MOST_CELLS);
            while counts_for(cell).product() > MOST_CELLS {
                cell *= 1.1;
            }
            let (counts, cell) = (counts_for(cell), size.component_div(&counts_for(cell)));
            let in_cell = |index: usize| {
                let index = index as f64;
                let at = Vec3::new(
                    index % counts.x,
                    (index / counts.x).floor() % counts.y,
                    (index / counts.x / counts.y).floor(),
                );
                sphere(at.add_scalar(0.5).component_mul(&cell) - size / 2.0, cell.norm() / 2.0)
            };
            (0..counts.product() as usize).map(in_cell).filter(|sphere| -sphere.inner < sphere.outer).collect()
        }
    }
}

/// Points spread evenly over a mesh, with normals.
struct Surface {
    points: Vec<Vec3>,
    normals: Vec<Vec3>,
    area_each: f64,
}

impl Surface {
    fn new(mesh: &TriangleTree) -> Self {
        let triangles = || (0..mesh.triangles.len()).map(|triangle| mesh.corners(triangle));
        let area_vector = |[a, b, c]: &[Vec3; 3]| (b - a).cross(&(c - a)) / 2.0;
        let area_each = triangles().map(|corners| area_vector(&corners).norm()).sum::<f64>() / SURFACE_SAMPLES as f64;
        let volume: f64 = triangles().map(|corners| area_vector(&corners).dot(&(corners[0] - mesh.vertices[0]))).sum();
        let (mut points, mut normals, mut owed) = (Vec::new(), Vec::new(), 0.5 * area_each);
        for corners @ [a, b, c] in triangles() {
            let area = area_vector(&corners);
            owed += area.norm();
            while owed > area_each && points.len() < SURFACE_SAMPLES {
                owed -= area_each;
                // A low-discrepancy sequence, folded into the triangle.
                let [u, v] = [0.754_877_666, 0.569_840_291].map(|step| (0.5 + step * points.len() as f64).fract());
                let (u, v) = if u + v > 1.0 { (1.0 - u, 1.0 - v) } else { (u, v) };
                points.push(a + (b - a) * u + (c - a) * v);
                normals.push(area.normalize() * volume.signum());
            }
        }
        Self { points, normals, area_each }
    }

    fn nearest(&self, centre: &Vec3) -> (Vec3, f64) {
        let mut best = (0, f64::INFINITY);
        for (index, point) in self.points.iter().enumerate() {
            let squared = (point - centre).norm_squared();
            if squared < best.1 {
                best = (index, squared);
            }
        }
        (self.points[best.0], best.1.sqrt())
    }

    /// The centre and radius of the largest empty ball that touches sample `index` from behind.
    fn medial_ball(&self, index: usize, largest: f64) -> (Vec3, f64) {
        let (point, normal, mut radius) = (self.points[index], self.normals[index], largest);
        loop {
            let centre = point - normal * radius;
            let (other, distance) = self.nearest(&centre);
            if distance >= 0.95 * radius {
                return (centre, distance);
            }
            radius = (point - other).norm_squared() / (2.0 * normal.dot(&(point - other)));
        }
    }

    /// How much of the ball at `centre` that holds no sample is surely solid.
    fn inner_radius(&self, centre: &Vec3, empty: f64) -> f64 {
        let flux = |(point, normal): (&Vec3, &Vec3)| normal.dot(&(point - centre)) / (point - centre).norm().powi(3);
        let winding = self.points.iter().zip(&self.normals).map(flux).sum::<f64>() * self.area_each / (4.0 * PI);
        let unseen = self.area_each.sqrt();
        if winding > 0.7 && empty > unseen { empty - unseen } else { -empty }
    }
}

fn mesh_spheres(mesh: &TriangleTree, radius: f64) -> Vec<Sphere> {
    let surface = Surface::new(mesh);
    let candidates = (0..surface.points.len()).step_by(SURFACE_SAMPLES / CANDIDATES);
    let mut balls: Vec<(Vec3, f64)> = candidates.map(|index| surface.medial_ball(index, radius)).collect();
    // A ball behind an open surface never shrinks.
    balls.retain(|ball| ball.1 < 0.94 * radius || surface.inner_radius(&ball.0, ball.1) > 0.0);
    let mut targets = surface.points.clone();
    targets.extend(mesh.vertices.iter().step_by(mesh.vertices.len().div_ceil(SURFACE_SAMPLES / 2)));
    let mut slack = (SLACK * radius).max(1e-6);
    let chosen = loop {
        match choose(&balls, &targets, slack) {
            Some(chosen) => break chosen,
            None => slack *= 1.25,
        }
    };
    let sphere = |&(centre, empty): &(Vec3, f64)| {
        let inner = if empty > 0.0 { surface.inner_radius(&centre, empty) } else { 0.0 };
        (Sphere { centre, outer: 0.0, inner }, empty + slack)
    };
    enclose(mesh, chosen.iter().map(sphere).collect(), slack)
}

/// Balls that, grown by `slack`, hold all `targets`; `None` if it takes too many.
fn choose(balls: &[(Vec3, f64)], targets: &[Vec3], slack: f64) -> Option<Vec<(Vec3, f64)>> {
    let held_by = |&(centre, radius): &(Vec3, f64)| -> Vec<u64> {
        let inside = |point: &Vec3| u64::from((point - centre).norm_squared() <= (radius + slack).powi(2));
        targets.chunks(64).map(|points| points.iter().rev().fold(0, |bits, point| bits << 1 | inside(point))).collect()
    };
    let sets: Vec<Vec<u64>> = balls.iter().map(held_by).collect();
    let mut open: Vec<u64> = targets.chunks(64).map(|points| u64::MAX >> (64 - points.len())).collect();
    let mut chosen = Vec::new();
    while let Some(word) = open.iter().position(|&bits| bits != 0) {
        if chosen.len() == MOST_MESH_SPHERES {
            return None;
        }
        let gain = |set: &[u64]| set.iter().zip(&open).map(|(held, open)| (held & open).count_ones()).sum::<u32>();
        let best =
            sets.iter().map(|set| gain(set)).zip(balls).max_by_key(|(gain, _)| *gain).filter(|(gain, _)| *gain > 0);
        let ball = best.map_or((targets[64 * word + open[word].trailing_zeros() as usize], 0.0), |(_, ball)| *ball);
        open.iter_mut().zip(held_by(&ball)).for_each(|(open, held)| *open &= !held);
        chosen.push(ball);
    }
    Some(chosen)
}

/// Grows the spheres, each with the radius it should stay under, until every piece of every triangle lies in one.
fn enclose(mesh: &TriangleTree, mut spheres: Vec<(Sphere, f64)>, slack: f64) -> Vec<Sphere> {
    let reach = |sphere: &Sphere, corners: &[Vec3; 3]| {
        corners.iter().map(|c| (c - sphere.centre).norm_squared()).fold(0.0, f64::max).sqrt()
    };
    let (mut pieces, mut last) = (Vec::new(), 0);
    for triangle in 0..mesh.triangles.len() {
        pieces.push(mesh.corners(triangle));
        while let Some(mut corners) = pieces.pop() {
            if reach(&spheres[last].0, &corners) <= spheres[last].0.outer {
                continue;
            }
            let excesses = spheres.iter().map(|(sphere, allowed)| reach(sphere, &corners) - allowed).enumerate();
            let (best, excess) = excesses.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
            let side = |index: usize| (corners[index] - corners[(index + 1) % 3]).norm();
            let longest = (0..3).max_by(|&a, &b| side(a).total_cmp(&side(b))).unwrap_or_default();
            if excess > 0.0 && side(longest) > slack {
                corners.rotate_left(longest);
                let [a, b, c] = corners;
                pieces.extend([[a, (a + b) / 2.0, c], [(a + b) / 2.0, b, c]]);
                continue;
            }
            last = best;
            if excess > slack {
                last = spheres.len();
                spheres.push((Sphere { centre: corners[0], outer: 0.0, inner: 0.0 }, 2.0 * slack));
            }
            let sphere = &mut spheres[last].0;
            sphere.outer = sphere.outer.max(reach(sphere, &corners));
        }
    }
    spheres.into_iter().map(|(sphere, _)| sphere).filter(|sphere| sphere.outer >= sphere.inner).collect()
}
