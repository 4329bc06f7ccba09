//! Open or closed, from a gripper's recorded opening, by peak detection with hysteresis.
//!
//! No level tells: fingers on a wide object are further apart than after letting go of a thin one. The direction in
//! which they last moved does.

use taskc_fitting::quantile;

/// A signal must vary by this much of its largest value, and by the next in its own unit, to show any grasp.
const LEAST_SHARE: f64 = 0.05;
const LEAST_CHANGE: f64 = 0.002;
/// A swing covers this share of the signal's range, and so many times its usual step.
const SWING_SHARE: f64 = 0.1;
const SWING_STEPS: f64 = 12.0;
/// The fingers hold within this share of a swing from its lower end.
const HOLDING: f64 = 0.4;

/// Whether the gripper is closed at each sample. `None` if it never moves, which leaves that unknown.
pub fn closed(opening: &[f64]) -> Option<Vec<bool>> {
    let low = opening.iter().copied().fold(f64::INFINITY, f64::min);
    let high = opening.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let range = high - low;
    if range < LEAST_CHANGE.max(LEAST_SHARE * high.abs().max(low.abs())) {
        return None;
    }

    let noise = quantile(opening.windows(2).map(|pair| (pair[1] - pair[0]).abs()), 0.5);
    let least_swing = (SWING_SHARE * range).max(SWING_STEPS * noise).min(range / 2.0);
    let extremes = extremes(opening, least_swing);
    let is_trough = |index: &usize| index.is_multiple_of(2) == (opening[extremes[0]] < opening[extremes[1]]);
    let troughs: Vec<usize> = (0..extremes.len()).filter(is_trough).collect();

    let mut closed = vec![false; opening.len()];
    for &index in &troughs {
        let trough = extremes[index];
        let level = opening[trough];
        let peak_before = index.checked_sub(1).map(|before| extremes[before]);
        let peak_after = extremes.get(index + 1).copied();

        // Grippers are often parked shut. Where the grasps leave the fingers apart, that is no hold.
        let is_parked = (peak_before.is_none() || peak_after.is_none())
            && level.abs() < LEAST_SHARE * high
            && troughs.iter().any(|&other| opening[extremes[other]] > level + least_swing);
        if is_parked {
            continue;
        }

        let is_loose = |peak: usize, sample: usize| opening[sample] > level + HOLDING * (opening[peak] - level);
        let last_loose = peak_before.and_then(|peak| (peak..trough).rfind(|&sample| is_loose(peak, sample)));
        let next_loose = peak_after.and_then(|peak| (trough..=peak).find(|&sample| is_loose(peak, sample)));
        closed[last_loose.map_or(0, |sample| sample + 1)..next_loose.unwrap_or(opening.len())].fill(true);
    }
    Some(closed)
}

/// The samples of the signal's peaks and troughs, in turn, with over `least_swing` between them.
fn extremes(signal: &[f64], least_swing: f64) -> Vec<usize> {
    let mut found = Vec::new();
    let mut lowest = 0;
    let mut highest = 0;
    let mut is_rising = None;
    for (sample, &value) in signal.iter().enumerate() {
        if value < signal[lowest] {
            lowest = sample;
        }
        if value > signal[highest] {
            highest = sample;
        }

        if is_rising != Some(true) && value - signal[lowest] > least_swing {
            found.push(lowest);
            highest = sample;
            is_rising = Some(true);
        } else if is_rising != Some(false) && signal[highest] - value > least_swing {
            found.push(highest);
            lowest = sample;
            is_rising = Some(false);
        }
    }

    found.extend(is_rising.map(|is_rising| if is_rising { highest } else { lowest }));
    found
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
