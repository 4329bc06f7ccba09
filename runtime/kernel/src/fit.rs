//! Fits spheres to a solid.
//!
//! A mesh gets the balls of its medial axis, found by shrinking a ball that touches each surface sample (Ma, Bae and
//! Choi, 2012). A greedy set cover picks few of them, and a last pass grows these until every triangle lies in one.

use std::f64::consts::PI;

use taskc_kinematics::{Ball, Convex, Solid, TriangleTree, Vec3};

/// The solid fills the ball of radius `inner`. If that is negative, it comes within `-inner` of the centre.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sphere {
    pub centre: Vec3,
    pub outer: f64,
    pub inner: f64,
}

/// The most spheres for a primitive.
const MOST_CELLS: f64 = 36.0;
/// A capsule or a long cylinder gets this many spheres for each diameter of its length.
const SPHERES_PER_DIAMETER: f64 = 2.5;
/// A cylinder that is no longer than this share of its diameter is a disc, which spheres on its axis would fit badly.
const DISC_ASPECT: f64 = 0.6;
/// A grid that has too many cells tries ones that are larger by this factor.
const CELL_GROWTH: f64 = 1.1;

const MOST_MESH_SPHERES: usize = 48;
const SURFACE_SAMPLES: usize = 1024;
/// So many of the samples get a medial ball.
const CANDIDATES: usize = 256;
/// How far the spheres may stand out from a mesh, as a share of its radius, unless that takes too many.
const SLACK: f64 = 0.07;
/// In metres, so that the slack of a mesh without size can still grow.
const LEAST_SLACK: f64 = 1e-6;
/// The slack grows by this factor while it takes too many spheres.
const SLACK_GROWTH: f64 = 1.25;
/// A ball counts as empty once no sample lies within this share of its radius.
const NEARLY_EMPTY: f64 = 0.95;
/// A ball with this share of its first radius has not shrunk. It is just under [`NEARLY_EMPTY`].
const UNSHRUNK: f64 = 0.94;
/// The winding number is 1 inside a closed surface and 0 outside. Above this, a point counts as inside.
const INSIDE_WINDING: f64 = 0.7;
/// The steps of the R2 low-discrepancy sequence: the reciprocals of the plastic number and of its square.
const R2_STEPS: [f64; 2] = [0.754_877_666, 0.569_840_291];
/// Sets of points are kept as bits, in words of this size.
const WORD: usize = u64::BITS as usize;

/// Spheres that cover the solid's surface.
pub(crate) fn spheres(solid: &Solid) -> Vec<Sphere> {
    match solid {
        Solid::Convex(convex) => convex_spheres(convex),
        Solid::Mesh(mesh) => mesh_spheres(mesh, solid.ball().radius),
    }
}

fn convex_spheres(convex: &Convex) -> Vec<Sphere> {
    match *convex {
        Convex::Rounded { radius, .. } if convex.is_sphere() => vec![sphere_in(convex, Vec3::zeros(), radius)],
        // A capsule has a sphere at each end of each slice, so that its caps are covered too.
        Convex::Rounded { half, radius } if radius > 0.0 => {
            let (count, step) = slices(radius, half.z);
            let centre = |index: usize| Vec3::z() * (index as f64 * step - half.z);
            (0..=count).map(|index| sphere_in(convex, centre(index), radius.hypot(step / 2.0))).collect()
        }
        // A long cylinder has one in the middle of each slice.
        Convex::Cylinder { radius, half_length } if half_length > DISC_ASPECT * radius => {
            let (count, step) = slices(radius, half_length);
            let first = Vec3::z() * (0.5 * step - half_length);
            let centre = |index: usize| first + Vec3::z() * (index as f64 * step);
            (0..count).map(|index| sphere_in(convex, centre(index), radius.hypot(step / 2.0))).collect()
        }
        _ => grid_spheres(convex),
    }
}

fn sphere_in(convex: &Convex, centre: Vec3, outer: f64) -> Sphere {
    Sphere { centre, outer, inner: -convex.point_gap(&centre).0 }
}

/// How many slices a round solid is cut into along its axis, and how long each is.
fn slices(radius: f64, half_length: f64) -> (usize, f64) {
    let count = (SPHERES_PER_DIAMETER * half_length / radius).ceil().clamp(1.0, MOST_CELLS);
    (count as usize, 2.0 * half_length / count)
}

/// One around each cell of a grid over the solid's box, unless it misses the solid.
fn grid_spheres(convex: &Convex) -> Vec<Sphere> {
    let size = 2.0 * convex.half_extents();
    let counts_for = |cell_side: f64| size.map(|side| (side / cell_side).round().max(1.0));

    // Cubes as thick as the solid, but at least two along its length.
    let mut cell_side = size.min().min(size.max() / 2.0).max(size.max() / MOST_CELLS);
    while counts_for(cell_side).product() > MOST_CELLS {
        cell_side *= CELL_GROWTH;
    }
    let counts = counts_for(cell_side);
    let cell = size.component_div(&counts);

    let around_cell = |index: usize| {
        let index = index as f64;
        let x = index % counts.x;
        let y = (index / counts.x).floor() % counts.y;
        let z = (index / counts.x / counts.y).floor();
        let centre = Vec3::new(x, y, z).add_scalar(0.5).component_mul(&cell) - size / 2.0;
        sphere_in(convex, centre, cell.norm() / 2.0)
    };
    (0..counts.product() as usize).map(around_cell).filter(|sphere| -sphere.inner < sphere.outer).collect()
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
        // Its sign tells whether the faces are wound outwards.
        let volume: f64 = triangles().map(|corners| area_vector(&corners).dot(&(corners[0] - mesh.vertices[0]))).sum();

        let mut points = Vec::new();
        let mut normals = Vec::new();
        let mut unsampled_area = 0.5 * area_each;
        for corners @ [a, b, c] in triangles() {
            let area = area_vector(&corners);
            unsampled_area += area.norm();
            while unsampled_area > area_each && points.len() < SURFACE_SAMPLES {
                unsampled_area -= area_each;

                // A point of the unit square, folded into the triangle.
                let [mut u, mut v] = R2_STEPS.map(|step| (0.5 + step * points.len() as f64).fract());
                if u + v > 1.0 {
                    u = 1.0 - u;
                    v = 1.0 - v;
                }
                points.push(a + (b - a) * u + (c - a) * v);
                normals.push(area.normalize() * volume.signum());
            }
        }
        Self { points, normals, area_each }
    }

    /// The nearest sample, and its distance.
    fn nearest(&self, centre: &Vec3) -> (Vec3, f64) {
        let mut nearest = 0;
        let mut least_squared = f64::INFINITY;
        for (index, point) in self.points.iter().enumerate() {
            let squared = (point - centre).norm_squared();
            if squared < least_squared {
                nearest = index;
                least_squared = squared;
            }
        }
        (self.points[nearest], least_squared.sqrt())
    }

    /// The largest empty ball that touches sample `index` from behind.
    fn medial_ball(&self, index: usize, largest: f64) -> Ball {
        let point = self.points[index];
        let normal = self.normals[index];

        let mut radius = largest;
        loop {
            let centre = point - normal * radius;
            let (other, distance) = self.nearest(&centre);
            if distance >= NEARLY_EMPTY * radius {
                return Ball { centre, radius: distance };
            }
            // The ball that still touches `point`, and passes through `other`.
            radius = (point - other).norm_squared() / (2.0 * normal.dot(&(point - other)));
        }
    }

    /// How much of a ball that holds no sample is surely solid, by the generalised winding number of its centre.
    fn inner_radius(&self, empty: &Ball) -> f64 {
        let centre = &empty.centre;
        let flux = |(point, normal): (&Vec3, &Vec3)| normal.dot(&(point - centre)) / (point - centre).norm().powi(3);
        let winding = self.points.iter().zip(&self.normals).map(flux).sum::<f64>() * self.area_each / (4.0 * PI);

        // Between the samples, the surface may dip into the ball.
        let spacing = self.area_each.sqrt();
        if winding > INSIDE_WINDING && empty.radius > spacing { empty.radius - spacing } else { -empty.radius }
    }
}

/// A sphere whose outer radius is still growing.
struct Growing {
    sphere: Sphere,
    /// The outer radius that it should stay under.
    allowed: f64,
}

/// `radius` is that of a ball around the mesh.
fn mesh_spheres(mesh: &TriangleTree, radius: f64) -> Vec<Sphere> {
    let surface = Surface::new(mesh);
    let candidates = (0..surface.points.len()).step_by(SURFACE_SAMPLES / CANDIDATES);
    let mut balls: Vec<Ball> = candidates.map(|index| surface.medial_ball(index, radius)).collect();
    // A ball behind an open surface never shrinks.
    balls.retain(|ball| ball.radius < UNSHRUNK * radius || surface.inner_radius(ball) > 0.0);

    // Samples seldom fall on a sharp corner, so some vertices must be covered too.
    let mut targets = surface.points.clone();
    targets.extend(mesh.vertices.iter().step_by(mesh.vertices.len().div_ceil(SURFACE_SAMPLES / 2)));

    let mut slack = (SLACK * radius).max(LEAST_SLACK);
    let chosen = loop {
        match greedy_cover(&balls, &targets, slack) {
            Some(chosen) => break chosen,
            None => slack *= SLACK_GROWTH,
        }
    };

    let growing = |ball: &Ball| {
        let inner = if ball.radius > 0.0 { surface.inner_radius(ball) } else { 0.0 };
        Growing { sphere: Sphere { centre: ball.centre, outer: 0.0, inner }, allowed: ball.radius + slack }
    };
    enclose(mesh, chosen.iter().map(growing).collect(), slack)
}

/// Balls that, grown by `slack`, hold all `targets`; `None` if it takes too many.
fn greedy_cover(balls: &[Ball], targets: &[Vec3], slack: f64) -> Option<Vec<Ball>> {
    let held_by = |ball: &Ball| -> Vec<u64> {
        let inside = |point: &Vec3| u64::from((point - ball.centre).norm_squared() <= (ball.radius + slack).powi(2));
        targets
            .chunks(WORD)
            .map(|points| points.iter().rev().fold(0, |bits, point| bits << 1 | inside(point)))
            .collect()
    };
    let sets: Vec<Vec<u64>> = balls.iter().map(held_by).collect();
    let mut uncovered: Vec<u64> = targets.chunks(WORD).map(|points| u64::MAX >> (WORD - points.len())).collect();

    let mut chosen = Vec::new();
    while let Some(word) = uncovered.iter().position(|&bits| bits != 0) {
        if chosen.len() == MOST_MESH_SPHERES {
            return None;
        }

        let gain = |set: &[u64]| set.iter().zip(&uncovered).map(|(held, open)| (held & open).count_ones()).sum::<u32>();
        let ball = match sets.iter().map(|set| gain(set)).zip(balls).max_by_key(|(gain, _)| *gain) {
            Some((gain, ball)) if gain > 0 => *ball,
            // A target that no ball reaches gets one of its own.
            _ => Ball { centre: targets[WORD * word + uncovered[word].trailing_zeros() as usize], radius: 0.0 },
        };

        for (open, held) in uncovered.iter_mut().zip(held_by(&ball)) {
            *open &= !held;
        }
        chosen.push(ball);
    }
    Some(chosen)
}

/// Grows the spheres until every piece of every triangle lies in one.
fn enclose(mesh: &TriangleTree, mut spheres: Vec<Growing>, slack: f64) -> Vec<Sphere> {
    let radius_needed = |sphere: &Sphere, corners: &[Vec3; 3]| {
        corners.iter().map(|corner| (corner - sphere.centre).norm_squared()).fold(0.0, f64::max).sqrt()
    };
    let mut pieces = Vec::new();
    // Successive pieces mostly lie in the same sphere, so the one that grew last is tried first.
    let mut last = 0;

    for triangle in 0..mesh.triangles.len() {
        pieces.push(mesh.corners(triangle));
        while let Some(mut corners) = pieces.pop() {
            if radius_needed(&spheres[last].sphere, &corners) <= spheres[last].sphere.outer {
                continue;
            }
            let excesses = spheres.iter().map(|growing| radius_needed(&growing.sphere, &corners) - growing.allowed);
            let (best, excess) = excesses.enumerate().min_by(|(_, a), (_, b)| a.total_cmp(b)).unwrap_or_default();

            // A piece that fits no sphere is halved across its longest side, until it is small.
            let side = |index: usize| (corners[index] - corners[(index + 1) % 3]).norm();
            let longest = (0..3).max_by(|&a, &b| side(a).total_cmp(&side(b))).unwrap_or_default();
            if excess > 0.0 && side(longest) > slack {
                corners.rotate_left(longest);
                let [a, b, c] = corners;
                let middle = (a + b) / 2.0;
                pieces.extend([[a, middle, c], [middle, b, c]]);
                continue;
            }

            // One that is far from all gets a sphere of its own.
            last = best;
            if excess > slack {
                last = spheres.len();
                let sphere = Sphere { centre: corners[0], outer: 0.0, inner: 0.0 };
                spheres.push(Growing { sphere, allowed: 2.0 * slack });
            }
            let sphere = &mut spheres[last].sphere;
            sphere.outer = sphere.outer.max(radius_needed(sphere, &corners));
        }
    }

    spheres.into_iter().map(|growing| growing.sphere).filter(|sphere| sphere.outer >= sphere.inner).collect()
}
