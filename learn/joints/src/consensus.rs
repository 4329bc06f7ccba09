//! MLESAC (Torr and Zisserman, 2000): guesses from a few samples each, of which the most likely is refined.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use taskc_fitting::{Noise, least, quantile};

use crate::fit::Fit;
use crate::model::{Kind, Model};
use crate::samples::Samples;
use crate::tuning::{GUESSES, REFINED, SCORED};

/// A guess from a few noisy samples is off by at least this share of the track, and these radians.
const ROUGH: Noise = Noise { position: 0.002, rotation: 0.002 };
/// What is assumed before anything is known, likewise.
const UNKNOWN_NOISE: Noise = Noise { position: 0.1, rotation: 0.2 };
const UNKNOWN_OUTLIER_SHARE: f64 = 0.3;
/// Steps of least squares on a subset of the samples, and then on all.
const REFINING_STEPS: usize = 25;
const FINISHING_STEPS: usize = 3;

/// With the noise that the nearest third of the samples suggests.
pub fn first_fit(model: Model, samples: &Samples) -> Fit {
    let assumed = Noise { position: UNKNOWN_NOISE.position * samples.extent, ..UNKNOWN_NOISE };
    let mut fit = Fit::projected(model, samples, assumed, UNKNOWN_OUTLIER_SHARE);

    let nearest_third = |part: usize| quantile(fit.errors.iter().map(|error| error[part].norm()), 0.33);
    fit.noise = Noise {
        position: nearest_third(0).max(ROUGH.position * samples.extent),
        rotation: nearest_third(1).max(ROUGH.rotation),
    };
    fit.weighed(samples, 2)
}

pub fn fit(kind: Kind, samples: &Samples) -> Option<Fit> {
    let scored = samples.subset(SCORED).without_given_noise();
    let refined = samples.subset(REFINED).without_given_noise();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);

    // One good sample makes a rigid model, so few guesses do.
    let attempts = if kind == Kind::Rigid { GUESSES / 8 } else { GUESSES };
    let guesses = (0..attempts).filter_map(|attempt| {
        let [a, b, c] = std::array::from_fn(|_| &samples.poses[rng.random_range(0..samples.poses.len())]);
        match kind {
            Kind::Prismatic => Model::line(a, b),
            Kind::Revolute if samples.oriented && attempt.is_multiple_of(3) => Model::hinge_between(a, b),
            Kind::Revolute => Model::circle(a, [b, c]),
            _ => Some(Model::Rigid(*a)),
        }
    });
    let best = least(guesses.map(|model| first_fit(model, &scored)), |fit| -fit.log_likelihood)?;

    // A circle bends best about the middle of its arc.
    let middle = quantile(best.inliers().map(|sample| best.values[sample]), 0.5);
    let size = best.model.shape_size();
    let best = best.refit(best.model.rebased(middle, middle), &refined).refined(&refined, size, REFINING_STEPS);
    Some(best.refit(best.model.clone(), samples).refined(samples, size, FINISHING_STEPS))
}
