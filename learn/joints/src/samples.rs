//! The samples that a joint is fitted to.

use std::f64::consts::PI;

use taskc_fitting::{GivenNoise, Noise, error, quantile, spread};
use taskc_kinematics::{Iso, Vec3};

use crate::tuning::FINISHED;

/// A part rests while it stays within its extent over this, and within these radians.
const REST_DIVISOR: f64 = 200.0;
const REST_ANGLE: f64 = 0.005;
/// The noise is about this quantile of the steps between samples.
const NOISE_QUANTILE: f64 = 0.25;
/// A motion stands out from the noise if it is this many times as large, and a rest stays within the next.
const CLEAR_MOTION: f64 = 10.0;
const NOISY_REST: f64 = 4.0;

/// The poses of one part, in the order in which they were seen.
#[derive(Clone)]
pub struct Track {
    pub poses: Vec<Iso>,
    /// If not, the rotations mean nothing.
    pub oriented: bool,
}

impl Track {
    pub(crate) fn positions_only(&self) -> Self {
        Self { poses: self.poses.iter().map(|pose| pose.translation.into()).collect(), oriented: false }
    }

    /// The longest side of the box around all but the outermost samples.
    fn extent(&self) -> f64 {
        let side = |axis: usize| {
            let values = || self.poses.iter().map(move |pose| pose.translation.vector[axis]);
            quantile(values(), 0.99) - quantile(values(), 0.01)
        };
        Vec3::from_fn(|axis, _| side(axis)).max().max(CLEAR_MOTION * Noise::LEAST.position)
    }

    fn rough_noise(&self) -> Noise {
        let steps: Vec<_> = self.poses.windows(2).map(|pair| error(&pair[0], &pair[1], self.oriented)).collect();
        Noise {
            position: quantile(steps.iter().map(|[shift, _]| shift.norm()), NOISE_QUANTILE),
            rotation: quantile(steps.iter().map(|[_, turn]| turn.norm()), NOISE_QUANTILE),
        }
    }
}

#[derive(Clone)]
pub struct Samples {
    pub poses: Vec<Iso>,
    pub oriented: bool,
    /// The longest side of the box around the samples.
    pub extent: f64,
    /// The side of the cube that outliers are taken to fall in.
    outlier_box: f64,
    pub given: GivenNoise,
    /// The slow errors that no model is rewarded for following.
    pub slow_error: Noise,
}

impl Samples {
    pub fn new(track: &Track, given: GivenNoise) -> Self {
        let extent = track.extent();
        let noise = track.rough_noise();
        // If the part hardly moves, a box around its noise would explain it as well as any model.
        let outlier_box = (CLEAR_MOTION * noise.position).clamp(extent, 4.0 * extent);

        // A rest counts for a few samples only, or it would be all that is fitted.
        let rests = split_into_rests(&track.poses, track.oriented, extent / REST_DIVISOR, REST_ANGLE);
        let mut poses = truncate_each(&rests, (track.poses.len() / 100).max(4));

        // So does one that noise hides from that, unless the noise is all that there is.
        let turns = track.poses.iter().map(|pose| error(&track.poses[0], pose, track.oriented)[1].norm());
        if extent > CLEAR_MOTION * noise.position || quantile(turns, 0.99) > CLEAR_MOTION * noise.rotation {
            let rests =
                split_into_rests(&poses, track.oriented, NOISY_REST * noise.position, NOISY_REST * noise.rotation);
            let usual_length = quantile(rests.iter().map(|rest| rest.len() as f64), 0.5) as usize;
            poses = truncate_each(&rests, (3 * usual_length).max(20));
        }

        let poses = spread(&poses, FINISHED);
        Self { poses, oriented: track.oriented, extent, outlier_box, given, slow_error: Noise::default() }
    }

    pub fn subset(&self, most: usize) -> Self {
        Self { poses: spread(&self.poses, most), ..*self }
    }

    /// For rough models, whose error may be far above a noise that the user gives.
    pub fn without_given_noise(self) -> Self {
        Self { given: GivenNoise::default(), ..self }
    }

    /// The deviations that the likelihood uses for a model whose residuals are `measured`.
    pub fn deviations(&self, measured: Noise) -> Noise {
        self.given.or(measured.with(self.slow_error, f64::hypot))
    }

    /// The metres that weigh as much as a radian.
    pub fn lever(&self, deviations: Noise) -> f64 {
        if self.oriented { deviations.lever() } else { 0.0 }
    }

    /// Outliers are uniform in their box, and over all rotations, whose volume is 8π².
    pub fn outlier_log_density(&self) -> f64 {
        let rotations = if self.oriented { (8.0 * PI * PI).ln() } else { 0.0 };
        -3.0 * self.outlier_box.ln() - rotations
    }
}

/// The stretches in which the part stays within a distance and an angle of where the stretch began.
fn split_into_rests(poses: &[Iso], oriented: bool, distance: f64, angle: f64) -> Vec<&[Iso]> {
    let mut resting_pose = poses[0];
    let goes_on = |_: &Iso, next: &Iso| {
        let [shift, turn] = error(&resting_pose, next, oriented);
        let stays = shift.norm() <= distance && turn.norm() <= angle;
        if !stays {
            resting_pose = *next;
        }
        stays
    };
    poses.chunk_by(goes_on).collect()
}

fn truncate_each(rests: &[&[Iso]], most: usize) -> Vec<Iso> {
    rests.iter().flat_map(|rest| rest.iter().take(most)).copied().collect()
}
