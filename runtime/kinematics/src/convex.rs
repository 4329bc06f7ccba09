//! Convex solids, and signed distances between them.
//!
//! GJK (Gilbert, Johnson and Keerthi, 1988) proposes a separating direction, and the expanding polytope algorithm (EPA)
//! does for solids that overlap. The gap is then measured along that direction with the support functions, so it is a
//! true lower bound even where those solvers stop early.

use parry3d_f64::math::{Pose, Rotation as ParryRotation, Vector};
use parry3d_f64::query::epa::EPA;
use parry3d_f64::query::gjk::{self, CsoPoint, GJKResult, VoronoiSimplex};
use parry3d_f64::shape::SupportMap;

use crate::{Iso, Vec3, apply, unapply};

/// At gaps below this many metres, the direction that GJK finds is noise.
pub(crate) const TOUCHING: f64 = 1e-6;
/// A vector that is shorter than this has no direction: its square would underflow.
const TINY: f64 = 1e-150;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Convex {
    /// A box grown by `radius`. A sphere has no extents, and a capsule only one along z.
    Rounded {
        half: Vec3,
        radius: f64,
    },
    Cylinder {
        radius: f64,
        half_length: f64,
    },
    Triangle([Vec3; 3]),
}

/// How two solids lie to each other.
#[derive(Clone, Copy, Debug)]
pub struct Proximity {
    /// Negative when they overlap.
    pub gap: f64,
    /// Moving the second solid this way widens the gap fastest.
    pub normal: Vec3,
    /// On the first solid's surface.
    pub point: Vec3,
}

impl Proximity {
    pub fn moved(self, pose: &Iso) -> Self {
        Self { normal: pose.rotation * self.normal, point: apply(pose, &self.point), ..self }
    }

    pub fn swapped(self) -> Self {
        Self { normal: -self.normal, point: self.point + self.normal * self.gap, ..self }
    }
}

pub(crate) fn to_parry(v: &Vec3) -> Vector {
    Vector::new(v.x, v.y, v.z)
}

pub(crate) fn from_parry(v: Vector) -> Vec3 {
    Vec3::new(v.x, v.y, v.z)
}

/// A convex solid without its rounding, on which GJK converges in a few steps.
struct Core<'a>(&'a Convex);

impl SupportMap for Core<'_> {
    fn local_support_point(&self, direction: Vector) -> Vector {
        to_parry(&self.0.core_support(&from_parry(direction)))
    }
}

impl Convex {
    /// Half extents of the box around it, about the frame's origin.
    pub fn half_extents(&self) -> Vec3 {
        match *self {
            Self::Rounded { half, radius } => half.add_scalar(radius),
            Self::Cylinder { radius, half_length } => Vec3::new(radius, radius, half_length),
            Self::Triangle([a, b, c]) => a.abs().sup(&b.abs()).sup(&c.abs()),
        }
    }

    pub(crate) fn rounding(&self) -> f64 {
        if let Self::Rounded { radius, .. } = self { *radius } else { 0.0 }
    }

    pub fn is_sphere(&self) -> bool {
        matches!(self, Self::Rounded { half, .. } if *half == Vec3::zeros())
    }

    fn core_support(&self, direction: &Vec3) -> Vec3 {
        match self {
            Self::Rounded { half, .. } => half.zip_map(direction, f64::copysign),
            Self::Cylinder { radius, half_length } => {
                let flat = direction.xy().try_normalize(TINY).unwrap_or_default() * *radius;
                Vec3::new(flat.x, flat.y, half_length.copysign(direction.z))
            }
            Self::Triangle([a, b, c]) => {
                let further = if a.dot(direction) >= b.dot(direction) { a } else { b };
                if further.dot(direction) >= c.dot(direction) { *further } else { *c }
            }
        }
    }

    /// Its farthest point along the unit vector `way`, when it lies at `pose`.
    pub(crate) fn farthest(&self, pose: &Iso, way: &Vec3) -> Vec3 {
        apply(pose, &self.core_support(&pose.rotation.inverse_transform_vector(way))) + way * self.rounding()
    }

    /// The directions in which its flat faces look, each for both senses.
    pub(crate) fn face_normals(&self) -> impl Iterator<Item = Vec3> + use<> {
        let normals = match self {
            Self::Triangle([a, b, c]) => [(b - a).cross(&(c - a)).try_normalize(TINY), None, None],
            _ => [Vec3::z(), Vec3::x(), Vec3::y()].map(Some),
        };
        normals.into_iter().flatten()
    }

    /// The signed distance of `point`, and the direction in which it grows.
    #[inline(always)]
    pub fn point_gap(&self, point: &Vec3) -> (f64, Vec3) {
        // From how far the point is beyond each pair of faces.
        let from_excess = |excess: Vec3| {
            let outside = excess.map(|e| e.max(0.0));
            match outside.norm() {
                0.0 => (excess.max(), Vec3::ith(excess.imax(), 1.0)),
                distance => (distance, outside / distance),
            }
        };
        match self {
            Self::Rounded { half, radius } => {
                let (gap, normal) = from_excess(point.abs() - half);
                (gap - radius, normal.zip_map(point, f64::copysign))
            }
            Self::Cylinder { radius, half_length } => {
                let excess = Vec3::new(point.xy().norm() - radius, f64::NEG_INFINITY, point.z.abs() - half_length);
                let (gap, normal) = from_excess(excess);
                let out = point.xy().try_normalize(TINY).unwrap_or(nalgebra::Vector2::x()) * normal.x;
                (gap, Vec3::new(out.x, out.y, normal.z.copysign(point.z)))
            }
            Self::Triangle(corners) => {
                use parry3d_f64::query::PointQuery;
                let triangle = parry3d_f64::shape::Triangle::from(corners.map(|corner| to_parry(&corner)));
                let away = point - from_parry(triangle.project_local_point(to_parry(point), true).point);
                (away.norm(), away.try_normalize(TINY).unwrap_or(Vec3::z()))
            }
        }
    }

    /// The gap between the two solids' shadows on the unit vector `normal`: never more than their signed distance.
    fn gap_along(&self, other: &Self, self_from_other: &Iso, normal: &Vec3) -> Proximity {
        let near = other.core_support(&self_from_other.rotation.inverse_transform_vector(&-normal));
        let point = self.core_support(normal) + normal * self.rounding();
        Proximity {
            gap: (apply(self_from_other, &near) - point).dot(normal) - other.rounding(),
            normal: *normal,
            point,
        }
    }

    /// Flat faces that just touch are the common contact, and the one on which GJK's direction is noise.
    pub(crate) fn across_faces(&self, other: &Self, self_from_other: &Iso, known: Proximity) -> Proximity {
        let theirs = other.face_normals().map(|normal| self_from_other.rotation * normal);
        let mut best = known;
        for normal in self.face_normals().chain(theirs) {
            for normal in [normal, -normal] {
                let along = self.gap_along(other, self_from_other, &normal);
                if along.gap > best.gap {
                    best = along;
                }
            }
        }
        best
    }

    /// A lower bound on the signed distance, in this solid's frame. It is tight if it is under `limit`,
    /// and, when they overlap, only if `depth` is asked for.
    pub fn proximity(&self, other: &Self, self_from_other: &Iso, limit: f64, depth: bool) -> Proximity {
        if other.is_sphere() {
            let centre = self_from_other.translation.vector;
            let (gap, normal) = self.point_gap(&centre);
            return Proximity { gap: gap - other.rounding(), normal, point: centre - normal * gap };
        }
        if self.is_sphere() {
            let (gap, normal) = other.point_gap(&unapply(self_from_other, &Vec3::zeros()));
            let normal = -(self_from_other.rotation * normal);
            return Proximity { gap: gap - self.rounding(), normal, point: normal * self.rounding() };
        }

        let Separation { normal, core_point } = self.solve(other, self_from_other, limit, depth);
        let mut best = self.gap_along(other, self_from_other, &normal.try_normalize(1e-9).unwrap_or(Vec3::z()));
        if depth && best.gap < TOUCHING {
            best = self.across_faces(other, self_from_other, best);
        }
        if let Some(point) = core_point {
            best.point = point + best.normal * self.rounding();
        }
        best
    }

    /// Runs GJK on the two cores, and EPA if they overlap and `depth` is asked for.
    #[inline]
    fn solve(&self, other: &Self, self_from_other: &Iso, limit: f64, depth: bool) -> Separation {
        let Iso { translation, rotation } = self_from_other;
        let rotation = ParryRotation::from_xyzw(rotation.i, rotation.j, rotation.k, rotation.w);
        let pose = Pose::from_parts(to_parry(&translation.vector), rotation);
        let first = Core(self);
        let second = Core(other);

        let mut simplex = VoronoiSimplex::new();
        let first_direction = pose.translation.try_normalize().unwrap_or(Vector::X);
        simplex.reset(CsoPoint::from_shapes(&pose, &first, &second, first_direction));
        let reach = (limit + self.rounding() + other.rounding()).max(0.0);

        let at = |point, normal| Separation { normal: from_parry(normal), core_point: Some(from_parry(point)) };
        match gjk::closest_points(&pose, &first, &second, reach, true, &mut simplex) {
            GJKResult::ClosestPoints(point, _, normal) => at(point, normal),
            GJKResult::NoIntersection(normal) | GJKResult::Proximity(normal) => {
                Separation { normal: from_parry(normal), core_point: None }
            }
            GJKResult::Intersection if depth => match EPA::new().closest_points(&pose, &first, &second, &simplex) {
                Some((point, _, normal)) => at(point, normal),
                None => Separation::default(),
            },
            GJKResult::Intersection => Separation::default(),
        }
    }
}

/// What the solvers propose.
#[derive(Default)]
struct Separation {
    /// Zero if they found none.
    normal: Vec3,
    /// The nearest point of the first solid's core.
    core_point: Option<Vec3>,
}
