//! Uniform random values.

use std::f64::consts::PI;

use rand::RngExt;
use taskc_constraints::{Rng, uniform};
use taskc_ir::Interval;
use taskc_kinematics::{Rotation, Vec3};

/// Between `-size` and `size`.
pub(crate) fn within(rng: &mut Rng, size: f64) -> f64 {
    uniform(rng, Interval::new(-size, size))
}

pub(crate) fn in_cube(rng: &mut Rng, half_side: f64) -> Vec3 {
    Vec3::from_fn(|_, _| within(rng, half_side))
}

pub(crate) fn in_level_square(rng: &mut Rng, half_side: f64) -> Vec3 {
    in_cube(rng, half_side).xy().push(0.0)
}

/// On the unit sphere, where by Archimedes' theorem the height is uniform.
pub(crate) fn direction(rng: &mut Rng) -> Vec3 {
    let z = within(rng, 1.0);
    let (sin, cos) = within(rng, PI).sin_cos();
    Vec3::new(cos, sin, 0.0) * (1.0 - z * z).sqrt() + Vec3::z() * z
}

/// One of the six directions along the coordinate axes.
pub(crate) fn signed_axis(rng: &mut Rng) -> Vec3 {
    let axis = rng.random_range(0..3);
    let sign = if rng.random() { 1.0 } else { -1.0 };
    Vec3::ith(axis, sign)
}

/// A turn about z by at most `angle` either way.
pub(crate) fn yaw_within(rng: &mut Rng, angle: f64) -> Rotation {
    Rotation::from_euler_angles(0.0, 0.0, within(rng, angle))
}

/// True once in `times`.
pub(crate) fn one_in(rng: &mut Rng, times: u32) -> bool {
    rng.random_range(0..times) == 0
}
