//! Grasp quality: the radius of the largest ball of wrenches that the contacts resist (Ferrari and Canny, 1992).
//!
//! The normal forces sum to one. Torques are about the object's centre, divided by its radius. Contacts are soft: they
//! resist a twist about their normal too, or no two-fingered grasp would count.

use std::f64::consts::TAU;

use nalgebra::{Matrix6, Vector6};
use rand::SeedableRng;
use taskc_ir::{Body, Interval, ObjectId, Owner, World};
use taskc_kinematics::{Ball, Vec3, perpendiculars};

use crate::feature::Bodies;
use crate::{Rng, State, uniform};

pub const FRICTION: f64 = 0.5;
const CONE_EDGES: usize = 8;
/// The radius of a contact's patch, in metres.
const PATCH: f64 = 0.005;
/// A link within this many metres touches: pads give way.
pub const TOUCH: f64 = 0.001;
/// Friction cones put many wrenches on one facet. A shake this small, far below any tolerance, parts them.
const JITTER: f64 = 1e-7;
/// A facet is one of the hull's if no wrench lies further beyond it than this.
const ON_FACET: f64 = 1e-6;

/// The object's body, and the links that may grasp it.
pub(crate) fn bodies(world: &World, object: ObjectId) -> Bodies {
    let such =
        |wanted: &dyn Fn(&Body) -> bool| (0..world.bodies.len()).filter(|&body| wanted(&world.bodies[body])).collect();
    Bodies([
        such(&|body| body.frame == world.objects[object].frame),
        such(&|body| matches!(body.owner, Owner::Robot(_))),
    ])
}

pub(crate) fn quality(state: &State, object: ObjectId) -> f64 {
    let geometry = state.context.geometry;
    let mut ball = None;
    let mut contacts = Vec::new();
    for pair in bodies(geometry.world, object).pairs() {
        let (held, link, pose) = geometry.pair(state.context.tree, state.poses(), pair);
        ball = Some(held.ball);
        contacts.extend(held.proximities(link, &pose, TOUCH).iter().map(|contact| (contact.point, contact.normal)));
    }
    ball.map_or(0.0, |ball| quality_of(&contacts, ball))
}

/// Each contact is a point and the object's outward normal there.
pub fn quality_of(contacts: &[(Vec3, Vec3)], Ball { centre, radius }: Ball) -> f64 {
    let of_contact =
        |(point, normal): &(Vec3, Vec3)| contact_wrenches((point - centre) / radius, -normal, PATCH / radius);
    inscribed_radius(contacts.iter().flat_map(of_contact).collect())
}

/// The edges of a linearised friction cone, and a twist each way about its normal.
pub(crate) fn contact_wrenches(arm: Vec3, inward: Vec3, patch: f64) -> impl Iterator<Item = Vector6<f64>> {
    let [x, y] = perpendiculars(&inward);
    let edge = move |index: usize| {
        let (sin, cos) = (TAU * index as f64 / CONE_EDGES as f64).sin_cos();
        (inward + (x * cos + y * sin) * FRICTION, Vec3::zeros())
    };
    let twists = [1.0, -1.0].map(|sense| (inward, inward * (sense * FRICTION * patch)));
    (0..CONE_EDGES)
        .map(edge)
        .chain(twists)
        .map(move |(force, twist)| Vector6::from_iterator(force.iter().chain(&(arm.cross(&force) + twist)).copied()))
}

struct Facet {
    /// In increasing order.
    corners: [usize; 6],
    normal: Vector6<f64>,
    offset: f64,
}

impl Facet {
    /// `inside` is a point within the polytope.
    fn new(mut corners: [usize; 6], points: &[Vector6<f64>], inside: &Vector6<f64>) -> Option<Self> {
        corners.sort_unstable();
        let from_inside = Matrix6::from_rows(&corners.map(|corner| (points[corner] - inside).transpose()));
        let plane = from_inside.lu().solve(&Vector6::repeat(1.0))?;
        Some(Self { corners, normal: plane.normalize(), offset: (1.0 + plane.dot(inside)) / plane.norm() })
    }
}

/// The distance from the origin to the boundary of the points' convex hull; 0 if it is not inside.
///
/// This is the expanding polytope algorithm in six dimensions: a polytope inside the hull grows at its facet nearest
/// the origin until that facet is one of the hull's.
pub(crate) fn inscribed_radius(mut points: Vec<Vector6<f64>>) -> f64 {
    let mut rng = Rng::seed_from_u64(0);
    for value in points.iter_mut().flat_map(|point| point.iter_mut()) {
        *value += uniform(&mut rng, Interval::new(-JITTER, JITTER));
    }

    let Some(simplex) = widest_simplex(&points) else { return 0.0 };
    let inside = simplex.iter().map(|&corner| points[corner]).sum::<Vector6<f64>>() / 7.0;
    let mut facets: Vec<_> =
        (0..7).filter_map(|skipped| Facet::new(without(&simplex, skipped), &points, &inside)).collect();

    for _ in 0..points.len() {
        let Some(nearest) = facets.iter().min_by(|a, b| a.offset.total_cmp(&b.offset)) else { break };
        let heights = points.iter().map(|point| point.dot(&nearest.normal)).enumerate();
        let (furthest, height) = heights.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        if height <= nearest.offset.max(0.0) + ON_FACET {
            return nearest.offset.max(0.0);
        }

        // The facets that the new point sees go. It is joined to their horizon: the ridges that only one of them has.
        let seen = facets.extract_if(.., |facet| facet.normal.dot(&points[furthest]) > facet.offset);
        let mut ridges: Vec<[usize; 5]> =
            seen.flat_map(|facet| (0..6).map(move |skipped| without(&facet.corners, skipped))).collect();
        ridges.sort_unstable();
        for same in ridges.chunk_by(|a, b| a == b) {
            if let &[[a, b, c, d, e]] = same {
                facets.extend(Facet::new([a, b, c, d, e, furthest], &points, &inside));
            }
        }
    }
    0.0
}

fn without<const N: usize>(all: &[usize], skipped: usize) -> [usize; N] {
    std::array::from_fn(|index| all[index + usize::from(index >= skipped)])
}

/// Seven points that span all six dimensions, if there are such. Each is the furthest from the span of those before.
fn widest_simplex(points: &[Vector6<f64>]) -> Option<[usize; 7]> {
    let first = *points.first()?;
    let mut rests: Vec<_> = points.iter().map(|point| point - first).collect();
    let mut simplex = [0; 7];
    for corner in &mut simplex[1..] {
        *corner = (0..rests.len()).max_by(|&a, &b| rests[a].norm_squared().total_cmp(&rests[b].norm_squared()))?;
        let axis = rests[*corner].try_normalize(1e-5)?;
        for rest in &mut rests {
            *rest -= axis * rest.dot(&axis);
        }
    }
    Some(simplex)
}
