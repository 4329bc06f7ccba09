//! One model against the data: a mixture of Gaussian noise and uniform outliers, by expectation maximisation.

use std::f64::consts::TAU;

use taskc_fitting::{Noise, descend, error, turn};
use taskc_kinematics::{Rotation, Vec3};

use crate::data::Data;
use crate::model::{Kind, Model};
use crate::tuning::MOST_OUTLIERS;

/// Refinement stops when a step gains less than this in squared deviations.
const SETTLED: f64 = 0.02;

#[derive(Clone)]
pub struct Fit {
    pub model: Model,
    /// Of the inliers.
    pub noise: Noise,
    pub outliers: f64,
    pub values: Vec<f64>,
    pub errors: Vec<[Vec3; 2]>,
    /// The chance that each sample is an inlier.
    pub weights: Vec<f64>,
    pub likelihood: f64,
}

impl Fit {
    /// Projects the samples. They are yet to be weighed.
    pub fn projected(model: Model, data: &Data, noise: Noise, outliers: f64) -> Self {
        let lever = data.lever(data.deviations(noise));
        let values: Vec<f64> = data.poses.iter().map(|pose| model.locate(pose, lever)).collect();
        let errors =
            values.iter().zip(&data.poses).map(|(&value, seen)| error(&model.pose(value), seen, data.oriented));
        let (errors, weights) = (errors.collect(), vec![1.0; values.len()]);
        Self { model, noise, outliers, values, errors, weights, likelihood: 0.0 }
    }

    /// Another model, or other data, with this fit's estimates to start from.
    pub fn again(&self, model: Model, data: &Data) -> Self {
        Self::projected(model, data, self.noise, self.outliers).weighed(data, 3)
    }

    /// The metres and radians for each unit of the value, in deviations.
    fn pace(&self, data: &Data, noise: Noise) -> [f64; 2] {
        let ([shift, turn], deviations) = (self.model.rates(), data.deviations(noise));
        [shift / deviations.position, if data.oriented { turn / deviations.rotation } else { 0.0 }]
    }

    /// The deviations of `noise` that the part moves for each unit of the value.
    pub fn rate(&self, data: &Data, noise: Noise) -> f64 {
        let [shift, turn] = self.pace(data, noise);
        shift.hypot(turn)
    }

    /// How many directions of position and of rotation are left to the noise, once the value has been chosen.
    pub fn directions(&self, data: &Data) -> [f64; 2] {
        let [shift, turn] = self.pace(data, self.noise).map(|it| it * it);
        let whole = (shift + turn).max(f64::MIN_POSITIVE);
        [3.0 - shift / whole, if data.oriented { 3.0 - turn / whole } else { 0.0 }]
    }

    /// The logarithm of each sample's density as an inlier, if values are spread evenly over `travel` deviations.
    pub fn densities(&self, data: &Data, travel: f64) -> impl Iterator<Item = f64> {
        let deviations = data.deviations(self.noise);
        let peak = |deviation: f64| -3.0 * (deviation * TAU.sqrt()).ln();
        let peak = peak(deviations.position) + if data.oriented { peak(deviations.rotation) } else { 0.0 };
        let peak = peak - if self.model.kind() == Kind::Rigid { 0.0 } else { (travel / TAU.sqrt()).max(1.0).ln() };
        self.errors.iter().map(move |error| peak - 0.5 * deviations.squared(error))
    }

    /// Estimates the noise and the share of outliers.
    pub fn weighed(mut self, data: &Data, rounds: usize) -> Self {
        let (count, stray) = (self.values.len() as f64, data.stray_density());
        for _ in 0..rounds {
            // The same for every guess, so that none gains by covering only a part of the track.
            let deviations = data.deviations(self.noise);
            let turned =
                if data.oriented && self.model.kind() != Kind::Prismatic { deviations.rotation.recip() } else { 0.0 };
            let travel = (data.extent / deviations.position).hypot(turned.min(self.pace(data, self.noise)[1]));
            let odds = self.densities(data, travel).map(|density| (1.0 - self.outliers) * (density - stray).exp());
            let odds: Vec<f64> = odds.collect();
            self.likelihood = odds.iter().map(|odds| (odds + self.outliers).ln()).sum();
            self.weights = odds.iter().map(|odds| odds / (odds + self.outliers)).collect();
            let (inliers, directions) = (self.weights.iter().sum::<f64>().max(1e-9), self.directions(data));
            let [position, rotation] = [0, 1].map(|part| {
                let squares =
                    self.errors.iter().zip(&self.weights).map(|(it, weight)| weight * it[part].norm_squared());
                (squares.sum::<f64>() / (inliers * directions[part].max(1.0))).sqrt()
            });
            self.outliers = (1.0 - inliers / count).clamp(0.1 / count, MOST_OUTLIERS);
            // A fit that has let go of most samples must widen again, and not close in on the few that are left.
            let widening = ((1.0 - MOST_OUTLIERS) * count / inliers).clamp(1.0, 3.0);
            let noise = Noise { position: position * widening, rotation: rotation * widening };
            self.noise = if inliers < 1.0 {
                self.noise.with(self.noise, |it, _| 3.0 * it)
            } else {
                noise.with(Noise::LEAST, f64::max)
            };
        }
        self
    }

    /// Alternates weighing with least squares over the first `shape_size` numbers of the shape, and the orientation.
    pub fn refined(mut self, data: &Data, shape_size: usize, steps: usize) -> Self {
        for _ in 0..steps {
            let deviations = data.deviations(self.noise);
            let (lever, parts) = (data.lever(deviations), if data.oriented { 2 } else { 1 });
            let nudged = |step: &[f64]| {
                let (shape, twist) = step.split_at(shape_size);
                let twist = if data.oriented { turn(twist) } else { Rotation::identity() };
                self.model.nudged(if shape.is_empty() { &[0.0; 3] } else { shape }, twist)
            };
            let residuals = |model: &Model| {
                let mut residuals = Vec::with_capacity(3 * parts * data.poses.len());
                for (seen, weight) in data.poses.iter().zip(&self.weights).filter(|(_, weight)| **weight > 1e-4) {
                    let error = error(&model.pose(model.locate(seen, lever)), seen, data.oriented);
                    for (error, deviation) in error.iter().zip([deviations.position, deviations.rotation]).take(parts) {
                        residuals.extend_from_slice((error * (weight.sqrt() / deviation)).as_slice());
                    }
                }
                residuals
            };
            let parameters = shape_size + 3 * (parts - 1);
            let step = (parameters > 0).then(|| descend(parameters, nudged, residuals)).flatten();
            let Some((model, gain)) = step else { return self.weighed(data, 3) };
            self = self.again(model, data);
            if gain < SETTLED {
                break;
            }
        }
        self
    }
}
