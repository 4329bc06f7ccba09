//! How the player slows down along its path: the pace of the plan's clock falls from 1 to 0.

use taskc_reactive::Motion;
use taskc_timing::Limits;

use super::*;

/// Each stop that is tried lasts this many times as long as the one before.
const GROWTH: f64 = 1.12;
/// The shares of a stop that are tried for waiting, and then of the rest for building up the deceleration.
const DELAYS: [f64; 5] = [0.0, 0.15, 0.3, 0.5, 0.7];
const RISES: [f64; 3] = [0.5, 0.25, 0.1];
/// A stop takes no more than this share of a limit, or than the plan does. The rest keeps the joints on the path.
const RESERVE: f64 = 0.93;
/// In seconds: a stop is checked at least this often.
const SPACING: f64 = 0.004;

/// After `delay`, the rate at which the pace falls builds up for `rise`, stays for `hold`, and goes as it came.
#[derive(Clone, Copy)]
pub(super) struct Ramp {
    delay: f64,
    rise: f64,
    hold: f64,
    elapsed: f64,
}

impl Ramp {
    /// Each phase after the delay: how long it lasts, and the second derivative of the pace.
    fn phases(&self) -> [(f64, f64); 3] {
        let bend = 1.0 / ((self.rise + self.hold) * self.rise);
        [(self.rise, -bend), (self.hold, 0.0), (self.rise, bend)]
    }

    /// How far the plan's clock has gone at `time`, its pace, and the pace's rate.
    fn at(&self, time: f64) -> [f64; 3] {
        let (mut state, mut left) = ([time.min(self.delay), 1.0, 0.0], (time - self.delay).max(0.0));
        for (length, bend) in self.phases() {
            state = taskc_reactive::after(state, bend, left.min(length));
            left -= left.min(length);
        }
        if left > 0.0 { [state[0], 0.0, 0.0] } else { state }
    }

    /// Whether `curve`, played like this from `clock` on, keeps to the limits.
    fn suits(&self, curve: &Curve, clock: f64, limits: &Limits) -> bool {
        let keeps = |time: f64, bend: f64| {
            let [way, pace, rate] = self.at(time);
            curve.rates(clock + way).enumerate().all(|(variable, [v, a, jerk])| {
                let is_within = |braked: f64, planned: f64, limit: f64| {
                    braked.abs() <= RESERVE * limit || (0.0..=1.0).contains(&(braked / planned))
                };
                let braked_jerk = jerk * pace.powi(3) + 3.0 * a * pace * rate + v * bend;
                is_within(a * pace * pace + v * rate, a, limits.acceleration[variable])
                    && is_within(braked_jerk, jerk, limits.jerk[variable])
            })
        };
        let mut began = self.delay;
        self.phases().into_iter().all(|(length, bend)| {
            let (from, steps) = (began, (length / SPACING).ceil().max(4.0));
            began += length;
            (0..=steps as usize).all(|step| keeps(from + length * step as f64 / steps, bend))
        })
    }

    /// The shortest that suits. A plan that leaves no room to brake runs on to its end, which keeps to the limits too.
    fn find(curve: &Curve, clock: f64, limits: &Limits, period: f64) -> Self {
        let left = curve.end() - clock;
        let totals = std::iter::successors(Some(2.0 * period), |total| Some(total * GROWTH));
        let shapes = |total: f64| {
            DELAYS.into_iter().flat_map(move |waited| {
                let (delay, rest) = (total * waited, total * (1.0 - waited));
                RISES.map(|share| Self { delay, rise: rest * share, hold: rest * (1.0 - 2.0 * share), elapsed: 0.0 })
            })
        };
        let mut ramps = totals.take_while(|&total| total < left).flat_map(shapes);
        ramps.find(|ramp| ramp.suits(curve, clock, limits)).unwrap_or(Self {
            delay: left,
            rise: period,
            hold: 0.0,
            elapsed: 0.0,
        })
    }
}

impl Player<'_, '_> {
    /// The pace after one more period of braking, and its rate.
    pub(super) fn slowed(&mut self, before: &Motion) -> [f64; 2] {
        let (period, limits) = (self.link.traits.period, self.plant.limits);
        if !self.curve.is_smooth() {
            let pace = self.least_pace(before);
            return [pace, (pace - self.pace) / period];
        }
        let ramp = self.ramp.get_or_insert_with(|| Ramp::find(&self.curve, self.clock, limits, period));
        ramp.elapsed += period;
        let [_, pace, rate] = ramp.at(ramp.elapsed);
        [pace, rate]
    }

    /// What the acceleration limits permit after one period.
    fn least_pace(&self, before: &Motion) -> f64 {
        let (period, after) =
            (self.link.traits.period, self.curve.at(self.clock + self.pace * self.link.traits.period));
        let rates = before
            .v
            .iter()
            .zip(&after.v)
            .zip(&self.plant.limits.acceleration)
            .filter(|((_, after), _)| after.abs() > 1e-9);
        let least = rates.map(|((before, after), limit)| {
            (before * after.signum() * self.pace - 0.98 * limit * period) / after.abs()
        });
        least.fold(0.0, f64::max).min(self.pace)
    }
}
