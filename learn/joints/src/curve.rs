//! The free-form joint: a Gaussian process from the distance along a path to the pose.
//!
//! Samples are placed along the path, the process is fitted to the means of short stretches, and its mean becomes the
//! next path. So its cost does not grow with the number of samples.

use taskc_fitting::{Noise, Outputs, Process, error, least};
use taskc_kinematics::{Iso, Vec3};

use crate::consensus::first_fit;
use crate::data::Data;
use crate::fit::Fit;
use crate::model::Model;
use crate::{order, travel};

const SEGMENTS: usize = 160;
/// Every so many corners are searched first.
const STRIDE: usize = 5;
const BINS: usize = 48;
/// The kernel's lengths to try, as shares of the path.
const LENGTHS: [f64; 5] = [0.04, 0.08, 0.16, 0.32, 0.8];
const ROUNDS: usize = 4;
/// A curve can pass through fewer samples than this, whatever they are.
const FEWEST_INLIERS: f64 = 18.0;
/// The metres of path that a radian counts for, so that a turn on the spot has a length.
const TURN_LENGTH: f64 = 0.01;

/// Straight between its corners, and straight on beyond its ends.
#[derive(Clone, Debug)]
pub struct Curve {
    corners: Vec<Iso>,
    along: Vec<f64>,
    /// The effective number of parameters for each direction.
    pub(crate) freedom: f64,
}

impl Curve {
    /// `corners` are at least two.
    fn through(corners: Vec<Iso>, freedom: f64) -> Self {
        let mut along = vec![0.0];
        for pair in corners.windows(2) {
            let [shift, turn] = error(&pair[0], &pair[1], true);
            along.push(along[along.len() - 1] + shift.norm().hypot(TURN_LENGTH * turn.norm()).max(1e-12));
        }
        Self { corners, along, freedom }
    }

    /// From poses over 0..1.
    pub(crate) fn sampled(pose: impl Fn(f64) -> Iso, freedom: f64) -> Self {
        Self::through((0..=SEGMENTS).map(|corner| pose(corner as f64 / SEGMENTS as f64)).collect(), freedom)
    }

    pub(crate) fn mapped(&self, map: impl Fn(&Iso) -> Iso) -> Self {
        Self::through(self.corners.iter().map(map).collect(), self.freedom)
    }

    pub(crate) fn length(&self) -> f64 {
        self.along[self.along.len() - 1]
    }

    pub(crate) fn turn_rate(&self) -> f64 {
        let strides = self.corners.iter().step_by(STRIDE);
        strides.clone().zip(strides.skip(1)).map(|(a, b)| a.rotation.angle_to(&b.rotation)).sum::<f64>() / self.length()
    }

    pub(crate) fn pose(&self, value: f64) -> Iso {
        let next = self.along.partition_point(|&along| along < value).clamp(1, self.along.len() - 1);
        let share = (value - self.along[next - 1]) / (self.along[next] - self.along[next - 1]);
        let (from, [shift, turn]) =
            (&self.corners[next - 1], error(&self.corners[next - 1], &self.corners[next], true));
        let turn = taskc_kinematics::Rotation::from_scaled_axis(turn * share);
        Iso::from_parts((from.translation.vector + shift * share).into(), turn * from.rotation)
    }

    pub(crate) fn locate(&self, seen: &Iso, lever: f64) -> f64 {
        let last = self.corners.len() - 1;
        let distance = |&corner: &usize| {
            let (own, cosine) = (&self.corners[corner], self.corners[corner].rotation.dot(&seen.rotation));
            (own.translation.vector - seen.translation.vector).norm_squared()
                + 4.0 * lever * lever * (1.0 - cosine * cosine)
        };
        let coarse = least((0..last).step_by(STRIDE).chain([last]), distance).unwrap_or(0);
        let nearest = least(coarse.saturating_sub(STRIDE)..=(coarse + STRIDE).min(last), distance).unwrap_or(0);
        let (before, after) = (nearest.saturating_sub(1), (nearest + 1).min(last));
        let scaled = |[shift, turn]: [Vec3; 2]| [shift, turn * lever];
        let tangent = scaled(error(&self.corners[before], &self.corners[after], lever > 0.0));
        let offset = scaled(error(&self.corners[nearest], seen, lever > 0.0));
        let share = (tangent[0].dot(&offset[0]) + tangent[1].dot(&offset[1]))
            / (tangent[0].norm_squared() + tangent[1].norm_squared()).max(f64::MIN_POSITIVE);
        // Far enough beyond an end to grow, but not to gather outliers.
        let room =
            if nearest == 0 || nearest == last { 0.05 * self.length() } else { self.along[after] - self.along[before] };
        self.along[nearest] + (share * (self.along[after] - self.along[before])).clamp(-room, room)
    }
}

/// The process through weighted samples whose inputs lie in 0..1, with the length that predicts best.
pub fn regression<'a>(
    samples: impl Iterator<Item = (f64, &'a Iso, f64)>,
    noise: Noise,
    oriented: bool,
) -> Option<Process> {
    let lever = if oriented { noise.lever().clamp(0.02, 2.0) } else { 0.0 };
    let mut bins = [(0.0, Outputs::zeros(), 0.0); BINS];
    for (input, pose, weight) in samples.filter(|sample| (-0.01..1.01).contains(&sample.0)) {
        let bin = &mut bins[((input * BINS as f64) as usize).min(BINS - 1)];
        *bin = (bin.0 + input * weight, bin.1 + Process::outputs(pose, lever) * weight, bin.2 + weight);
    }
    let bins: Vec<_> = bins.into_iter().filter(|bin| bin.2 > 0.5).collect();
    let inputs: Vec<Vec<f64>> = bins.iter().map(|bin| vec![bin.0 / bin.2]).collect();
    let outputs: Vec<Outputs> = bins.iter().map(|bin| bin.1 / bin.2).collect();
    let share = noise.position.powi(2) / Process::signal(&outputs).max(1e-12);
    let processes =
        LENGTHS.iter().filter_map(|&length| Process::fit(&inputs, &outputs, |bin| share / bins[bin].2, length));
    let missed = |process: &Process| process.left_out.iter().map(|[shift, turn]| shift.hypot(*turn)).sum();
    least(processes, missed).filter(|_| bins.len() >= 4)
}

pub fn fit(data: &Data) -> Option<Fit> {
    // A path through the samples themselves would have no error at them, so it runs between them.
    let between = |pair: &[Iso]| pair[0].try_lerp_slerp(&pair[1], 0.5, 1e-9).unwrap_or(pair[0]);
    let path: Vec<Iso> = order::path(data).windows(2).map(between).collect();
    let rough = Data { given: Default::default(), ..data.clone() };
    let mut fit = first_fit(Model::Curve(Curve::through(Some(path).filter(|path| path.len() > 2)?, 0.0)), &rough);
    for round in 0..ROUNDS {
        let data = if round + 1 < ROUNDS { &rough } else { data };
        let range = travel::span(&fit, data);
        let inputs = fit.values.iter().map(|value| (value - range.low) / range.width());
        let samples = inputs.zip(&data.poses).zip(&fit.weights).map(|((input, pose), &weight)| (input, pose, weight));
        let process = regression(samples, fit.noise, data.oriented)?;
        fit = fit.again(Model::Curve(Curve::sampled(|share| process.pose(&[share]), process.freedom)), data);
    }
    Some(fit).filter(|fit| fit.weights.iter().sum::<f64>() >= FEWEST_INLIERS)
}
