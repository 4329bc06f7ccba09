//! A learned joint, and how well it and other models explain its track.

use taskc_fitting::{Noise, error, quantile};
use taskc_ir::{Dimension, Interval};
use taskc_kinematics::{Iso, Rotation};
use taskc_source::Rounding;

use crate::criterion::parameter_count;
use crate::fit::Fit;
use crate::model::{Kind, Model};
use crate::samples::{Samples, Track};
use crate::tuning::{LEAST_DISTANCE, MOST_OUTLIERS, SLOW_POSITION, SLOW_SHARE, WORST_NOISE};

/// Squared deviations that noise in five directions passes once in 4,000 times.
const OUTLIER_THRESHOLD: f64 = 24.0;
/// When models are compared, an error counts for no more squared deviations than this.
const LARGEST_ERROR: f64 = 16.0;
/// Written models are rounded, so they are never held to less than this.
const ROUNDING: Noise = Noise { position: 3e-4, rotation: 1e-3 };
/// A start within this share of the range from 0 is 0.
const AT_THE_END: f64 = 0.05;
/// A run of outliers with this many samples, and this share of the track, is more likely another motion.
const LONG_RUN: usize = 20;
const LONG_RUN_SHARE: f64 = 0.15;

#[derive(Clone)]
pub struct Joint {
    /// Its value is 0 at the end of the travel that is nearer to the first sample.
    pub model: Model,
    pub range: Interval,
    pub start: f64,
    /// The root mean square distance and angle of the inliers from the model. Positions alone have no angle.
    pub error: (f64, Option<f64>),
    /// Their share.
    pub outliers: f64,
    pub samples: usize,
    /// The Bayesian information criterion of each kind that could be fitted. The least wins.
    pub scores: Vec<(Kind, f64)>,
    /// Why the track does not tell, if it does not. The model is then only the best of what fits.
    pub doubt: Option<String>,
    pub(crate) fit: Fit,
    pub(crate) data: Samples,
    /// The number of independent samples that the track is worth.
    pub(crate) effective_samples: f64,
}

impl Joint {
    /// Counts `range` from the end nearer to the first inlier, and measures the errors over the whole track.
    pub(crate) fn new(fit: Fit, data: Samples, effective_samples: f64, range: Interval, track: &Track) -> Self {
        let deviations = data.deviations(fit.noise);
        let first = &data.poses[fit.inliers().next().unwrap_or(0)];
        let distance_to = |end: f64| deviations.squared(&error(&fit.model.pose(end), first, data.oriented));
        let mut model = if distance_to(range.high) < distance_to(range.low) {
            fit.model.rebased(range.high, range.low)
        } else {
            fit.model.rebased(range.low, range.high)
        };
        if !data.oriented {
            model = model.twisted(Rotation::identity() / model.pose(0.0).rotation);
        }

        let range = Interval::new(0.0, if let Model::Curve(curve) = &model { curve.length() } else { range.width() });
        let start = range.clamp(model.locate(first, data.lever(deviations)));
        let mut joint = Self {
            fit: fit.refit(model.clone(), &data),
            model,
            range,
            start: if start < AT_THE_END * range.high { 0.0 } else { start },
            error: (0.0, None),
            outliers: 0.0,
            samples: track.poses.len(),
            scores: Vec::new(),
            doubt: None,
            data,
            effective_samples,
        };
        joint.measure_errors(track);
        joint
    }

    /// The same track under another fit.
    pub(crate) fn with_fit(&self, fit: Fit, range: Interval, track: &Track) -> Self {
        Self { scores: self.scores.clone(), ..Self::new(fit, self.data.clone(), self.effective_samples, range, track) }
    }

    fn measure_errors(&mut self, track: &Track) {
        let mut inliers: f64 = 0.0;
        let mut squared_distances = 0.0;
        let mut squared_angles = 0.0;
        for seen in &track.poses {
            let Some(value) = self.value_of(seen) else { continue };
            let [shift, turn] = error(&self.model.pose(value), seen, self.data.oriented);
            inliers += 1.0;
            squared_distances += shift.norm_squared();
            squared_angles += turn.norm_squared();
        }

        let root_mean = |sum: f64| (sum / inliers.max(1.0)).sqrt();
        self.error = (root_mean(squared_distances), self.data.oriented.then_some(root_mean(squared_angles)));
        self.outliers = 1.0 - inliers / self.samples as f64;
    }

    /// The value at which the part is at `seen`, unless that is an outlier.
    pub fn value_of(&self, seen: &Iso) -> Option<f64> {
        let deviations = self.data.deviations(self.fit.noise);
        let value = self.model.locate(seen, self.data.lever(deviations));
        let residual = error(&self.model.pose(value), seen, self.data.oriented);
        (deviations.squared(&residual) < OUTLIER_THRESHOLD).then_some(value)
    }

    /// `a hinge of radius 38 cm through 85 deg`
    pub fn described(&self) -> String {
        let length = |value: f64| Rounding::COARSE.quantity(value, Dimension::LENGTH);
        match &self.model {
            Model::Rigid(_) => "fixed".to_owned(),
            Model::Prismatic { .. } => format!("a slide of {}", length(self.range.high)),
            Model::Revolute { radius, .. } => {
                let angle = Rounding::COARSE.quantity(self.range.high, Dimension::ANGLE);
                format!("a hinge of radius {} through {angle}", length(radius.abs()))
            }
            Model::Curve(_) => format!("a curve of {}", length(self.range.high)),
        }
    }

    pub(crate) fn rms_distance(&self) -> f64 {
        self.error.0
    }

    /// In metres.
    pub(crate) fn path_length(&self) -> f64 {
        self.range.high * self.model.rates().linear
    }

    /// Whether it scatters more than any tracker does.
    pub(crate) fn is_loose(&self) -> bool {
        let Noise { position, rotation } = self.fit.noise;
        position > WORST_NOISE.position || rotation > WORST_NOISE.rotation || self.outliers > MOST_OUTLIERS
    }

    /// Whether each sample misses the model by much the same as the one before, which noise does not.
    pub(crate) fn has_smooth_residuals(&self) -> bool {
        let changes = self.fit.errors.windows(2).map(|pair| (pair[1][0] - pair[0][0]).norm());
        quantile(changes, 0.5) < 0.8 * self.rms_distance()
    }

    /// A note if the fit is poor, or leaves out a long stretch.
    pub(crate) fn poor_fit_note(&self, name: &str) -> Option<String> {
        let distance = self.rms_distance();
        let is_large =
            distance > (1.5 * SLOW_SHARE * self.range.high * self.model.rates().linear).max(1.5 * SLOW_POSITION);
        // A small track's error may be slight, and yet too slow for noise and a good part of the whole, as a screw's
        // is.
        let is_systematic = distance > (0.1 * self.data.extent).max(LEAST_DISTANCE) && self.has_smooth_residuals();
        if is_large || is_systematic {
            let distance = Dimension::LENGTH.show(distance);
            return Some(format!("`{name}` lies {distance} from its model, which is a poor fit"));
        }

        let longest_run = self.fit.weights.split(|&weight| weight > 0.5).map(<[f64]>::len).max()?;
        let share = longest_run as f64 / self.fit.weights.len() as f64;
        (longest_run >= LONG_RUN && share > LONG_RUN_SHARE)
            .then(|| format!("the model of `{name}` leaves out one stretch of {:.0}% of its track", share * 100.0))
    }

    /// By how much the criterion falls if `model` stands for the joint's own. `refitted` of its parameters still had to
    /// be fitted to this track.
    pub(crate) fn saving(&self, model: &Model, refitted: f64) -> f64 {
        let spared = parameter_count(model, self.data.oriented, self.effective_samples) - refitted;
        spared * self.effective_samples.ln() - self.added_deviance(model)
    }

    /// How much worse `model` fits this track than the joint's own does.
    pub(crate) fn added_deviance(&self, model: &Model) -> f64 {
        let mut data = self.data.clone();
        data.slow_error = data.slow_error.with(ROUNDING, f64::max);
        let deviations = data.deviations(self.fit.noise);

        let deviance = |model: &Model| {
            let fit = Fit::projected(model.clone(), &data, self.fit.noise, 0.0);
            fit.errors.iter().map(|error| deviations.squared(error).min(LARGEST_ERROR)).sum::<f64>()
        };
        (deviance(model) - deviance(&self.model)) * self.effective_samples / data.poses.len() as f64
    }
}
