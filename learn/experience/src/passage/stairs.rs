//! Finds the steps in a noisy signal: total-variation smoothing, then the best staircase.

use std::ops::Range;

const MOST_STAIRS: usize = 5;
/// The weight of the variation against the squared error. Plateaus of `n` samples move by about this over `n`.
const SMOOTHING: f64 = 0.1;
/// A further stair must divide the squared error by this.
const LEAST_IMPROVEMENT: f64 = 1.5;
/// No stair is added once this share of the signal's variance is left.
const GOOD_FIT: f64 = 0.01;

/// Minimises `|x - signal|^2 / 2 + weight * sum |x[i + 1] - x[i]|`, by coordinate descent on its dual.
fn smoothed(signal: &[f64], weight: f64) -> Vec<f64> {
    const SWEEPS: usize = 4000;
    let (mut x, mut flows) = (signal.to_vec(), vec![0.0; signal.len() - 1]);
    for index in (0..SWEEPS).flat_map(|_| 0..signal.len() - 1) {
        let change = f64::clamp(flows[index] + (x[index + 1] - x[index]) / 2.0, -weight, weight) - flows[index];
        flows[index] += change;
        x[index] += change;
        x[index + 1] -= change;
    }
    x
}

/// The stretches over which `signal` is about level. They cover it, in order.
pub fn levels(signal: &[f64]) -> Vec<Range<usize>> {
    let signal = smoothed(signal, SMOOTHING);
    let error = |stair: Range<usize>| {
        let mean = signal[stair.clone()].iter().sum::<f64>() / stair.len() as f64;
        signal[stair].iter().map(|value| (value - mean).powi(2)).sum::<f64>()
    };
    // For each end, the least error of a staircase up to there, and where its stairs begin.
    let mut fits: Vec<(f64, Vec<usize>)> = (0..=signal.len()).map(|end| (error(0..end), vec![0])).collect();
    let (total, mut starts) = (fits[signal.len()].0, vec![0]);
    for _ in 1..MOST_STAIRS {
        let before = fits[signal.len()].0;
        if before <= GOOD_FIT * total {
            break;
        }
        let best = |end: usize| {
            let splits = (1..end).map(|start| (fits[start].0 + error(start..end), start));
            let found = splits.min_by(|a, b| a.0.total_cmp(&b.0));
            found.map_or((f64::MAX, Vec::new()), |(sum, start)| (sum, [&fits[start].1[..], &[start]].concat()))
        };
        fits = (0..=signal.len()).map(best).collect();
        // A dip in the middle pays only with its second step, so a poor gain does not end the search.
        if before >= LEAST_IMPROVEMENT * fits[signal.len()].0 {
            starts.clone_from(&fits[signal.len()].1);
        }
    }
    starts.push(signal.len());
    starts.windows(2).map(|ends| ends[0]..ends[1]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smoothing_moves_each_plateau_by_the_weight_over_its_length() {
        let found = smoothed(&[0.0, 0.0, 1.0, 1.0, 1.0, 1.0], 0.2);
        assert!(found.iter().zip([0.1, 0.1, 0.95, 0.95, 0.95, 0.95]).all(|(a, b)| (a - b).abs() < 1e-9), "{found:?}");
    }

    #[test]
    fn a_dip_is_found_through_noise() {
        let level = |index: usize| if (45..60).contains(&index) { 0.1 } else { 0.9 };
        let signal: Vec<f64> = (0..100).map(|index| level(index) + 0.05 * (index as f64 * 2.4).sin()).collect();
        assert_eq!(levels(&signal), [0..45, 45..60, 60..100]);
        assert_eq!(levels(&[1.0; 50]).len(), 1);
    }
}
