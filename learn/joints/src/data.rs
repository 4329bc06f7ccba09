//! The samples that a joint is fitted to.

use std::f64::consts::PI;

use taskc_fitting::{GivenNoise, Noise, error, quantile, spread};
use taskc_kinematics::{Iso, Vec3};

use crate::tuning::FINISHED;

/// The poses of one part, in the order in which they were seen.
#[derive(Clone)]
pub struct Track {
    pub poses: Vec<Iso>,
    /// If not, the rotations mean nothing.
    pub oriented: bool,
}

#[derive(Clone)]
pub struct Data {
    pub poses: Vec<Iso>,
    pub oriented: bool,
    /// The longest side of the box around the samples, and the side of the one that outliers are taken to fall in.
    pub extent: f64,
    pub room: f64,
    pub given: GivenNoise,
    /// The slow errors that no model is rewarded for following.
    pub slow: Noise,
}

impl Data {
    pub fn new(track: &Track, given: GivenNoise) -> Self {
        let side = |axis: usize| {
            let values = || track.poses.iter().map(move |pose| pose.translation.vector[axis]);
            quantile(values(), 0.99) - quantile(values(), 0.01)
        };
        let extent = Vec3::from_fn(|axis, _| side(axis)).max().max(10.0 * Noise::LEAST.position);
        // If the part hardly moves, a box around its noise would explain it as well as any model.
        let steps = track.poses.windows(2).map(|pair| error(&pair[0], &pair[1], false)[0].norm());
        let room = (10.0 * quantile(steps, 0.25)).clamp(extent, 4.0 * extent);
        // A rest counts for a few samples only, or it would be all that is fitted.
        let (most, mut rest, mut length) = ((track.poses.len() / 100).max(4), track.poses[0], 0);
        let mut poses = track.poses.clone();
        poses.retain(|pose| {
            let [shift, turn] = error(&rest, pose, track.oriented);
            if shift.norm() > extent / 200.0 || turn.norm() > 0.005 {
                (rest, length) = (*pose, 0);
            }
            length += 1;
            length <= most
        });
        Self { poses: spread(&poses, FINISHED), oriented: track.oriented, extent, room, given, slow: Noise::default() }
    }

    pub fn subset(&self, most: usize) -> Self {
        Self { poses: spread(&self.poses, most), ..*self }
    }

    /// The deviations that the likelihood uses for a model whose residuals are `measured`.
    pub fn deviations(&self, measured: Noise) -> Noise {
        self.given.or(measured.with(self.slow, f64::hypot))
    }

    pub fn lever(&self, deviations: Noise) -> f64 {
        if self.oriented { deviations.lever() } else { 0.0 }
    }

    /// The logarithm of an outlier's density: uniform in the box, and over all rotations.
    pub fn stray_density(&self) -> f64 {
        -3.0 * self.room.ln() - if self.oriented { (8.0 * PI * PI).ln() } else { 0.0 }
    }
}
