//! The kinds of joint, as maps between a value and a pose.

use std::f64::consts::{PI, TAU};

use taskc_fitting::turn;
use taskc_kinematics::{Iso, Rotation, Vec3, perpendiculars};

use crate::curve::Curve;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Rigid,
    Prismatic,
    Revolute,
    Curve,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Rigid => "rigid",
            Self::Prismatic => "prismatic",
            Self::Revolute => "revolute",
            Self::Curve => "curve",
        }
    }
}

/// `origin` is the pose at the value 0.
#[derive(Clone, Debug)]
pub enum Model {
    Rigid(Iso),
    Prismatic {
        origin: Iso,
        axis: Vec3,
    },
    /// The centre lies `radius` along the unit vector `inward`. Values lie within half a turn of `middle`.
    Revolute {
        origin: Iso,
        axis: Vec3,
        inward: Vec3,
        radius: f64,
        middle: f64,
    },
    Curve(Curve),
}

/// How far a part moves for each unit of its joint's value, on average.
#[derive(Clone, Copy)]
pub(crate) struct Rates {
    pub linear: f64,
    pub angular: f64,
}

impl Model {
    pub(crate) fn line(from: &Iso, to: &Iso) -> Option<Self> {
        let axis = (to.translation.vector - from.translation.vector).try_normalize(1e-9)?;
        Some(Self::Prismatic { origin: *from, axis })
    }

    /// The circle through three positions.
    pub(crate) fn circle(origin: &Iso, others: [&Iso; 2]) -> Option<Self> {
        let [a, b] = others.map(|pose| pose.translation.vector - origin.translation.vector);
        let normal = a.cross(&b);
        let to_centre = (b * a.norm_squared() - a * b.norm_squared()).cross(&normal) / (2.0 * normal.norm_squared());
        Some(Self::hinge(origin, normal.try_normalize(1e-12)?, to_centre))
    }

    /// The hinge that turns one pose into the other, which may stay in one place as a knob does.
    pub(crate) fn hinge_between(from: &Iso, to: &Iso) -> Option<Self> {
        let (axis, angle) = (to.rotation * from.rotation.inverse()).axis_angle().filter(|(_, angle)| *angle > 1e-6)?;
        let chord = to.translation.vector - from.translation.vector;
        Some(Self::hinge(from, *axis, (chord + axis.cross(&chord) / (angle / 2.0).tan()) / 2.0))
    }

    /// `to_centre` leads from `origin` to any point of the axis.
    pub fn hinge(origin: &Iso, axis: Vec3, to_centre: Vec3) -> Self {
        let to_centre = to_centre - axis * axis.dot(&to_centre);
        let inward = to_centre.try_normalize(1e-9).unwrap_or_else(|| perpendiculars(&axis)[0]);
        Self::Revolute { origin: *origin, axis, inward, radius: to_centre.norm(), middle: 0.0 }
    }

    pub fn kind(&self) -> Kind {
        match self {
            Self::Rigid(_) => Kind::Rigid,
            Self::Prismatic { .. } => Kind::Prismatic,
            Self::Revolute { .. } => Kind::Revolute,
            Self::Curve(_) => Kind::Curve,
        }
    }

    pub fn axis(&self) -> Option<Vec3> {
        match self {
            Self::Prismatic { axis, .. } | Self::Revolute { axis, .. } => Some(*axis),
            Self::Rigid(_) | Self::Curve(_) => None,
        }
    }

    /// A hinge's centre and radius.
    pub fn circle_of(&self) -> Option<(Vec3, f64)> {
        let Self::Revolute { origin, inward, radius, .. } = self else { return None };
        Some((origin.translation.vector + inward * *radius, radius.abs()))
    }

    pub fn pose(&self, value: f64) -> Iso {
        match self {
            Self::Rigid(pose) => *pose,
            Self::Prismatic { origin, axis } => {
                Iso::from_parts((origin.translation.vector + axis * value).into(), origin.rotation)
            }
            Self::Revolute { origin, axis, inward, radius, .. } => {
                let turn = Rotation::from_scaled_axis(axis * value);
                let position = origin.translation.vector + (inward - turn * inward) * *radius;
                Iso::from_parts(position.into(), turn * origin.rotation)
            }
            Self::Curve(curve) => curve.pose(value),
        }
    }

    /// The value nearest to `seen`, where a radian weighs `lever` metres. Without orientations that is 0.
    pub fn locate(&self, seen: &Iso, lever: f64) -> f64 {
        match self {
            Self::Rigid(_) => 0.0,
            Self::Prismatic { origin, axis } => axis.dot(&(seen.translation.vector - origin.translation.vector)),
            Self::Revolute { origin, axis, inward, radius, middle } => {
                // Position and orientation each point at an angle, and the sum of the two pointers weighs them.
                let outward = -inward * *radius;
                let arm = seen.translation.vector - origin.translation.vector + outward;
                let turned = seen.rotation * origin.rotation.inverse();
                let half_sine = axis.dot(&turned.imag());
                let half_cosine = turned.w;
                let weight = lever * lever;

                let sine = axis.dot(&outward.cross(&arm)) + weight * 2.0 * half_sine * half_cosine;
                let cosine = outward.dot(&arm) + weight * (half_cosine * half_cosine - half_sine * half_sine);
                middle + (sine.atan2(cosine) - middle + PI).rem_euclid(TAU) - PI
            }
            Self::Curve(curve) => curve.locate(seen, lever),
        }
    }

    pub(crate) fn rates(&self) -> Rates {
        match self {
            Self::Rigid(_) => Rates { linear: 0.0, angular: 0.0 },
            Self::Prismatic { .. } => Rates { linear: 1.0, angular: 0.0 },
            Self::Revolute { radius, .. } => Rates { linear: radius.abs(), angular: 1.0 },
            Self::Curve(curve) => Rates { linear: 1.0, angular: curve.turn_rate() },
        }
    }

    /// How many numbers [`Self::perturbed`] takes besides those for the orientation.
    pub(crate) fn shape_size(&self) -> usize {
        match self {
            Self::Rigid(_) | Self::Curve(_) => 3,
            Self::Prismatic { .. } => 6,
            Self::Revolute { .. } => 7,
        }
    }

    /// `shape` is a shift, then a turn of the axis, then a change of radius. `twist` turns the part in its own frame.
    pub(crate) fn perturbed(&self, shape: &[f64], twist: Rotation) -> Self {
        let shift = Vec3::from_column_slice(&shape[..3]);
        let tilt = shape.get(3..6).map(turn).unwrap_or_default();
        let moved = |pose: &Iso| Iso::from_parts((pose.translation.vector + shift).into(), pose.rotation * twist);
        match self {
            Self::Rigid(pose) => Self::Rigid(moved(pose)),
            Self::Prismatic { origin, axis } => Self::Prismatic { origin: moved(origin), axis: tilt * axis },
            &Self::Revolute { origin, axis, inward, radius, middle } => {
                let radius = radius + shape.get(6).unwrap_or(&0.0);
                Self::Revolute { origin: moved(&origin), axis: tilt * axis, inward: tilt * inward, radius, middle }
            }
            Self::Curve(curve) => Self::Curve(curve.mapped(moved)),
        }
    }

    /// The same path, with the part turned in its own frame.
    pub(crate) fn twisted(&self, twist: Rotation) -> Self {
        self.perturbed(&[0.0; 3], twist)
    }

    /// The same path, with the part turned so that it has the orientation of `pose` where it comes nearest to that.
    pub(crate) fn oriented_like(&self, pose: &Iso) -> Self {
        let nearest = self.pose(self.locate(pose, 0.0));
        self.twisted(nearest.rotation.inverse() * pose.rotation)
    }

    pub(crate) fn transformed(&self, by: &Iso) -> Self {
        match self {
            Self::Rigid(pose) => Self::Rigid(by * pose),
            Self::Prismatic { origin, axis } => Self::Prismatic { origin: by * origin, axis: by * axis },
            &Self::Revolute { origin, axis, inward, radius, middle } => {
                Self::Revolute { origin: by * origin, axis: by * axis, inward: by * inward, radius, middle }
            }
            Self::Curve(curve) => Self::Curve(curve.mapped(|pose| by * pose)),
        }
    }

    /// The same joint, with values that count from `from` towards `to`.
    pub(crate) fn rebased(&self, from: f64, to: f64) -> Self {
        let origin = self.pose(from);
        let sign = if to < from { -1.0 } else { 1.0 };
        match self {
            Self::Rigid(_) => self.clone(),
            Self::Prismatic { axis, .. } => Self::Prismatic { origin, axis: axis * sign },
            &Self::Revolute { axis, inward, radius, .. } => {
                let inward = Rotation::from_scaled_axis(axis * from) * inward;
                Self::Revolute { origin, axis: axis * sign, inward, radius, middle: (to - from).abs() / 2.0 }
            }
            Self::Curve(curve) => {
                Self::Curve(Curve::sampled(|share| curve.pose(from + share * (to - from)), curve.freedom))
            }
        }
    }
}
