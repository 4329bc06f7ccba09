//! Open or closed, from a gripper's recorded opening.
//!
//! No level tells: fingers on a wide object are further apart than after letting go of a thin one. The direction in which
//! they last moved does.

use taskc_fitting::quantile;

/// A signal must vary by this much of its largest value, and by the next in its own unit, to show any grasp.
const LEAST_SHARE: f64 = 0.05;
const LEAST_CHANGE: f64 = 0.002;
/// A swing covers this share of the signal's range, and so many times its usual step.
const SWING: (f64, f64) = (0.1, 12.0);
/// The fingers hold within this share of a swing from its lower end.
const HOLDING: f64 = 0.4;

/// The samples of the signal's extremes, high and low in turn, with `least` between them.
fn extremes(signal: &[f64], least: f64) -> Vec<usize> {
    let (mut found, mut low, mut high, mut rises) = (Vec::new(), 0, 0, None);
    for (sample, &value) in signal.iter().enumerate() {
        low = if value < signal[low] { sample } else { low };
        high = if value > signal[high] { sample } else { high };
        if rises != Some(true) && value - signal[low] > least {
            found.push(low);
            (high, rises) = (sample, Some(true));
        } else if rises != Some(false) && signal[high] - value > least {
            found.push(high);
            (low, rises) = (sample, Some(false));
        }
    }
    found.extend(rises.map(|rises| if rises { high } else { low }));
    found
}

/// Whether the gripper is closed at each sample. `None` if it never moves, which leaves that unknown.
pub fn closed(opening: &[f64]) -> Option<Vec<bool>> {
    let low = opening.iter().copied().fold(f64::INFINITY, f64::min);
    let high = opening.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if high - low < LEAST_CHANGE.max(LEAST_SHARE * high.abs().max(low.abs())) {
        return None;
    }
    let noise = quantile(opening.windows(2).map(|pair| (pair[1] - pair[0]).abs()), 0.5);
    let least = (SWING.0 * (high - low)).max(SWING.1 * noise).min((high - low) / 2.0);
    let extremes = extremes(opening, least);
    let is_low = |index: usize| index.is_multiple_of(2) == (opening[extremes[0]] < opening[extremes[1]]);
    let lows: Vec<usize> = (0..extremes.len()).filter(|&index| is_low(index)).collect();
    let mut closed = vec![false; opening.len()];
    for &index in &lows {
        let (sample, level) = (extremes[index], opening[extremes[index]]);
        let [before, after] = [index.checked_sub(1), Some(index + 1)].map(|other| extremes.get(other?).copied());
        // Grippers are often parked shut. Where the grasps leave the fingers apart, that is no hold.
        let is_parked = before.and(after).is_none()
            && level.abs() < LEAST_SHARE * high
            && lows.iter().any(|&other| opening[extremes[other]] > level + least);
        if is_parked {
            continue;
        }
        let is_loose = |peak: usize, own: usize| opening[own] > level + HOLDING * (opening[peak] - level);
        let from = before.and_then(|peak| (peak..sample).rfind(|&own| is_loose(peak, own)));
        let to = after.and_then(|peak| (sample..=peak).find(|&own| is_loose(peak, own)));
        closed[from.map_or(0, |from| from + 1)..to.unwrap_or(opening.len())].fill(true);
    }
    Some(closed)
}

#[test]
fn a_hold_is_found_whatever_the_fingers_do_around_it() {
    let holds = |levels: &[f64]| {
        let signal: Vec<f64> = (0..10 * levels.len()).map(|it| levels[it / 10] + 1e-4 * (it % 3) as f64).collect();
        closed(&signal).map(|closed| closed.iter().step_by(10).map(|&it| u8::from(it)).collect::<Vec<_>>())
    };
    assert_eq!(holds(&[0.08, 0.07, 0.08]), Some(vec![0, 1, 0]));
    assert_eq!(holds(&[0.08, 0.03, 0.045]), Some(vec![0, 1, 0]));
    assert_eq!(holds(&[0.0, 0.08, 0.06, 0.08, 0.0]), Some(vec![0, 0, 1, 0, 0]));
    assert_eq!(holds(&[0.0, 1.0, 0.0, 1.0]), Some(vec![1, 0, 1, 0]));
    assert_eq!(holds(&[0.04, 0.04]), None);
}
