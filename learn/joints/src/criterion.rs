//! The Bayesian information criterion (Schwarz, 1978) for samples whose errors are not independent.
//!
//! The plain criterion prefers whatever bends to a tracker's or a grip's slow errors. Here the likelihood and the
//! penalty are both taken for the effective number of samples.

use crate::fit::Fit;
use crate::model::Model;
use crate::samples::Samples;
use crate::travel;
use crate::tuning::{FLAT_ANGLE, FLAT_ANGLE_ORIENTED, FLAT_RADIUS, LEAST_TRAVEL};

/// The parameters of a curve's kernel, and the fewest that it counts for in each direction.
const KERNEL_PARAMETERS: f64 = 2.0;
const LEAST_CURVE_FREEDOM: f64 = 4.0;
/// Two travels whose ratio has a smaller logarithm count as one.
const ALIKE: f64 = 0.7;
/// EM finds the shares of the samples that move, rest and are outliers, from these.
const FIRST_SHARES: [f64; 3] = [0.5, 0.3, 0.2];
const SHARE_ROUNDS: usize = 12;

pub fn parameter_count(model: &Model, oriented: bool, effective_samples: f64) -> f64 {
    let orientation = if oriented { 3.0 } else { 0.0 };
    match model {
        Model::Rigid(_) => 3.0 + orientation,
        Model::Prismatic { .. } => 4.0 + orientation,
        Model::Revolute { .. } => 6.0 + orientation,
        Model::Curve(curve) => {
            let fitted = (2.0 + orientation) * curve.freedom.max(LEAST_CURVE_FREEDOM);
            // No more can be learned than the samples hold.
            let learnable = effective_samples * 4.0 / 3.0 + orientation;
            fitted.min(learnable) + KERNEL_PARAMETERS
        }
    }
}

/// The least is best. `fits` are in the order of the kinds, from the rigid one.
pub fn scores(fits: &[Fit], samples: &Samples, effective_samples: f64) -> Vec<f64> {
    let rigid = &fits[0];
    let widths: Vec<_> = fits.iter().map(|fit| travel::range(fit, samples).width()).collect();
    let speeds: Vec<_> = fits.iter().map(|fit| fit.whitened_speed(samples, rigid.noise)).collect();
    let travels: Vec<_> = widths.iter().zip(&speeds).map(|(width, speed)| width * speed).collect();

    let mut deviances: Vec<f64> = Vec::new();
    for (index, fit) in fits.iter().enumerate() {
        // Where two models' ends differ by chance, that must not count for every sample.
        let alike = travels.iter().find(|&other| (other / travels[index]).ln().abs() < ALIKE);
        let width = alike.map_or(widths[index], |travel| travel / speeds[index]);
        let deviance =
            -2.0 * log_likelihood(fit, width, rigid, samples) * effective_samples / samples.poses.len() as f64;

        // What hardly moves fits no better than what stands still, and a flat arc no better than the line.
        let simpler = if travel::reach(fit, samples) < LEAST_TRAVEL {
            deviances.first()
        } else if is_flat_arc(fit, samples) {
            deviances.last()
        } else {
            None
        };
        deviances.push(simpler.map_or(deviance, |simpler| deviance.max(*simpler)));
    }

    let penalty = |fit: &Fit| parameter_count(&fit.model, samples.oriented, effective_samples) * effective_samples.ln();
    fits.iter().zip(deviances).map(|(fit, deviance)| deviance + penalty(fit)).collect()
}

fn is_flat_arc(fit: &Fit, samples: &Samples) -> bool {
    let is_wide = fit.model.circle_of().is_some_and(|(_, radius)| radius > FLAT_RADIUS);
    let flat_angle = if samples.oriented { FLAT_ANGLE_ORIENTED } else { FLAT_ANGLE };
    is_wide && travel::range(fit, samples).width() < flat_angle
}

/// If the values are spread over `width`. A part may also rest for any share of the time where the `rigid` fit has it,
/// if that is one place and not a blur over the whole travel.
fn log_likelihood(fit: &Fit, width: f64, rigid: &Fit, samples: &Samples) -> f64 {
    let count = samples.poses.len();
    let can_rest = width * fit.whitened_speed(samples, rigid.noise) >= LEAST_TRAVEL;
    let moving = odds_against_outlier(fit, width, samples);
    let resting = if can_rest { odds_against_outlier(rigid, width, samples) } else { vec![0.0; count] };
    let outlier_density = samples.outlier_log_density();

    let mut shares = FIRST_SHARES;
    let mut log_likelihood = 0.0;
    for _ in 0..SHARE_ROUNDS {
        let mut next_shares = [1e-9; 3];
        log_likelihood = 0.0;
        for (moving, resting) in moving.iter().zip(&resting) {
            let terms = [shares[0] * moving, shares[1] * resting, shares[2]];
            let total = terms[0] + terms[1] + terms[2];
            for (share, term) in next_shares.iter_mut().zip(terms) {
                *share += term / total / count as f64;
            }
            log_likelihood += total.ln() + outlier_density;
        }
        shares = next_shares;
    }
    log_likelihood
}

/// For each sample, as if it had the slow error too.
fn odds_against_outlier(fit: &Fit, width: f64, samples: &Samples) -> Vec<f64> {
    let slow = samples.slow_error.with(samples.deviations(fit.noise), |slow, deviation| (slow / deviation).powi(2));
    let [position_dofs, rotation_dofs] = fit.residual_dofs(samples);
    let baseline =
        samples.outlier_log_density() + 0.5 * (position_dofs * slow.position + rotation_dofs * slow.rotation);

    let travel = width * fit.whitened_speed(samples, fit.noise);
    fit.log_densities(samples, travel).map(|density| (density - baseline).exp()).collect()
}
