//! The range that a joint was seen to move through, and how its errors vary over that range.

use std::f64::consts::TAU;

use taskc_fitting::{error, least};
use taskc_ir::Interval;
use taskc_kinematics::Vec3;

use crate::data::Data;
use crate::fit::Fit;
use crate::model::{Kind, Model};
use crate::tuning::STRETCHES;

/// The inliers' values in order, each with its sample. A hinge's begin after the widest gap in its circle.
fn ordered(fit: &Fit) -> Vec<(f64, usize)> {
    let mut values: Vec<_> =
        (0..fit.values.len()).filter(|&it| fit.weights[it] > 0.5).map(|it| (fit.values[it], it)).collect();
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    if fit.model.kind() == Kind::Revolute {
        let gap_before =
            |&slot: &usize| (values[slot].0 - values[(slot + values.len() - 1) % values.len()].0).rem_euclid(TAU);
        let first = least(0..values.len(), |slot| -gap_before(slot)).unwrap_or(0);
        values[..first].iter_mut().for_each(|value| value.0 += TAU);
        values.rotate_left(first);
    }
    values
}

/// Without the outliers that lie on the model by chance, and without the noise at the ends.
pub fn span(fit: &Fit, data: &Data) -> Interval {
    let rising: Vec<f64> = ordered(fit).into_iter().map(|(value, _)| value).collect();
    let [first, .., last] = rising[..] else { return Interval::exactly(0.0) };
    let (strays, count) = (fit.values.len() - rising.len(), rising.len());
    let doubtful = if strays < 3 { 0 } else { (2 + strays / 30).min(count / 4) };
    let wide = (last - first) * (6.0 / count as f64).max(0.04);
    let [shift, turn] = fit.model.rates();
    let blur = 4.0 / (shift / fit.noise.position).hypot(if data.oriented { turn / fit.noise.rotation } else { 0.0 });
    let end = |inwards: &dyn Fn(usize) -> f64| {
        let outer = (1..=doubtful).rfind(|&slot| (inwards(slot) - inwards(slot - 1)).abs() > wide).unwrap_or(0);
        // Where the part rested, many samples scatter about the end; where it passed, the end is the outermost.
        let near = (outer..count).take_while(|&slot| (inwards(slot) - inwards(outer)).abs() <= blur).count();
        inwards(outer + near / 3)
    };
    let (low, high) = (end(&|slot| rising[slot]), end(&|slot| rising[count - 1 - slot]));
    Interval::new(low.min(high), high.max(low))
}

/// How far the part gets from one end of its travel, in deviations. A path may be long and yet stay within the noise.
pub fn reach(fit: &Fit, data: &Data) -> f64 {
    let (range, deviations) = (span(fit, data), data.deviations(fit.noise));
    let pose = |step: i32| fit.model.pose(range.low + range.width() * f64::from(step) / 8.0);
    let furthest =
        (1..=8).map(|step| deviations.squared(&error(&pose(0), &pose(step), data.oriented))).fold(0.0, f64::max);
    // A few samples lie nearer to their own fit than to the truth.
    let inliers: f64 = fit.weights.iter().sum();
    let spent = if let Model::Curve(curve) = &fit.model { curve.freedom + 4.0 } else { 4.0 };
    furthest.sqrt() * (1.0 - spent / inliers).max(0.0)
}

/// The share of the errors' variance, in position and in rotation, that neighbouring samples have in common; and how
/// many independent samples the track is worth.
pub fn correlation(fit: &Fit) -> ([f64; 2], f64) {
    let (order, count) = (ordered(fit), fit.values.len() as f64);
    let size = (order.len() / STRETCHES).max(3);
    let shares = [0, 1].map(|part| {
        let (mut together, mut apart) = (0.0, f64::MIN_POSITIVE);
        for stretch in order.chunks_exact(size) {
            let errors = stretch.iter().map(|&(_, sample)| fit.errors[sample][part]);
            together += errors.clone().sum::<Vec3>().norm_squared();
            apart += errors.map(|error| error.norm_squared()).sum::<f64>();
        }
        ((together / apart - 1.0) / (size - 1) as f64).clamp(0.0, 1.0)
    });
    let worth = count / (1.0 + (size - 1) as f64 * shares[0].max(shares[1]));
    (shares, worth.max(count.min(STRETCHES as f64)))
}
