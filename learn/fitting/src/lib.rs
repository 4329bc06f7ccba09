//! Regression and least squares over poses, and time warping, for the learners.
//!
//! Nothing here is random, and ties go to the first. This crate knows no recordings and no language.

mod descent;
mod process;
mod warp;

pub use descent::{NormalEquations, descend};
pub use process::{Outputs, Process};
use taskc_kinematics::{Iso, Rotation, Vec3};
pub use warp::warp;

/// Standard deviations along and about each axis, in metres and radians.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Noise {
    pub position: f64,
    pub rotation: f64,
}

impl Noise {
    /// No measurement is taken to be better than this.
    pub const LEAST: Self = Self { position: 1e-5, rotation: 2e-5 };

    /// Combines the positions' deviations, and the rotations'.
    pub fn with(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self { position: combine(self.position, other.position), rotation: combine(self.rotation, other.rotation) }
    }

    /// The metres that weigh as much as a radian.
    pub fn lever(self) -> f64 {
        self.position / self.rotation
    }

    /// The squared Mahalanobis length of an error from [`error`].
    pub fn squared(self, [shift, turn]: &[Vec3; 2]) -> f64 {
        shift.norm_squared() / self.position.powi(2) + turn.norm_squared() / self.rotation.powi(2)
    }
}

/// What the user says of the noise. The rest is estimated.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct GivenNoise {
    pub position: Option<f64>,
    pub rotation: Option<f64>,
}

impl GivenNoise {
    pub fn or(self, estimate: Noise) -> Noise {
        let position = self.position.unwrap_or(estimate.position);
        let rotation = self.rotation.unwrap_or(estimate.rotation);
        Noise { position, rotation }.with(Noise::LEAST, f64::max)
    }
}

/// The shift and the turn, in the outer frame's axes, from `expected` to `seen`.
pub fn error(expected: &Iso, seen: &Iso, oriented: bool) -> [Vec3; 2] {
    let turn = if oriented { (seen.rotation * expected.rotation.inverse()).scaled_axis() } else { Vec3::zeros() };
    [seen.translation.vector - expected.translation.vector, turn]
}

/// The turn by the rotation vector in the first three of `values`.
pub fn turn(values: &[f64]) -> Rotation {
    Rotation::from_scaled_axis(Vec3::from_column_slice(&values[..3]))
}

/// The value that `share` of them lie below, or 0 if there are none.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((share * last as f64).round() as usize, f64::total_cmp).1
}

/// At most `most` of the items, evenly spread and in order.
pub fn spread<T: Clone>(items: &[T], most: usize) -> Vec<T> {
    let count = items.len().min(most);
    (0..count).map(|index| items[index * (items.len() - 1) / (count - 1).max(1)].clone()).collect()
}

/// How far a body's points travel between two poses, if they lie `lever` from its origin.
pub fn apart(a: &Iso, b: &Iso, lever: f64) -> f64 {
    // The chord of the turn, which is near its angle and needs no arc cosine.
    let turn = 2.0 * (a.rotation.coords - b.rotation.coords).norm().min((a.rotation.coords + b.rotation.coords).norm());
    (a.translation.vector - b.translation.vector).norm().hypot(lever * turn)
}

/// The item with the least `cost`; the first of equals.
pub fn least<T>(items: impl IntoIterator<Item = T>, mut cost: impl FnMut(&T) -> f64) -> Option<T> {
    let costed = items.into_iter().map(|item| (cost(&item), item)).filter(|(cost, _)| !cost.is_nan());
    costed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, item)| item)
}
