//! Convex shapes by their support functions.

use super::{Vec3, vec3};

/// A shape about its own origin, with its axis along z.
#[derive(Clone, Debug)]
pub enum Convex {
    Box {
        half_size: Vec3,
    },
    Sphere {
        radius: f64,
    },
    Cylinder {
        radius: f64,
        half_length: f64,
    },
    Capsule {
        radius: f64,
        half_length: f64,
    },
    /// The hull of the points. It contains the ball of `inradius` about the origin.
    Hull {
        points: Vec<Vec3>,
        inradius: f64,
    },
}

impl Convex {
    pub const POINT: Self = Self::Sphere { radius: 0.0 };

    /// The shape is its core, grown by this radius. GJK converges faster on the core.
    pub(super) fn rounding(&self) -> f64 {
        match *self {
            Self::Sphere { radius } | Self::Capsule { radius, .. } => radius,
            _ => 0.0,
        }
    }

    /// The point of the core that lies furthest along the direction.
    pub(super) fn support(&self, direction: Vec3) -> Vec3 {
        match self {
            Self::Box { half_size } => vec3(
                half_size.x.copysign(direction.x),
                half_size.y.copysign(direction.y),
                half_size.z.copysign(direction.z),
            ),
            Self::Sphere { .. } => Vec3::ZERO,
            Self::Capsule { half_length, .. } => Vec3::Z * half_length.copysign(direction.z),
            Self::Cylinder { radius, half_length } => {
                let radial = direction.radial();
                let scale = if radial > 0.0 { radius / radial } else { 0.0 };
                vec3(direction.x * scale, direction.y * scale, half_length.copysign(direction.z))
            }
            Self::Hull { points, .. } => {
                let mut furthest = points[0];
                for &point in points {
                    if point.dot(direction) > furthest.dot(direction) {
                        furthest = point;
                    }
                }
                furthest
            }
        }
    }

    pub fn bounding_radius(&self) -> f64 {
        match self {
            Self::Box { half_size } => half_size.norm(),
            Self::Sphere { radius } => *radius,
            Self::Cylinder { radius, half_length } => radius.hypot(*half_length),
            Self::Capsule { radius, half_length } => radius + half_length,
            Self::Hull { points, .. } => points.iter().map(|point| point.norm()).fold(0.0, f64::max),
        }
    }

    /// A shape whose every point lies at least `depth` inside this one.
    pub fn eroded(&self, depth: f64) -> Self {
        match self {
            Self::Box { half_size } => Self::Box { half_size: *half_size - vec3(depth, depth, depth) },
            Self::Sphere { radius } => Self::Sphere { radius: radius - depth },
            Self::Cylinder { radius, half_length } => {
                Self::Cylinder { radius: radius - depth, half_length: half_length - depth }
            }
            Self::Capsule { radius, half_length } => {
                Self::Capsule { radius: radius - depth, half_length: *half_length }
            }
            Self::Hull { points, inradius } => {
                let scale = 1.0 - depth / inradius;
                Self::Hull { points: points.iter().map(|&point| point * scale).collect(), inradius: inradius - depth }
            }
        }
    }
}
