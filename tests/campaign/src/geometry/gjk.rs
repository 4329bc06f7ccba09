//! The distance between convex shapes, after Gilbert, Johnson and Keerthi (1988).

use super::{Convex, Pose, Vec3};

/// The search ends when its upper and lower bounds are this close.
const ACCURACY: f64 = 1e-8;
const MAX_ITERATIONS: usize = 100;

/// The distance between the surfaces, or 0 if the shapes overlap.
pub fn distance(a: &Convex, b: &Convex, a_from_b: Pose) -> f64 {
    let b_from_a = a_from_b.rotation.inverse();
    let support = |direction: Vec3| a.support(direction) - a_from_b * b.support(b_from_a * -direction);
    let rounding = a.rounding() + b.rounding();

    // The point of the Minkowski difference that is nearest to the origin so far, and the simplex that holds it.
    let mut nearest = Nearest::on(&[support(a_from_b.position)]);
    let mut lower_bound = 0.0_f64;

    for _ in 0..MAX_ITERATIONS {
        let upper_bound = nearest.point.norm();
        if upper_bound <= rounding + ACCURACY {
            return 0.0;
        }

        let vertex = support(-nearest.point);
        lower_bound = lower_bound.max(vertex.dot(nearest.point) / upper_bound);
        if upper_bound - lower_bound <= ACCURACY {
            break;
        }

        let next = match nearest.vertices[..nearest.count] {
            [p] => on_segment(vertex, p),
            [p, q] => on_triangle(vertex, p, q),
            [p, q, r] => {
                // Once a separating plane is known, only rounding could put the origin inside.
                if lower_bound == 0.0 && encloses_origin(vertex, p, q, r) {
                    return 0.0;
                }
                on_triangle(vertex, p, q).or_nearer(on_triangle(vertex, q, r)).or_nearer(on_triangle(vertex, r, p))
            }
            _ => unreachable!("a simplex has one to three vertices"),
        };
        if next.point.norm() >= upper_bound {
            break;
        }
        nearest = next;
    }
    (nearest.point.norm() - rounding).max(0.0)
}

struct Nearest {
    point: Vec3,
    vertices: [Vec3; 3],
    count: usize,
}

impl Nearest {
    fn on(simplex: &[Vec3]) -> Self {
        let mut vertices = [Vec3::ZERO; 3];
        vertices[..simplex.len()].copy_from_slice(simplex);
        Self { point: simplex[0], vertices, count: simplex.len() }
    }

    fn or_nearer(self, other: Self) -> Self {
        if other.point.dot(other.point) < self.point.dot(self.point) { other } else { self }
    }
}

fn on_segment(p: Vec3, q: Vec3) -> Nearest {
    let edge = q - p;
    let along = -p.dot(edge);
    if along <= 0.0 {
        Nearest::on(&[p])
    } else if along >= edge.dot(edge) {
        Nearest::on(&[q])
    } else {
        Nearest { point: p + edge * (along / edge.dot(edge)), ..Nearest::on(&[p, q]) }
    }
}

fn on_triangle(p: Vec3, q: Vec3, r: Vec3) -> Nearest {
    let normal = (q - p).cross(r - p);
    let inside_edge = |from: Vec3, to: Vec3| normal.dot(from.cross(to - from)) > 0.0;
    if inside_edge(p, q) && inside_edge(q, r) && inside_edge(r, p) {
        return Nearest { point: normal * (normal.dot(p) / normal.dot(normal)), ..Nearest::on(&[p, q, r]) };
    }
    on_segment(p, q).or_nearer(on_segment(q, r)).or_nearer(on_segment(r, p))
}

fn encloses_origin(p: Vec3, q: Vec3, r: Vec3, s: Vec3) -> bool {
    // The origin's barycentric coordinates, up to a common factor.
    let weights = [q.dot(r.cross(s)), -p.dot(r.cross(s)), p.dot(q.cross(s)), -p.dot(q.cross(r))];
    weights.iter().all(|&weight| weight > 0.0) || weights.iter().all(|&weight| weight < 0.0)
}
