//! Forward kinematics and true geometry, in double precision.
//!
//! A *configuration* has one value for each [`Variable`]: the joints that anything can move. Frames that cannot move
//! relative to each other form a *rig*, and only rigs are posed. Every distance that this crate calls a bound is
//! certified by a separating direction, whatever the iterative solver behind it did.
//! This crate knows no spheres and no planners, and of constraints only the plain rows that the kernel is given.

mod ball;
mod body;
mod close;
mod convex;
mod geometry;
mod interior;
mod line;
mod mesh;
mod pairs;
mod restraint;
mod solid;
mod support;
#[cfg(test)]
mod tests;
mod tree;

pub use ball::Ball;
pub use body::{BodyShape, Placed};
pub use close::{CloseParts, Patch};
pub use convex::{Convex, Proximity};
pub use geometry::{Geometry, ShapeCache};
pub use interior::Doubt;
pub use line::{Chord, Crossing};
pub use mesh::TriangleTree;
pub use pairs::{Exemptions, Pair, always_overlapping};
pub use restraint::{Measure, Restraint};
pub use solid::Solid;
pub use support::{Face, Ground, LEAST_MARGIN};
pub use tree::{Bent, Lever, Mount, Poses, Rig, Tree, Variable, variables};

pub type Vec3 = nalgebra::Vector3<f64>;
pub type Iso = nalgebra::Isometry3<f64>;
pub type Rotation = nalgebra::UnitQuaternion<f64>;

pub fn isometry(pose: &taskc_ir::Pose) -> Iso {
    let [x, y, z, w] = pose.quat;
    Iso::from_parts(Vec3::from(pose.xyz).into(), Rotation::new_normalize(nalgebra::Quaternion::new(w, x, y, z)))
}

pub fn to_pose(pose: &Iso) -> taskc_ir::Pose {
    taskc_ir::Pose { xyz: pose.translation.vector.into(), quat: pose.rotation.coords.into() }
}

/// The least turn that takes the unit vector `from` to `to`.
pub fn turning(from: &Vec3, to: &Vec3) -> Rotation {
    let axis = from.cross(to).try_normalize(1e-12).unwrap_or_else(|| perpendiculars(from)[0]);
    Rotation::from_scaled_axis(axis * from.cross(to).norm().atan2(from.dot(to)))
}

/// `point`, given in the frame that `pose` places.
#[inline]
pub fn apply(pose: &Iso, point: &Vec3) -> Vec3 {
    pose.rotation * point + pose.translation.vector
}

/// `point`, seen from the frame that `pose` places.
#[inline]
pub fn unapply(pose: &Iso, point: &Vec3) -> Vec3 {
    pose.rotation.inverse_transform_vector(&(point - pose.translation.vector))
}

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Between two configurations.
pub fn separation(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

/// Two unit vectors that make a right-handed frame with the unit vector `z`.
pub fn perpendiculars(z: &Vec3) -> [Vec3; 2] {
    let x = Vec3::ith(z.iamin(), 1.0);
    let x = (x - z * z.dot(&x)).normalize();
    [x, z.cross(&x)]
}
