//! Regions that are known by their signed distance: solids, convex hulls and sequences of ellipsoids.

use std::sync::Arc;

use parry3d_f64::math::{Pose, Vector};
use parry3d_f64::query::gjk::{self, ConstantOrigin, CsoPoint, GJKResult, VoronoiSimplex};
use parry3d_f64::shape::SupportMap;
use parry3d_f64::utils::point_cloud_support_point;
use taskc_ir::{Shape, World};
use taskc_kinematics::{Iso, Solid, Vec3, isometry, unapply};

#[derive(Clone, Debug)]
pub(super) enum Volume {
    Solid(Arc<Solid>),
    Hull(Arc<Hull>),
    /// Poses and radii, spread evenly over an arc and blended in between.
    Ellipsoids(Arc<[(Iso, Vec3)]>),
}

#[derive(Debug)]
pub(super) struct Hull {
    points: Vec<Vector>,
    /// Outward normals and offsets. A flat hull may have none.
    faces: Vec<(Vector, f64)>,
}

impl SupportMap for Hull {
    fn local_support_point(&self, direction: Vector) -> Vector {
        point_cloud_support_point(direction, &self.points)
    }
}

impl Hull {
    fn point_gap(&self, point: Vector) -> (f64, Vector) {
        let pose = Pose::from_translation(point);
        let mut simplex = VoronoiSimplex::new();
        simplex.reset(CsoPoint::from_shapes(&pose, self, &ConstantOrigin, Vector::X));
        if let GJKResult::ClosestPoints(nearest, ..) =
            gjk::closest_points(&pose, self, &ConstantOrigin, f64::MAX, true, &mut simplex)
            && let Some(normal) = (point - nearest).try_normalize()
        {
            return ((point - nearest).length(), normal);
        }

        // GJK finds nothing for a point inside, which is as deep as its nearest face.
        let heights = self.faces.iter().map(|&(normal, offset)| (normal.dot(point) - offset, normal));
        heights.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, Vector::Z))
    }
}

impl Volume {
    pub fn solid(shape: &Shape, world: &World) -> Self {
        Self::Solid(Arc::new(Solid::new(shape, world)))
    }

    pub fn hull(points: Vec<Vec3>) -> Self {
        let points: Vec<Vector> = points.iter().map(|point| Vector::from_array((*point).into())).collect();
        let (corners, triangles) = parry3d_f64::transformation::try_convex_hull(&points).unwrap_or_default();
        let face = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|corner| corners[corner as usize]);
            let normal = (b - a).cross(c - a).try_normalize()?;
            Some((normal, normal.dot(point_cloud_support_point(normal, &points))))
        };
        let faces = triangles.iter().filter_map(face).collect();
        Self::Hull(Arc::new(Hull { points, faces }))
    }

    pub fn ellipsoids(sequence: &[taskc_ir::Ellipsoid]) -> Self {
        Self::Ellipsoids(sequence.iter().map(|ellipsoid| (isometry(&ellipsoid.pose), ellipsoid.radii.into())).collect())
    }

    pub fn is_convex(&self) -> bool {
        !matches!(self, Self::Solid(solid) if matches!(**solid, Solid::Mesh(_)))
    }

    /// The signed distance, whose size inside an ellipsoid is a lower bound, and the direction in which it grows.
    pub fn point_gap(&self, point: &Vec3, progress: f64) -> (f64, Vec3) {
        match self {
            Self::Solid(solid) => solid.point_gap(point),
            Self::Hull(hull) => {
                let (gap, normal) = hull.point_gap(Vector::from_array((*point).into()));
                (gap, normal.to_array().into())
            }
            Self::Ellipsoids(sequence) => {
                let (pose, radii) = blend(sequence, progress);
                let (gap, normal) = ellipsoid_gap(&radii, &unapply(&pose, point));
                (gap, pose.rotation * normal)
            }
        }
    }

    pub fn extent(&self, progress: f64) -> [Vec3; 2] {
        match self {
            Self::Solid(solid) => solid.extent(),
            Self::Hull(hull) => [Vector::min, Vector::max]
                .map(|pick| hull.points.iter().copied().reduce(pick).unwrap_or_default().to_array().into()),
            Self::Ellipsoids(sequence) => {
                let (pose, radii) = blend(sequence, progress);
                let half = Vec3::from_fn(|axis, _| {
                    pose.rotation.inverse_transform_vector(&Vec3::ith(axis, 1.0)).component_mul(&radii).norm()
                });
                [pose.translation.vector - half, pose.translation.vector + half]
            }
        }
    }

    /// No point of it ever lies further from the origin than this.
    pub fn furthest(&self) -> f64 {
        match self {
            Self::Ellipsoids(sequence) => {
                sequence.iter().map(|(pose, radii)| pose.translation.vector.norm() + radii.max()).fold(0.0, f64::max)
            }
            Self::Solid(_) | Self::Hull(_) => {
                let [low, high] = self.extent(0.0);
                low.abs().sup(&high.abs()).norm()
            }
        }
    }

    /// About its least width.
    pub fn thinnest(&self) -> f64 {
        match self {
            Self::Ellipsoids(sequence) => sequence.iter().map(|(_, radii)| 2.0 * radii.min()).fold(f64::MAX, f64::min),
            _ => (self.extent(0.0)[1] - self.extent(0.0)[0]).min(),
        }
    }

    /// How fast its surface may move, for each unit of progress.
    pub fn drift(&self) -> f64 {
        let Self::Ellipsoids(sequence) = self else { return 0.0 };
        let step = |pair: &[(Iso, Vec3)]| {
            let (from, before) = pair[0];
            let (to, after) = pair[1];
            let turn = from.rotation.angle_to(&to.rotation) * before.max().max(after.max());
            (to.translation.vector - from.translation.vector).norm() + turn + (after - before).amax()
        };
        sequence.windows(2).map(step).fold(0.0, f64::max) * (sequence.len() - 1) as f64
    }
}

fn blend(sequence: &[(Iso, Vec3)], progress: f64) -> (Iso, Vec3) {
    let along = progress.clamp(0.0, 1.0) * (sequence.len() - 1) as f64;
    let (from, from_radii) = sequence[along.floor() as usize];
    let (to, to_radii) = sequence[along.ceil() as usize];
    let share = along.fract();

    let rotation = from.rotation * (from.rotation.inverse() * to.rotation).powf(share);
    let centre = from.translation.vector.lerp(&to.translation.vector, share);
    (Iso::from_parts(centre.into(), rotation), from_radii.lerp(&to_radii, share))
}

fn ellipsoid_gap(radii: &Vec3, point: &Vec3) -> (f64, Vec3) {
    const MOST_NEWTON_STEPS: usize = 100;
    let squares = radii.component_mul(radii);
    let level = point.component_div(radii).norm();
    if level <= 1.0 {
        let normal = point.component_div(&squares).try_normalize(1e-150).unwrap_or(Vec3::ith(radii.imin(), 1.0));
        return ((level - 1.0) * radii.min(), normal);
    }

    // The nearest point is `point * r^2 / (r^2 + t)` for the t that puts it on the surface. Newton's method
    // approaches that t from below.
    let mut t = 0.0;
    for _ in 0..MOST_NEWTON_STEPS {
        let terms = point.component_mul(radii).component_div(&squares.add_scalar(t)).map(|term| term * term);
        let step =
            (terms.sum() - terms.sum().sqrt()) * terms.sum().sqrt() / terms.component_div(&squares.add_scalar(t)).sum();
        t += step;
        if step <= 1e-14 * (t + squares.min()) {
            break;
        }
    }
    let outward = point.component_div(&squares.add_scalar(t));
    (t * outward.norm(), outward.normalize())
}
