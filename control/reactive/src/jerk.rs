//! One period of a joint that has a jerk limit. Its acceleration changes at a constant rate within a period.

use taskc_ir::{Interval, LIMIT_ROUNDING};
use taskc_timing::after;

/// The way to a stop is reckoned with this share of the limits. The rest makes up for whole periods.
const RESERVE: f64 = 0.95;

#[derive(Clone, Copy)]
pub(crate) struct Joint {
    pub range: Interval,
    pub top: f64,
    pub acceleration: f64,
    pub jerk: f64,
    pub period: f64,
}

/// The highest position on the quickest way to rest.
fn furthest(state: [f64; 3], acceleration: f64, jerk: f64) -> f64 {
    let [q, v, a] = state;
    if v + a * a.abs() / (2.0 * jerk) <= 0.0 {
        // It turns round before its acceleration is gone.
        return if v > 0.0 { after(state, jerk, (-a - (a * a - 2.0 * jerk * v).max(0.0).sqrt()) / jerk)[0] } else { q };
    }
    let peak = (jerk * v + a * a / 2.0).sqrt().min(acceleration).max(-a);
    let braking = after(state, -jerk, (a + peak) / jerk);
    let easing = after(braking, 0.0, (braking[1] / peak - peak / (2.0 * jerk)).max(0.0));
    after(easing, jerk, peak / jerk)[0].max(q)
}

impl Joint {
    /// The state after a period that ends with the acceleration `next`.
    pub fn step(&self, state: [f64; 3], next: f64) -> [f64; 3] {
        let [q, v, _] = after(state, (next - state[2]) / self.period, self.period);
        if v.abs() < 1e-12 && next.abs() < 1e-9 { [q, 0.0, 0.0] } else { [q, v, next] }
    }

    /// The next acceleration that, eased off with `share` of the jerk limit, gains just `change` of velocity.
    pub fn settling(&self, change: f64, share: f64) -> f64 {
        let step = share * self.jerk * self.period;
        let periods = (((1.0 + 8.0 * change.abs() / (step * self.period)).sqrt() - 1.0) / 2.0).ceil().max(1.0);
        (change.abs() / (periods * self.period) + step * (periods - 1.0) / 2.0).copysign(change)
    }

    /// The highest next acceleration after which it can still keep below its top speed and the position `end`.
    fn highest(&self, state: [f64; 3], end: f64) -> f64 {
        let ([_, v, a], step) = (state, self.jerk * self.period);
        let mut low = (a - step).max(-self.acceleration);
        let mut high = self.settling(self.top.min(1e6) - v - a * self.period / 2.0, 1.0);
        high = high.min(a + step).min(self.acceleration).max(low);
        let stops = |next: f64| {
            let state = self.step(state, next);
            let late = (state[1] + next * self.period / 2.0).max(0.0) * 2.0 * self.period;
            furthest(state, RESERVE * self.acceleration, RESERVE * self.jerk) + late <= end + LIMIT_ROUNDING / 10.0
        };
        if stops(high) {
            return high;
        }
        // Rest at the end of the range must be found exactly.
        low = if (low..high).contains(&0.0) && stops(0.0) { 0.0 } else { low };
        for _ in 0..30 {
            let middle = (low + high) / 2.0;
            *(if stops(middle) { &mut low } else { &mut high }) = middle;
        }
        low
    }

    /// The next acceleration that is nearest to `wanted` within all limits.
    pub fn permitted(&self, state: [f64; 3], wanted: f64) -> f64 {
        let (low, high) = (-self.highest(state.map(|it| -it), -self.range.low), self.highest(state, self.range.high));
        match (low <= high, state[1] > 0.0) {
            (true, _) => wanted.clamp(low, high),
            (false, true) => high,
            (false, false) => low,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use taskc_constraints::Rng;

    use super::*;

    #[test]
    fn no_wish_leads_past_a_limit_and_rest_is_reached() {
        let mut rng = Rng::seed_from_u64(1);
        for _ in 0..300 {
            let (range, period) = (Interval::new(0.0, rng.random_range(0.02..3.0)), rng.random_range(0.001..0.025));
            let jerk = 10_f64.powf(rng.random_range(0.5..4.0));
            let joint = Joint { range, top: rng.random_range(0.1..3.0), acceleration: 5.0, jerk, period };
            let (mut state, mut wish) = ([range.high * f64::from(rng.random_range(0..3)) / 2.0, 0.0, 0.0], 0.0);
            for tick in 0..(12.0 / period) as usize {
                wish = if rng.random_bool(2.0 * period) { rng.random_range(-20.0..20.0) } else { wish };
                let stopping = joint.settling(-state[1] - state[2] * period / 2.0, 0.9);
                let next = joint.permitted(state, if tick as f64 * period < 6.0 { wish } else { stopping });
                assert!((next - state[2]).abs() <= jerk * period * (1.0 + 1e-9) && next.abs() <= 5.0);
                state = joint.step(state, next);
                assert!(range.excess(state[0]) <= LIMIT_ROUNDING && state[1].abs() <= joint.top * (1.0 + 1e-9));
            }
            assert_eq!(state[1..], [0.0, 0.0]);
        }
    }
}
