//! How far markers lie from a model, and how such distances are compared.

use taskc_fitting::{Noise, quantile};
use taskc_kinematics::Vec3;

/// No tracker is worse than the first, and none is held to less than the second.
pub const WORST: Noise = Noise { position: 0.03, rotation: 0.15 };
pub const FINEST: Noise = Noise { position: 1e-4, rotation: 3e-4 };
/// The metres that a radian counts for.
pub const LEVER: f64 = 0.2;
/// The median length of three standard normal numbers.
pub const MEDIAN_LENGTH: f64 = 1.538;
/// A model is valid if it misses by no more than this many times the expected noise.
pub const VALID: f64 = 3.0;

/// One number for both parts of a noise.
pub fn magnitude(noise: Noise) -> f64 {
    noise.position + LEVER * noise.rotation
}

pub fn is_within(noise: Noise, limit: Noise) -> bool {
    noise.position <= limit.position && noise.rotation <= limit.rotation
}

/// The most by which a valid model misses. It exceeds [`WORST`] only if `expected` does.
pub fn valid_limit(expected: Noise) -> Noise {
    expected.with(WORST, |expected, worst| (VALID * expected).min(worst.max(expected)))
}

/// Each at least [`FINEST`], so that on exact data rounding does not choose between models.
pub fn floored(noise: &[Noise]) -> Vec<Noise> {
    noise.iter().map(|noise| noise.with(FINEST, f64::max)).collect()
}

pub fn median_error(errors: &[[Vec3; 2]]) -> Noise {
    Noise {
        position: quantile(errors.iter().map(|[shift, _]| shift.norm()), 0.5),
        rotation: quantile(errors.iter().map(|[_, turn]| turn.norm()), 0.5),
    }
}

/// From the medians, which outliers do not move.
pub fn robust_noise(errors: &[[Vec3; 2]]) -> Noise {
    median_error(errors).with(Noise::LEAST, |median, least| (median / MEDIAN_LENGTH).max(least))
}
