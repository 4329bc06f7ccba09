//! One model against the samples: a mixture of Gaussian noise and uniform outliers, by expectation maximisation (EM).

use std::f64::consts::TAU;

use taskc_fitting::{Noise, descend, error, turn};
use taskc_kinematics::{Rotation, Vec3};

use crate::model::{Kind, Model, Rates};
use crate::samples::Samples;
use crate::tuning::MOST_OUTLIERS;

/// The rounds of EM after each change of a model.
pub const EM_ROUNDS: usize = 3;
/// Refinement stops when a step gains less than this in squared deviations.
const SETTLED: f64 = 0.02;
/// Samples with less weight are left out of the least squares.
const NEGLIGIBLE_WEIGHT: f64 = 1e-4;
/// The noise of a fit that has too few inliers grows by up to this factor a round.
const MOST_WIDENING: f64 = 3.0;

#[derive(Clone)]
pub struct Fit {
    pub model: Model,
    /// Of the inliers.
    pub noise: Noise,
    outlier_share: f64,
    /// The joint's value at each sample.
    pub values: Vec<f64>,
    /// Each sample's shift and turn from the model.
    pub errors: Vec<[Vec3; 2]>,
    /// The chance that each sample is an inlier.
    pub weights: Vec<f64>,
    /// Beside that of all samples being outliers.
    pub log_likelihood: f64,
}

impl Fit {
    /// Projects the samples onto the model. They are yet to be weighed.
    pub fn projected(model: Model, samples: &Samples, noise: Noise, outlier_share: f64) -> Self {
        let lever = samples.lever(samples.deviations(noise));
        let values: Vec<f64> = samples.poses.iter().map(|pose| model.locate(pose, lever)).collect();
        let errors = (values.iter().zip(&samples.poses))
            .map(|(&value, seen)| error(&model.pose(value), seen, samples.oriented))
            .collect();
        Self { model, noise, outlier_share, weights: vec![1.0; values.len()], values, errors, log_likelihood: 0.0 }
    }

    /// Another model, or other samples, with this fit's estimates to start from.
    pub fn refit(&self, model: Model, samples: &Samples) -> Self {
        Self::projected(model, samples, self.noise, self.outlier_share).weighed(samples, EM_ROUNDS)
    }

    pub fn is_inlier(&self, sample: usize) -> bool {
        self.weights[sample] > 0.5
    }

    pub fn inliers(&self) -> impl Iterator<Item = usize> {
        (0..self.weights.len()).filter(|&sample| self.is_inlier(sample))
    }

    pub fn expected_inliers(&self) -> f64 {
        self.weights.iter().sum()
    }

    /// The model's rates, in deviations of `noise`.
    fn whitened_rates(&self, samples: &Samples, noise: Noise) -> Rates {
        let Rates { linear, angular } = self.model.rates();
        let deviations = samples.deviations(noise);
        let angular = if samples.oriented { angular / deviations.rotation } else { 0.0 };
        Rates { linear: linear / deviations.position, angular }
    }

    /// The deviations of `noise` that the part moves for each unit of the value.
    pub fn whitened_speed(&self, samples: &Samples, noise: Noise) -> f64 {
        let Rates { linear, angular } = self.whitened_rates(samples, noise);
        linear.hypot(angular)
    }

    /// How many directions of position and of rotation are left to the noise, once the value has been chosen.
    pub fn residual_dofs(&self, samples: &Samples) -> [f64; 2] {
        let Rates { linear, angular } = self.whitened_rates(samples, self.noise);
        let total = (linear * linear + angular * angular).max(f64::MIN_POSITIVE);
        let of_rotation = if samples.oriented { 3.0 - angular * angular / total } else { 0.0 };
        [3.0 - linear * linear / total, of_rotation]
    }

    /// Of each sample as an inlier, if values are spread evenly over `travel` deviations.
    pub fn log_densities(&self, samples: &Samples, travel: f64) -> impl Iterator<Item = f64> {
        let deviations = samples.deviations(self.noise);
        let gaussian_peak = |deviation: f64| -3.0 * (deviation * TAU.sqrt()).ln();

        let mut peak = gaussian_peak(deviations.position);
        if samples.oriented {
            peak += gaussian_peak(deviations.rotation);
        }
        // Along the path, a uniform density takes the Gaussian's place.
        if self.model.kind() != Kind::Rigid {
            peak -= (travel / TAU.sqrt()).max(1.0).ln();
        }
        self.errors.iter().map(move |error| peak - 0.5 * deviations.squared(error))
    }

    /// Estimates the weights, the noise and the share of outliers.
    pub fn weighed(mut self, samples: &Samples, rounds: usize) -> Self {
        for _ in 0..rounds {
            self.expectation(samples);
            self.maximisation(samples);
        }
        self
    }

    fn expectation(&mut self, samples: &Samples) {
        // The travel is the same for every guess, so that none gains by covering only a part of the track.
        let deviations = samples.deviations(self.noise);
        let can_turn = samples.oriented && self.model.kind() != Kind::Prismatic;
        let one_radian = if can_turn { deviations.rotation.recip() } else { 0.0 };
        let turned = one_radian.min(self.whitened_rates(samples, self.noise).angular);
        let travel = (samples.extent / deviations.position).hypot(turned);

        let outlier_density = samples.outlier_log_density();
        let inlier_odds: Vec<f64> = (self.log_densities(samples, travel))
            .map(|density| (1.0 - self.outlier_share) * (density - outlier_density).exp())
            .collect();
        self.log_likelihood = inlier_odds.iter().map(|odds| (odds + self.outlier_share).ln()).sum();
        self.weights = inlier_odds.iter().map(|odds| odds / (odds + self.outlier_share)).collect();
    }

    fn maximisation(&mut self, samples: &Samples) {
        let count = self.values.len() as f64;
        let inliers = self.expected_inliers().max(1e-9);
        self.outlier_share = (1.0 - inliers / count).clamp(0.1 / count, MOST_OUTLIERS);
        if inliers < 1.0 {
            self.noise.position *= MOST_WIDENING;
            self.noise.rotation *= MOST_WIDENING;
            return;
        }

        let dofs = self.residual_dofs(samples);
        let deviation = |part: usize| {
            let squares = self.errors.iter().zip(&self.weights).map(|(it, weight)| weight * it[part].norm_squared());
            (squares.sum::<f64>() / (inliers * dofs[part].max(1.0))).sqrt()
        };
        // A fit that has let go of most samples must widen again, and not close in on the few that are left.
        let widening = ((1.0 - MOST_OUTLIERS) * count / inliers).clamp(1.0, MOST_WIDENING);
        let noise = Noise { position: deviation(0) * widening, rotation: deviation(1) * widening };
        self.noise = noise.with(Noise::LEAST, f64::max);
    }

    /// Alternates EM with least squares over the first `shape_size` numbers of the shape, and the orientation.
    pub fn refined(mut self, samples: &Samples, shape_size: usize, steps: usize) -> Self {
        for _ in 0..steps {
            let Some((model, gain)) = self.improved_model(samples, shape_size) else {
                return self.weighed(samples, EM_ROUNDS);
            };
            self = self.refit(model, samples);
            if gain < SETTLED {
                break;
            }
        }
        self
    }

    /// One step of weighted least squares, and what it gains.
    fn improved_model(&self, samples: &Samples, shape_size: usize) -> Option<(Model, f64)> {
        let orientation_size = if samples.oriented { 3 } else { 0 };
        if shape_size + orientation_size == 0 {
            return None;
        }
        let deviations = samples.deviations(self.noise);
        let lever = samples.lever(deviations);

        let perturbed = |step: &[f64]| {
            let (shape, twist) = step.split_at(shape_size);
            let twist = if samples.oriented { turn(twist) } else { Rotation::identity() };
            if shape.is_empty() { self.model.twisted(twist) } else { self.model.perturbed(shape, twist) }
        };
        let residuals = |model: &Model| {
            let mut residuals = Vec::with_capacity((3 + orientation_size) * samples.poses.len());
            for (seen, weight) in samples.poses.iter().zip(&self.weights).filter(|(_, it)| **it > NEGLIGIBLE_WEIGHT) {
                let [shift, turn] = error(&model.pose(model.locate(seen, lever)), seen, samples.oriented);
                residuals.extend_from_slice((shift * (weight.sqrt() / deviations.position)).as_slice());
                if samples.oriented {
                    residuals.extend_from_slice((turn * (weight.sqrt() / deviations.rotation)).as_slice());
                }
            }
            residuals
        };
        descend(shape_size + orientation_size, perturbed, residuals)
    }
}
