//! Model selection: which kind of joint a track shows, and whether it shows enough to tell.
//!
//! The residuals of a first choice say how many independent samples the track is worth. If they are slow, no model is
//! rewarded for errors below a small share of the travel.

use taskc_fitting::{GivenNoise, Noise, least};
use taskc_ir::Dimension;

use crate::fit::{EM_ROUNDS, Fit};
use crate::joint::Joint;
use crate::model::{Kind, Model};
use crate::samples::{Samples, Track};
use crate::travel::Correlation;
use crate::tuning::*;
use crate::{consensus, criterion, curve_fit, travel};

/// The slow error is at most this many times the noise, and counts fully once the noise's correlation is 1 over this.
const SLOW_FACTOR: f64 = 4.0;
/// Steps of least squares, once the slow error is known.
const REFITTING_STEPS: usize = 4;
/// Positions alone are not preferred if they have this much larger a share of outliers.
const MORE_OUTLIERS: f64 = 0.1;

/// Fails only if there are too few samples.
pub fn learn_joint(track: &Track, given: GivenNoise) -> Result<Joint, String> {
    if track.poses.len() < FEWEST_SAMPLES {
        return Err(format!("too few samples: there are {}, and {FEWEST_SAMPLES} are needed", track.poses.len()));
    }
    let mut samples = Samples::new(track, given);
    let kinds = [Kind::Rigid, Kind::Prismatic, Kind::Revolute];
    let mut fits: Vec<Fit> = kinds.into_iter().filter_map(|kind| consensus::fit(kind, &samples)).collect();

    let first_choice = best_of(&fits, &criterion::scores(&fits, &samples, samples.poses.len() as f64));
    let correlation = travel::correlation(first_choice);
    if first_choice.model.kind() != Kind::Rigid {
        samples.slow_error = slow_error(first_choice, &correlation, &samples);
        let refit = |fit: Fit| {
            let shape_size = fit.model.shape_size();
            fit.weighed(&samples, EM_ROUNDS).refined(&samples, shape_size, REFITTING_STEPS)
        };
        fits = fits.into_iter().map(refit).collect();
    }
    fits.extend(curve_fit::fit(&samples));

    let scores = criterion::scores(&fits, &samples, correlation.effective_samples);
    let best = best_of(&fits, &scores).clone();
    let range = travel::range(&best, &samples);

    let mut joint = Joint::new(best, samples, correlation.effective_samples, range, track);
    joint.scores = fits.iter().map(|fit| fit.model.kind()).zip(scores).collect();
    joint.doubt = doubt(&joint);
    Ok(joint)
}

fn best_of<'a>(fits: &'a [Fit], scores: &[f64]) -> &'a Fit {
    &fits[least(0..fits.len(), |&index| scores[index]).unwrap_or(0)]
}

/// There is none beside a noise that the user gives.
fn slow_error(fit: &Fit, correlation: &Correlation, samples: &Samples) -> Noise {
    let path_length = travel::range(fit, samples).width() * fit.model.rates().linear;
    let largest = Noise { position: (SLOW_SHARE * path_length).min(SLOW_POSITION), rotation: SLOW_ROTATION };
    let size = largest.with(fit.noise, |largest, noise| largest.min(SLOW_FACTOR * noise));

    let share = |given: Option<f64>, correlation: f64| match given {
        Some(_) => 0.0,
        None => (SLOW_FACTOR * correlation).min(1.0),
    };
    Noise {
        position: size.position * share(samples.given.position, correlation.position),
        rotation: size.rotation * share(samples.given.rotation, correlation.rotation),
    }
}

/// Whether the track's orientations have drawn the model away from a line or circle that its positions follow, as
/// those of a hand do that turns on its handle.
pub(crate) fn is_misled_by_orientations(joint: &Joint, track: &Track, given: GivenNoise) -> bool {
    if !(track.oriented && joint.model.kind() == Kind::Revolute && joint.has_smooth_residuals()) {
        return false;
    }
    learn_joint(&track.positions_only(), given).is_ok_and(|from_positions| {
        matches!(from_positions.model.kind(), Kind::Prismatic | Kind::Revolute)
            && from_positions.doubt.is_none()
            && from_positions.rms_distance() < MISLED * joint.rms_distance()
            && from_positions.outliers < joint.outliers + MORE_OUTLIERS
    })
}

/// Why the track does not tell what the joint is.
fn doubt(joint: &Joint) -> Option<String> {
    let noise = joint.data.given.or(joint.fit.noise);
    let scatter = Dimension::LENGTH.show(noise.position);
    if joint.is_loose() {
        return Some(format!(
            "no joint with one degree of freedom explains the motion: it scatters by {scatter} about the best"
        ));
    }

    let length = joint.path_length();
    let turned = joint.model.rates().angular * joint.range.high;
    let shown_length = Dimension::LENGTH.show(length);
    let (radius, angle) = match joint.model {
        Model::Rigid(_) => return Some(format!("too little motion to tell: it stays within its noise of {scatter}")),
        _ if length < LEAST_DISTANCE && turned < LEAST_ANGLE => {
            return Some(format!("too little motion to tell: it moves {shown_length}"));
        }
        Model::Prismatic { .. } => (USUAL_RADIUS, length / USUAL_RADIUS),
        Model::Revolute { radius, .. } => (radius.abs(), joint.range.high),
        Model::Curve(_) => return None,
    };

    // How far such an arc is from its best line, and how far it turns, as standard deviations over the samples.
    let bow = (length * angle / 720_f64.sqrt()).min(radius) / noise.position;
    let turn = if joint.data.oriented { angle / 12_f64.sqrt() / noise.rotation } else { 0.0 };
    let standard_errors = bow.hypot(turn) * (joint.effective_samples * (1.0 - joint.outliers)).sqrt();
    (standard_errors < SIGNIFICANT).then(|| {
        format!("too little motion to tell a slide from a hinge: it moves {shown_length}, with a noise of {scatter}")
    })
}
