//! Convex solids, and signed distances between them.

use parry3d_f64::math::{Pose, Rotation as ParryRotation, Vector};
use parry3d_f64::query::epa::EPA;
use parry3d_f64::query::gjk::{self, CsoPoint, GJKResult, VoronoiSimplex};
use parry3d_f64::shape::SupportMap;

use crate::{Iso, Vec3, apply, unapply};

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
                let flat = direction.xy().try_normalize(1e-150).unwrap_or_default() * *radius;
                Vec3::new(flat.x, flat.y, half_length.copysign(direction.z))
            }
            Self::Triangle([a, b, c]) => {
                let ab = if a.dot(direction) >= b.dot(direction) { a } else { b };
                *if ab.dot(direction) >= c.dot(direction) { ab } else { c }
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
            Self::Triangle([a, b, c]) => [(b - a).cross(&(c - a)).try_normalize(1e-150), None, None],
            _ => [Vec3::z(), Vec3::x(), Vec3::y()].map(Some),
        };
        normals.into_iter().flatten()
    }

    /// The signed distance of `point`, and the direction in which it grows.
    #[inline(always)]
    pub fn point_gap(&self, point: &Vec3) -> (f64, Vec3) {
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
                let out = point.xy().try_normalize(1e-150).unwrap_or(nalgebra::Vector2::x()) * normal.x;
                (gap, Vec3::new(out.x, out.y, normal.z.copysign(point.z)))
            }
            Self::Triangle(corners) => {
                use parry3d_f64::query::PointQuery;
                let triangle = parry3d_f64::shape::Triangle::from(corners.map(|corner| to_parry(&corner)));
                let away = point - from_parry(triangle.project_local_point(to_parry(point), true).point);
                (away.norm(), away.try_normalize(1e-150).unwrap_or(Vec3::z()))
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
        self.face_normals().chain(theirs).flat_map(|normal| [normal, -normal]).fold(known, |best, normal| {
            let along = self.gap_along(other, self_from_other, &normal);
            if along.gap > best.gap { along } else { best }
        })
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
        let (xyz, turn) = (&self_from_other.translation.vector, &self_from_other.rotation);
        let pose = Pose::from_parts(to_parry(xyz), ParryRotation::from_xyzw(turn.i, turn.j, turn.k, turn.w));
        let (first, second, mut simplex) = (Core(self), Core(other), VoronoiSimplex::new());
        simplex.reset(CsoPoint::from_shapes(
            &pose,
            &first,
            &second,
            pose.translation.try_normalize().unwrap_or(Vector::X),
        ));
        let reach = (limit + self.rounding() + other.rounding()).max(0.0);
        let found = match gjk::closest_points(&pose, &first, &second, reach, true, &mut simplex) {
            GJKResult::ClosestPoints(point, _, normal) => Some((Some(point), normal)),
            GJKResult::NoIntersection(normal) | GJKResult::Proximity(normal) => Some((None, normal)),
            GJKResult::Intersection if depth => EPA::new()
                .closest_points(&pose, &first, &second, &simplex)
                .map(|(point, _, normal)| (Some(point), normal)),
            GJKResult::Intersection => None,
        };
        let normal = found.and_then(|(_, normal)| from_parry(normal).try_normalize(1e-9)).unwrap_or(Vec3::z());
        let mut best = self.gap_along(other, self_from_other, &normal);
        if depth && best.gap < 1e-6 {
            best = self.across_faces(other, self_from_other, best);
        }
        if let Some((Some(point), _)) = found {
            best.point = from_parry(point) + best.normal * self.rounding();
        }
        best
    }
}
