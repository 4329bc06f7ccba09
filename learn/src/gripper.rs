//! Open or closed, from a gripper's recorded opening.

/// A signal must vary by this much of its largest value, and by the next in its own unit, to show any grasp.
const LEAST_SHARE: f64 = 0.15;
const LEAST_CHANGE: f64 = 0.002;

/// Whether the gripper is closed at each sample. `None` if it never moves, which leaves that unknown.
pub fn closed(opening: &[f64]) -> Option<Vec<bool>> {
    let low = opening.iter().copied().fold(f64::INFINITY, f64::min);
    let high = opening.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if high - low < LEAST_CHANGE.max(LEAST_SHARE * high.abs().max(low.abs())) {
        return None;
    }
    // Two thresholds, so that noise around one does not flip the state.
    let mut is_closed = opening[0] < (low + high) / 2.0;
    let state = |value: &f64| {
        is_closed = (value - low) / (high - low) < if is_closed { 0.7 } else { 0.5 };
        is_closed
    };
    Some(opening.iter().map(state).collect())
}
