//! Finds the steps in a noisy signal: total-variation denoising (Rudin, Osher and Fatemi, 1992), then the staircase
//! with the least squared error, by dynamic programming.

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
    let mut x = signal.to_vec();
    // What has flowed to each sample from the next.
    let mut flows = vec![0.0; signal.len() - 1];
    for _ in 0..SWEEPS {
        for (index, flow) in flows.iter_mut().enumerate() {
            let change = f64::clamp(*flow + (x[index + 1] - x[index]) / 2.0, -weight, weight) - *flow;
            *flow += change;
            x[index] += change;
            x[index + 1] -= change;
        }
    }
    x
}

/// A fit to the beginning of a signal.
struct Staircase {
    error: f64,
    /// Where each stair begins.
    starts: Vec<usize>,
}

/// The stretches over which `signal` is about level. They cover it, in order.
pub fn levels(signal: &[f64]) -> Vec<Range<usize>> {
    let signal = smoothed(signal, SMOOTHING);
    let count = signal.len();

    // The best for each length, with one more stair in each round.
    let mut best: Vec<_> =
        (0..=count).map(|end| Staircase { error: squared_error(&signal[..end]), starts: vec![0] }).collect();
    let total = best[count].error;
    let mut starts = vec![0];
    for _ in 1..MOST_STAIRS {
        let error_before = best[count].error;
        if error_before <= GOOD_FIT * total {
            break;
        }
        best = (0..=count).map(|end| with_one_more_stair(&best, &signal[..end])).collect();
        // A dip in the middle pays only with its second step, so a poor gain does not end the search.
        if error_before >= LEAST_IMPROVEMENT * best[count].error {
            starts.clone_from(&best[count].starts);
        }
    }

    starts.push(count);
    starts.windows(2).map(|ends| ends[0]..ends[1]).collect()
}

fn with_one_more_stair(best: &[Staircase], signal: &[f64]) -> Staircase {
    let splits = (1..signal.len()).map(|start| (best[start].error + squared_error(&signal[start..]), start));
    match splits.min_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((error, start)) => Staircase { error, starts: [&best[start].starts[..], &[start]].concat() },
        None => Staircase { error: f64::MAX, starts: Vec::new() },
    }
}

fn squared_error(stair: &[f64]) -> f64 {
    let mean = stair.iter().sum::<f64>() / stair.len() as f64;
    stair.iter().map(|value| (value - mean).powi(2)).sum()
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
