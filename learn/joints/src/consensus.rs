//! MLESAC (Torr and Zisserman, 2000): guesses from a few samples each, of which the most likely is refined.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use taskc_fitting::{Noise, least, quantile};

use crate::data::Data;
use crate::fit::Fit;
use crate::model::{Kind, Model};
use crate::tuning::{GUESSES, REFINED, SCORED};

/// A guess from a few noisy samples is off by about this share of the track, and these radians.
const ROUGH: Noise = Noise { position: 0.002, rotation: 0.002 };

/// With the noise that the nearest third of the samples suggests.
pub fn first_fit(model: Model, data: &Data) -> Fit {
    let mut fit = Fit::projected(model, data, Noise { position: 0.1 * data.extent, rotation: 0.2 }, 0.3);
    let [position, rotation] = [0, 1].map(|part| quantile(fit.errors.iter().map(|error| error[part].norm()), 0.33));
    fit.noise = Noise { position: position.max(ROUGH.position * data.extent), rotation: rotation.max(ROUGH.rotation) };
    fit.weighed(data, 2)
}

pub fn fit(kind: Kind, data: &Data) -> Option<Fit> {
    // A given noise may be far below the error of a guess.
    let rough = |most: usize| Data { given: Default::default(), ..data.subset(most) };
    let (scored, refined, mut dice) = (rough(SCORED), rough(REFINED), Xoshiro256PlusPlus::seed_from_u64(0));
    let guess = |attempt: usize| {
        let [a, b, c] = [(); 3].map(|()| &data.poses[dice.random_range(0..data.poses.len())]);
        match kind {
            Kind::Prismatic => Model::line(a, b),
            Kind::Revolute if data.oriented && attempt.is_multiple_of(3) => Model::turning(a, b),
            Kind::Revolute => Model::circle(a, [b, c]),
            _ => Some(Model::Rigid(*a)),
        }
    };
    let guesses = (0..if kind == Kind::Rigid { GUESSES / 8 } else { GUESSES }).filter_map(guess);
    let best = least(guesses.map(|model| first_fit(model, &scored)), |fit| -fit.likelihood)?;
    // A circle bends best about the middle of its arc.
    let middle = quantile(best.values.iter().zip(&best.weights).filter(|it| *it.1 > 0.5).map(|it| *it.0), 0.5);
    let size = best.model.shape_size();
    let best = best.again(best.model.rebased(middle, middle), &refined).refined(&refined, size, 25);
    Some(best.again(best.model.clone(), data).refined(data, size, 3))
}
