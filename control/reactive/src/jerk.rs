//! One period of a joint that has a jerk limit. Its acceleration changes at a constant rate within a period.
//!
//! An acceleration is permitted if the joint can still stop within its range afterwards, on the time-optimal braking
//! profile of three phases. A state is a position, a velocity and an acceleration.

use taskc_ir::{Interval, LIMIT_ROUNDING};
use taskc_timing::after;

/// The way to a stop is reckoned with this share of the limits. The rest makes up for whole periods.
const LIMIT_SHARE: f64 = 0.95;
/// Below these, a joint is taken to be exactly at rest.
const REST_VELOCITY: f64 = 1e-12;
const REST_ACCELERATION: f64 = 1e-9;
/// Stands in for a velocity limit that is infinite.
const HIGHEST_VELOCITY: f64 = 1e6;
const BISECTIONS: usize = 30;

/// The limits of a joint, and the period with which it is controlled.
#[derive(Clone, Copy)]
pub(crate) struct JerkLimitedJoint {
    pub range: Interval,
    pub velocity: f64,
    pub acceleration: f64,
    pub jerk: f64,
    pub period: f64,
}

/// The highest position on the quickest way to rest.
fn highest_position(state: [f64; 3], acceleration: f64, jerk: f64) -> f64 {
    let [q, v, a] = state;

    let velocity_after_easing = v + a * a.abs() / (2.0 * jerk);
    if velocity_after_easing <= 0.0 {
        if v <= 0.0 {
            return q;
        }
        // It turns round before its acceleration is gone.
        let until_turn = (-a - (a * a - 2.0 * jerk * v).max(0.0).sqrt()) / jerk;
        return after(state, jerk, until_turn)[0];
    }

    let deceleration = (jerk * v + a * a / 2.0).sqrt().min(acceleration).max(-a);
    let ramped_up = after(state, -jerk, (a + deceleration) / jerk);
    let held = after(ramped_up, 0.0, (ramped_up[1] / deceleration - deceleration / (2.0 * jerk)).max(0.0));
    let at_rest = after(held, jerk, deceleration / jerk);
    at_rest[0].max(q)
}

impl JerkLimitedJoint {
    /// The state after a period that ends with the acceleration `next`.
    pub fn step(&self, state: [f64; 3], next: f64) -> [f64; 3] {
        let jerk = (next - state[2]) / self.period;
        let [q, v, _] = after(state, jerk, self.period);
        if v.abs() < REST_VELOCITY && next.abs() < REST_ACCELERATION { [q, 0.0, 0.0] } else { [q, v, next] }
    }

    /// The next acceleration that, eased off with `jerk_share` of the limit, gains just `change` of velocity.
    pub fn acceleration_to_gain(&self, change: f64, jerk_share: f64) -> f64 {
        // The acceleration falls by one step each period, so the gain is the sum of an arithmetic series.
        let step = jerk_share * self.jerk * self.period;
        let periods = (((1.0 + 8.0 * change.abs() / (step * self.period)).sqrt() - 1.0) / 2.0).ceil().max(1.0);
        (change.abs() / (periods * self.period) + step * (periods - 1.0) / 2.0).copysign(change)
    }

    /// Whether it can stop before the position `end`, after a period that ends with the acceleration `next`.
    fn can_stop(&self, state: [f64; 3], next: f64, end: f64) -> bool {
        let state = self.step(state, next);
        let two_periods_of_travel = (state[1] + next * self.period / 2.0).max(0.0) * 2.0 * self.period;
        let highest = highest_position(state, LIMIT_SHARE * self.acceleration, LIMIT_SHARE * self.jerk);
        highest + two_periods_of_travel <= end + LIMIT_ROUNDING / 10.0
    }

    /// The highest next acceleration after which it can still keep below its velocity limit and the position `end`.
    fn highest_acceleration(&self, state: [f64; 3], end: f64) -> f64 {
        let [_, v, a] = state;
        let step = self.jerk * self.period;
        let spare_velocity = self.velocity.min(HIGHEST_VELOCITY) - v - a * self.period / 2.0;

        let mut low = (a - step).max(-self.acceleration);
        let mut high = self.acceleration_to_gain(spare_velocity, 1.0).min(a + step).min(self.acceleration).max(low);
        if self.can_stop(state, high, end) {
            return high;
        }

        // Rest at the end of the range must be found exactly.
        if (low..high).contains(&0.0) && self.can_stop(state, 0.0, end) {
            low = 0.0;
        }
        for _ in 0..BISECTIONS {
            let middle = (low + high) / 2.0;
            if self.can_stop(state, middle, end) {
                low = middle;
            } else {
                high = middle;
            }
        }
        low
    }

    /// The next acceleration that is nearest to `wanted` within all limits.
    pub fn permitted(&self, state: [f64; 3], wanted: f64) -> f64 {
        let mirrored = state.map(|value| -value);
        let low = -self.highest_acceleration(mirrored, -self.range.low);
        let high = self.highest_acceleration(state, self.range.high);

        // If the two ends of the range disagree, the one that it moves towards decides.
        if low <= high {
            wanted.clamp(low, high)
        } else if state[1] > 0.0 {
            high
        } else {
            low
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
            let joint =
                JerkLimitedJoint { range, velocity: rng.random_range(0.1..3.0), acceleration: 5.0, jerk, period };
            let (mut state, mut wish) = ([range.high * f64::from(rng.random_range(0..3)) / 2.0, 0.0, 0.0], 0.0);
            for tick in 0..(12.0 / period) as usize {
                wish = if rng.random_bool(2.0 * period) { rng.random_range(-20.0..20.0) } else { wish };
                let stopping = joint.acceleration_to_gain(-state[1] - state[2] * period / 2.0, 0.9);
                let next = joint.permitted(state, if tick as f64 * period < 6.0 { wish } else { stopping });
                assert!((next - state[2]).abs() <= jerk * period * (1.0 + 1e-9) && next.abs() <= 5.0);
                state = joint.step(state, next);
                assert!(range.excess(state[0]) <= LIMIT_ROUNDING && state[1].abs() <= joint.velocity * (1.0 + 1e-9));
            }
            assert_eq!(state[1..], [0.0, 0.0]);
        }
    }
}
