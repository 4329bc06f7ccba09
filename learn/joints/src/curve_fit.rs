//! Fits the free-form joint as a principal curve (Hastie and Stuetzle, 1989), with a Gaussian process as the smoother.
//!
//! Samples are projected onto the path, the process is fitted to the means of short stretches, and its mean becomes the
//! next path. So the regression's cost does not grow with the number of samples.

use taskc_fitting::{Noise, Outputs, Process, least};
use taskc_kinematics::Iso;

use crate::consensus::first_fit;
use crate::curve::Curve;
use crate::fit::Fit;
use crate::model::Model;
use crate::samples::Samples;
use crate::{ordering, travel};

const ROUNDS: usize = 4;
/// A curve can pass through fewer samples than this, whatever they are.
const FEWEST_INLIERS: f64 = 18.0;
const BINS: usize = 48;
const FEWEST_BINS: usize = 4;
/// The kernel's length scales to try, as shares of the path.
const LENGTH_SCALES: [f64; 5] = [0.04, 0.08, 0.16, 0.32, 0.8];

pub struct Observation {
    /// From 0 to 1 along the path.
    pub input: f64,
    pub pose: Iso,
    pub weight: f64,
}

/// Weighted sums over one stretch of the path.
#[derive(Clone, Copy, Default)]
struct Bin {
    input: f64,
    outputs: Outputs,
    weight: f64,
}

pub fn fit(samples: &Samples) -> Option<Fit> {
    // A path through the samples themselves would have no error at them, so it runs between them.
    let midpoint = |pair: &[Iso]| pair[0].try_lerp_slerp(&pair[1], 0.5, 1e-9).unwrap_or(pair[0]);
    let path: Vec<Iso> = ordering::path(samples).windows(2).map(midpoint).collect();
    if path.len() <= 2 {
        return None;
    }

    let rough = samples.clone().without_given_noise();
    let mut fit = first_fit(Model::Curve(Curve::through(path, 0.0)), &rough);
    for round in 1..=ROUNDS {
        let samples = if round < ROUNDS { &rough } else { samples };
        let range = travel::range(&fit, samples);
        let observations = samples.poses.iter().enumerate().map(|(sample, &pose)| Observation {
            input: (fit.values[sample] - range.low) / range.width(),
            pose,
            weight: fit.weights[sample],
        });

        let process = regression(observations, fit.noise, samples.oriented)?;
        let curve = Curve::sampled(|share| process.pose(&[share]), process.freedom);
        fit = fit.refit(Model::Curve(curve), samples);
    }
    (fit.expected_inliers() >= FEWEST_INLIERS).then_some(fit)
}

/// The process through the observations, with the length scale that has the least leave-one-out error.
pub fn regression(observations: impl Iterator<Item = Observation>, noise: Noise, oriented: bool) -> Option<Process> {
    let lever = if oriented { noise.lever().clamp(0.02, 2.0) } else { 0.0 };
    let mut bins = vec![Bin::default(); BINS];
    for Observation { input, pose, weight } in observations.filter(|it| (-0.01..1.01).contains(&it.input)) {
        let bin = &mut bins[((input * BINS as f64) as usize).min(BINS - 1)];
        bin.input += input * weight;
        bin.outputs += Process::outputs(&pose, lever) * weight;
        bin.weight += weight;
    }
    bins.retain(|bin| bin.weight > 0.5);
    if bins.len() < FEWEST_BINS {
        return None;
    }

    let inputs: Vec<Vec<f64>> = bins.iter().map(|bin| vec![bin.input / bin.weight]).collect();
    let outputs: Vec<Outputs> = bins.iter().map(|bin| bin.outputs / bin.weight).collect();
    let noise_to_signal = noise.position.powi(2) / Process::signal(&outputs).max(1e-12);
    let noise_of_mean = |bin: usize| noise_to_signal / bins[bin].weight;

    let processes = LENGTH_SCALES.iter().filter_map(|&scale| Process::fit(&inputs, &outputs, noise_of_mean, scale));
    least(processes, |process| process.left_out.iter().map(|[shift, turn]| shift.hypot(*turn)).sum())
}
