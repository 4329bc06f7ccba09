//! Which kind of joint a track shows.
//!
//! The plain criterion takes errors to be independent, and so prefers whatever bends to a tracker's or a grip's slow
//! errors. Here the residuals say how many independent samples a track is worth, and if they are slow, no model is
//! rewarded for errors below a small share of the travel.

use taskc_fitting::{GivenNoise, Noise, error, least, quantile};
use taskc_ir::{Dimension, Interval};
use taskc_kinematics::Rotation;

use crate::data::{Data, Track};
use crate::fit::Fit;
use crate::model::{Kind, Model};
use crate::tuning::*;
use crate::{consensus, curve, travel};

#[derive(Clone)]
pub struct Joint {
    /// Its value is 0 at the end of the travel that is nearer to the first sample.
    pub model: Model,
    pub range: Interval,
    pub start: f64,
    /// The root mean square distance and angle of the inliers from the model. Positions alone have no angle.
    pub error: (f64, Option<f64>),
    pub outliers: f64,
    pub samples: usize,
    /// The Bayesian information criterion of each kind that could be fitted. The least wins.
    pub scores: Vec<(Kind, f64)>,
    /// Why the track does not tell, if it does not. The model is then only the best of what fits.
    pub doubt: Option<String>,
    pub(crate) fit: Fit,
    pub(crate) data: Data,
    /// The number of independent samples that the track is worth.
    pub(crate) worth: f64,
}

/// The parameters of a curve's kernel.
const KERNEL: f64 = 2.0;
/// Two travels whose ratio has a smaller logarithm count as one.
const ALIKE: f64 = 0.7;

pub(crate) fn parameters(model: &Model, oriented: bool, worth: f64) -> f64 {
    let orientation = if oriented { 3.0 } else { 0.0 };
    match model {
        Model::Rigid(_) => 3.0 + orientation,
        Model::Prismatic { .. } => 4.0 + orientation,
        Model::Revolute { .. } => 6.0 + orientation,
        // The samples that a track is worth bound what can be learned from it.
        Model::Curve(curve) => {
            ((2.0 + orientation) * curve.freedom.max(4.0)).min(worth * 4.0 / 3.0 + orientation) + KERNEL
        }
    }
}

/// The logarithm of the likelihood, if the values are spread over `width`. A part may also rest for any share of the
/// time, where the `rigid` fit has it, if that is one place and not a blur over the whole travel.
fn likelihood(fit: &Fit, width: f64, rigid: &Fit, data: &Data) -> f64 {
    let odds = |fit: &Fit| {
        // As if every sample had the slow error too.
        let (slow, [shifts, turns]) =
            (data.slow.with(data.deviations(fit.noise), |a, b| (a / b).powi(2)), fit.directions(data));
        let below = data.stray_density() + 0.5 * (shifts * slow.position + turns * slow.rotation);
        fit.densities(data, width * fit.rate(data, fit.noise)).map(|it| (it - below).exp()).collect::<Vec<_>>()
    };
    let rests = width * fit.rate(data, rigid.noise) >= LEAST_TRAVEL;
    let (moving, resting) = (odds(fit), if rests { odds(rigid) } else { vec![0.0; data.poses.len()] });
    let (mut shares, mut sum) = ([0.5, 0.3, 0.2], 0.0);
    for _ in 0..12 {
        let mut next = [1e-9; 3];
        sum = 0.0;
        for (moving, resting) in moving.iter().zip(&resting) {
            let terms = [shares[0] * moving, shares[1] * resting, shares[2]];
            let whole = terms[0] + terms[1] + terms[2];
            (0..3).for_each(|term| next[term] += terms[term] / whole / data.poses.len() as f64);
            sum += whole.ln() + data.stray_density();
        }
        shares = next;
    }
    sum
}

fn is_flat(fit: &Fit, data: &Data) -> bool {
    let is_wide = fit.model.circle_of().is_some_and(|(_, radius)| radius > FLAT_RADIUS);
    is_wide && travel::span(fit, data).width() < FLAT_ANGLES[usize::from(data.oriented)]
}

/// `fits` are in the order of the kinds, from the rigid one.
fn scores(fits: &[Fit], data: &Data, worth: f64) -> Vec<f64> {
    let mut misfits: Vec<f64> = Vec::new();
    let spans: Vec<[f64; 2]> =
        fits.iter().map(|fit| [travel::span(fit, data).width(), fit.rate(data, fits[0].noise)]).collect();
    for (fit, [width, rate]) in fits.iter().zip(&spans) {
        // Where two models' ends differ by chance, that must not count for every sample.
        let alike =
            spans.iter().map(|[width, rate]| width * rate).find(|other| (other / (width * rate)).ln().abs() < ALIKE);
        let own = -2.0 * likelihood(fit, alike.map_or(*width, |travel| travel / rate), &fits[0], data) * worth
            / data.poses.len() as f64;
        // What hardly moves fits no better than what stands still, and a flat arc no better than the line.
        let simpler = match () {
            () if travel::reach(fit, data) < LEAST_TRAVEL => misfits.first(),
            () if is_flat(fit, data) => misfits.last(),
            () => None,
        };
        misfits.push(simpler.map_or(own, |simpler| own.max(*simpler)));
    }
    fits.iter()
        .zip(misfits)
        .map(|(fit, misfit)| misfit + parameters(&fit.model, data.oriented, worth) * worth.ln())
        .collect()
}

/// Fails only if there are too few samples.
pub fn learn_joint(track: &Track, given: GivenNoise) -> Result<Joint, String> {
    if track.poses.len() < FEWEST_SAMPLES {
        return Err(format!("too few samples: there are {}, and {FEWEST_SAMPLES} are needed", track.poses.len()));
    }
    let mut data = Data::new(track, given);
    let kinds = [Kind::Rigid, Kind::Prismatic, Kind::Revolute];
    let mut fits: Vec<Fit> = kinds.into_iter().filter_map(|kind| consensus::fit(kind, &data)).collect();
    let plain = scores(&fits, &data, data.poses.len() as f64);
    let simple = &fits[least(0..fits.len(), |&slot| plain[slot]).unwrap_or(0)];
    let (shares, worth) = travel::correlation(simple);
    if simple.model.kind() != Kind::Rigid {
        let travel = travel::span(simple, &data).width() * simple.model.rates()[0];
        let most = Noise { position: (SLOW_SHARE * travel).min(SLOW_POSITION), rotation: SLOW_ROTATION };
        let [position, rotation] = [(given.position, shares[0]), (given.rotation, shares[1])]
            .map(|(given, share)| if given.is_some() { 0.0 } else { (4.0 * share).min(1.0) });
        let slow = most.with(simple.noise, |most, own| most.min(4.0 * own));
        data.slow = slow.with(Noise { position, rotation }, |slow, share| slow * share);
        let size = |fit: &Fit| fit.model.shape_size();
        fits = fits.iter().map(|fit| fit.clone().weighed(&data, 3).refined(&data, size(fit), 4)).collect();
    }
    fits.extend(curve::fit(&data));
    let scores = scores(&fits, &data, worth);
    let best = fits[least(0..fits.len(), |&slot| scores[slot]).unwrap_or(0)].clone();
    let scores = fits.iter().map(|fit| fit.model.kind()).zip(scores).collect();
    let range = travel::span(&best, &data);
    let joint = Joint { scores, ..Joint::new(best, data, worth, range, track) };
    Ok(Joint { doubt: joint.doubt(), ..joint })
}

impl Joint {
    /// Counts `range` from the end nearer to the first inlier, and measures the errors over the whole track.
    pub(crate) fn new(fit: Fit, data: Data, worth: f64, range: Interval, track: &Track) -> Self {
        let (deviations, first) =
            (data.deviations(fit.noise), fit.weights.iter().position(|&it| it > 0.5).unwrap_or(0));
        let lever = data.lever(deviations);
        let from = |end: f64| error(&fit.model.pose(end), &data.poses[first], data.oriented);
        let is_reversed = deviations.squared(&from(range.high)) < deviations.squared(&from(range.low));
        let (from, to) = if is_reversed { (range.high, range.low) } else { (range.low, range.high) };
        let mut model = fit.model.rebased(from, to);
        if !data.oriented {
            model = model.nudged(&[0.0; 3], Rotation::identity() / model.pose(0.0).rotation);
        }
        let range = Interval::new(0.0, if let Model::Curve(curve) = &model { curve.length() } else { range.width() });
        let start = range.clamp(model.locate(&data.poses[first], lever));
        let start = if start < 0.05 * range.high { 0.0 } else { start };
        let mut joint = Self {
            fit: fit.again(model.clone(), &data),
            model,
            range,
            start,
            error: (0.0, None),
            outliers: 0.0,
            samples: track.poses.len(),
            scores: Vec::new(),
            doubt: None,
            data,
            worth,
        };
        let inliers = track.poses.iter().filter_map(|seen| {
            Some(error(&joint.model.pose(joint.value_of(seen)?), seen, joint.data.oriented).map(|it| it.norm_squared()))
        });
        let (count, sums) =
            inliers.fold((0.0, [0.0; 2]), |(count, sums), own| (count + 1.0, [sums[0] + own[0], sums[1] + own[1]]));
        let [distance, angle] = sums.map(|sum: f64| (sum / f64::max(count, 1.0)).sqrt());
        (joint.error, joint.outliers) =
            ((distance, joint.data.oriented.then_some(angle)), 1.0 - count / joint.samples as f64);
        joint
    }

    /// The value at which the part is at `seen`, unless that is an outlier.
    pub fn value_of(&self, seen: &taskc_kinematics::Iso) -> Option<f64> {
        /// Squared deviations that noise in five directions passes once in 4,000 times.
        const STRAY: f64 = 24.0;
        let deviations = self.data.deviations(self.fit.noise);
        let value = self.model.locate(seen, self.data.lever(deviations));
        (deviations.squared(&error(&self.model.pose(value), seen, self.data.oriented)) < STRAY).then_some(value)
    }

    /// A note if the fit is poor, or if so many outliers come in a row that they are more likely another motion.
    pub(crate) fn unexplained(&self, name: &str) -> Option<String> {
        let is_large =
            self.error.0 > (1.5 * SLOW_SHARE * self.range.high * self.model.rates()[0]).max(1.5 * SLOW_POSITION);
        // A small track's error may be slight, and yet too slow for noise and a good part of the whole, as a screw's is.
        let is_shaped = self.error.0 > (0.1 * self.data.extent).max(LEAST_MOTION[0]) && self.is_smooth();
        if is_large || is_shaped {
            return Some(format!(
                "`{name}` lies {} from its model, which is a poor fit",
                Dimension::LENGTH.show(self.error.0)
            ));
        }
        let longest = self.fit.weights.split(|&weight| weight > 0.5).map(<[f64]>::len).max()?;
        let share = longest as f64 / self.fit.weights.len() as f64;
        (longest >= 20 && share > 0.15)
            .then(|| format!("the model of `{name}` leaves out one stretch of {:.0}% of its track", share * 100.0))
    }

    /// Whether each sample misses the model by much the same as the one before.
    fn is_smooth(&self) -> bool {
        let changes = self.fit.errors.windows(2).map(|pair| (pair[1][0] - pair[0][0]).norm());
        quantile(changes, 0.5) < 0.8 * self.error.0
    }

    /// Whether the track's orientations have drawn the model away from a line or circle that its positions follow, as
    /// those of a hand do that turns on its handle.
    pub(crate) fn is_misled(&self, track: &Track, given: GivenNoise) -> bool {
        let is_plain = |joint: &Joint| matches!(joint.model.kind(), Kind::Prismatic | Kind::Revolute);
        let is_better = |bare: Joint| {
            is_plain(&bare)
                && bare.doubt.is_none()
                && bare.error.0 < MISLED * self.error.0
                && bare.outliers < self.outliers + 0.1
        };
        track.oriented
            && self.model.kind() == Kind::Revolute
            && self.is_smooth()
            && learn_joint(&track.bare(), given).is_ok_and(is_better)
    }

    /// Whether it scatters more than any tracker does.
    pub(crate) fn is_loose(&self) -> bool {
        let Noise { position, rotation } = self.fit.noise;
        position > WORST_NOISE[0] || rotation > WORST_NOISE[1] || self.outliers > MOST_OUTLIERS
    }

    fn doubt(&self) -> Option<String> {
        let noise = self.data.given.or(self.fit.noise);
        let shown = Dimension::LENGTH.show(noise.position);
        if self.is_loose() {
            return Some(format!(
                "no joint with one degree of freedom explains the motion: it scatters by {shown} about the best"
            ));
        }
        let [way, turn] = self.model.rates().map(|rate| rate * self.range.high);
        let radius = match self.model {
            Model::Rigid(_) => return Some(format!("too little motion to tell: it stays within its noise of {shown}")),
            _ if way < LEAST_MOTION[0] && turn < LEAST_MOTION[1] => {
                return Some(format!("too little motion to tell: it moves {}", Dimension::LENGTH.show(way)));
            }
            Model::Prismatic { .. } => USUAL_RADIUS,
            Model::Revolute { radius, .. } => radius.abs(),
            Model::Curve(_) => return None,
        };
        // How far such an arc is from its best line, and how far it turns, as standard deviations over the samples.
        let travel = self.range.high * self.model.rates()[0];
        let angle = if self.model.kind() == Kind::Revolute { self.range.high } else { travel / radius };
        let bow = (travel * angle / 720_f64.sqrt()).min(radius) / noise.position;
        let turn = if self.data.oriented { angle / 12_f64.sqrt() / noise.rotation } else { 0.0 };
        let travel = Dimension::LENGTH.show(travel);
        (bow.hypot(turn) * (self.worth * (1.0 - self.outliers)).sqrt() < SIGNIFICANT).then(|| {
            format!("too little motion to tell a slide from a hinge: it moves {travel}, with a noise of {shown}")
        })
    }
}
