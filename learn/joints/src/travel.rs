//! The range that a joint was seen to move through, and how its errors vary over that range.

use std::f64::consts::TAU;

use taskc_fitting::{error, least};
use taskc_ir::Interval;
use taskc_kinematics::Vec3;

use crate::fit::Fit;
use crate::model::{Kind, Model, Rates};
use crate::samples::Samples;
use crate::tuning::STRETCHES;

/// A gap between values is wide if it is this many mean gaps, and this share of the range.
const WIDE_GAP: f64 = 6.0;
const WIDE_GAP_SHARE: f64 = 0.04;
/// The values of a resting part scatter over this many deviations.
const BLUR: f64 = 4.0;
/// The reach is measured at so many steps along the range.
const REACH_STEPS: i32 = 8;
/// About as many samples as a fit uses up, besides a curve's own freedom.
const SPENT_SAMPLES: f64 = 4.0;

struct Inlier {
    sample: usize,
    value: f64,
}

/// A hinge's begin after the widest gap in its circle.
fn inliers_by_value(fit: &Fit) -> Vec<Inlier> {
    let mut inliers: Vec<_> = fit.inliers().map(|sample| Inlier { sample, value: fit.values[sample] }).collect();
    inliers.sort_by(|a, b| a.value.total_cmp(&b.value));

    if fit.model.kind() == Kind::Revolute {
        let count = inliers.len();
        let gap_before =
            |index: usize| (inliers[index].value - inliers[(index + count - 1) % count].value).rem_euclid(TAU);
        let first = least(0..count, |&index| -gap_before(index)).unwrap_or(0);
        for inlier in &mut inliers[..first] {
            inlier.value += TAU;
        }
        inliers.rotate_left(first);
    }
    inliers
}

/// Without the outliers that lie on the model by chance, and without the noise at the ends.
pub fn range(fit: &Fit, samples: &Samples) -> Interval {
    let mut values: Vec<f64> = inliers_by_value(fit).into_iter().map(|inlier| inlier.value).collect();
    let [first, .., last] = values[..] else { return Interval::exactly(0.0) };
    let count = values.len();

    // The more outliers there are, the more of the outermost inliers may be such too.
    let outliers = fit.values.len() - count;
    let suspects = if outliers < 3 { 0 } else { (2 + outliers / 30).min(count / 4) };
    let wide_gap = (last - first) * (WIDE_GAP / count as f64).max(WIDE_GAP_SHARE);

    let Rates { linear, angular } = fit.model.rates();
    let angular = if samples.oriented { angular / fit.noise.rotation } else { 0.0 };
    let blur = BLUR / (linear / fit.noise.position).hypot(angular);

    let end_of = |inwards: &[f64]| {
        let outer = (1..=suspects).rfind(|&index| (inwards[index] - inwards[index - 1]).abs() > wide_gap).unwrap_or(0);
        // Where the part rested, many samples scatter about the end; where it passed, the end is the outermost.
        let near = inwards[outer..].iter().take_while(|&value| (value - inwards[outer]).abs() <= blur).count();
        inwards[outer + near / 3]
    };
    let low = end_of(&values);
    values.reverse();
    let high = end_of(&values);
    Interval::new(low.min(high), high.max(low))
}

/// How far the part gets from one end of its travel, in deviations. A path may be long and yet stay within the noise.
pub fn reach(fit: &Fit, samples: &Samples) -> f64 {
    let range = range(fit, samples);
    let deviations = samples.deviations(fit.noise);
    let pose = |step: i32| fit.model.pose(range.low + range.width() * f64::from(step) / f64::from(REACH_STEPS));
    let squares = (1..=REACH_STEPS).map(|step| deviations.squared(&error(&pose(0), &pose(step), samples.oriented)));
    let furthest = squares.fold(0.0, f64::max).sqrt();

    // A few samples lie nearer to their own fit than to the truth.
    let spent = if let Model::Curve(curve) = &fit.model { curve.freedom + SPENT_SAMPLES } else { SPENT_SAMPLES };
    furthest * (1.0 - spent / fit.expected_inliers()).max(0.0)
}

/// The shares of the errors' variance that neighbouring samples have in common.
pub struct Correlation {
    pub position: f64,
    pub rotation: f64,
    /// How many independent samples the track is worth.
    pub effective_samples: f64,
}

/// The intraclass correlation over stretches of the travel, and from it the design effect of cluster sampling.
pub fn correlation(fit: &Fit) -> Correlation {
    let inliers = inliers_by_value(fit);
    let stretch_size = (inliers.len() / STRETCHES).max(3);
    let others_in_stretch = (stretch_size - 1) as f64;

    let intraclass = |part: usize| {
        let mut squares_of_sums = 0.0;
        let mut sum_of_squares = f64::MIN_POSITIVE;
        for stretch in inliers.chunks_exact(stretch_size) {
            let errors = stretch.iter().map(|inlier| fit.errors[inlier.sample][part]);
            squares_of_sums += errors.clone().sum::<Vec3>().norm_squared();
            sum_of_squares += errors.map(|error| error.norm_squared()).sum::<f64>();
        }
        ((squares_of_sums / sum_of_squares - 1.0) / others_in_stretch).clamp(0.0, 1.0)
    };
    let position = intraclass(0);
    let rotation = intraclass(1);

    let count = fit.values.len() as f64;
    let design_effect = 1.0 + others_in_stretch * position.max(rotation);
    Correlation { position, rotation, effective_samples: (count / design_effect).max(count.min(STRETCHES as f64)) }
}
