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

impl Track {
    /// The positions alone.
    pub(crate) fn bare(&self) -> Self {
        Self { poses: self.poses.iter().map(|pose| pose.translation.into()).collect(), oriented: false }
    }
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

/// The stretches in which the part stays within these metres and radians of where the stretch began.
fn rests(poses: &[Iso], oriented: bool, [shift, turn]: [f64; 2]) -> Vec<&[Iso]> {
    let mut rest = poses[0];
    let goes_on = |_: &Iso, next: &Iso| {
        let moved = error(&rest, next, oriented);
        let stays = moved[0].norm() <= shift && moved[1].norm() <= turn;
        rest = if stays { rest } else { *next };
        stays
    };
    poses.chunk_by(goes_on).collect()
}

fn shortened(rests: &[&[Iso]], most: usize) -> Vec<Iso> {
    rests.iter().flat_map(|rest| rest.iter().take(most)).copied().collect()
}

impl Data {
    pub fn new(track: &Track, given: GivenNoise) -> Self {
        let side = |axis: usize| {
            let values = || track.poses.iter().map(move |pose| pose.translation.vector[axis]);
            quantile(values(), 0.99) - quantile(values(), 0.01)
        };
        let extent = Vec3::from_fn(|axis, _| side(axis)).max().max(10.0 * Noise::LEAST.position);
        // If the part hardly moves, a box around its noise would explain it as well as any model.
        let steps: Vec<_> = track.poses.windows(2).map(|pair| error(&pair[0], &pair[1], track.oriented)).collect();
        let step = [0, 1].map(|part| quantile(steps.iter().map(|step| step[part].norm()), 0.25));
        let room = (10.0 * step[0]).clamp(extent, 4.0 * extent);
        // A rest counts for a few samples only, or it would be all that is fitted.
        let still = rests(&track.poses, track.oriented, [extent / 200.0, 0.005]);
        let mut poses = shortened(&still, (track.poses.len() / 100).max(4));
        // So does one that noise hides from that, unless the noise is all that there is.
        let turns = track.poses.iter().map(|pose| error(&track.poses[0], pose, track.oriented)[1].norm());
        if extent > 10.0 * step[0] || quantile(turns, 0.99) > 10.0 * step[1] {
            let noisy = rests(&poses, track.oriented, step.map(|step| 4.0 * step));
            let usual = quantile(noisy.iter().map(|rest| rest.len() as f64), 0.5) as usize;
            poses = shortened(&noisy, (3 * usual).max(20));
        }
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
