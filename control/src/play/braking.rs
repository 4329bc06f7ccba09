//! How the player slows down along its path: the pace of the plan's clock falls from 1 to 0.

use taskc_kinematics::dot;
use taskc_reactive::Motion;
use taskc_timing::{Limits, after};

use super::*;

/// A stop takes no more than this share of a limit, unless the plan does. The rest keeps the joints on the path.
const RESERVE: f64 = 0.93;
/// The shares of the limits that are tried for braking. A bend takes the rest.
const SHARES: [f64; 5] = [0.92, 0.75, 0.5, 0.3, 0.12];
/// In seconds: a stop is checked at least this often, and a shorter one is looked for this often.
const SPACING: f64 = 0.004;
const REVIEW: f64 = 0.02;

/// How the speed along the path, in joint space, falls to 0: three phases, each with its length and its jerk.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    start: [f64; 3],
    phases: [(f64, f64); 3],
}

/// Under a jerk limit.
#[derive(Default)]
pub(super) struct Braking {
    stop: Option<Stop>,
    /// Since the stop began; and until the next review.
    elapsed: f64,
    wait: f64,
}

impl Braking {
    pub fn has_begun(&self) -> bool {
        self.stop.is_some()
    }
}

/// The plan's speed along its path at `clock`, and the rate of that.
fn planned(curve: &Curve, clock: f64) -> [f64; 2] {
    let [square, product] = curve.rates(clock).fold([0.0; 2], |sums, [v, a]| [sums[0] + v * v, sums[1] + v * a]);
    [square.sqrt(), product / square.sqrt()]
}

impl Stop {
    /// The quickest with this `deceleration` and `jerk`. `None` if the robot brakes too hard to ease off in time.
    fn new([speed, rate]: [f64; 2], deceleration: f64, jerk: f64) -> Option<Self> {
        (speed + rate * rate.abs() / (2.0 * jerk) > 0.0).then_some(())?;
        let peak = (jerk * speed + rate * rate / 2.0).sqrt().min(deceleration).max(-rate);
        let (start, rise) = ([0.0, speed, rate], (rate + peak) / jerk);
        let hold = (after(start, -jerk, rise)[1] / peak - peak / (2.0 * jerk)).max(0.0);
        Some(Self { start, phases: [(rise, -jerk), (hold, 0.0), (peak / jerk, jerk)] })
    }

    fn duration(&self) -> f64 {
        self.phases.iter().map(|phase| phase.0).sum()
    }

    /// The speed and its rate.
    fn at(&self, mut time: f64) -> [f64; 2] {
        let mut state = self.start;
        for (length, jerk) in self.phases {
            state = after(state, jerk, time.min(length));
            time -= time.min(length);
        }
        if time > 0.0 { [0.0; 2] } else { [state[1].max(0.0), state[2]] }
    }

    /// The pace and its rate at `time`, after a `step` from this clock and pace.
    fn pace(&self, curve: &Curve, [clock, pace]: [f64; 2], time: f64, step: f64) -> [f64; 2] {
        let [speed, rate] = self.at(time);
        let refine = |[next, _]: [f64; 2], _| {
            let [own, own_rate] = planned(curve, clock + (pace + next) / 2.0 * step);
            if own > 0.0 {
                [speed / own, (rate - own_rate * next * next) / own]
            } else {
                [f64::from(speed > 0.0) * 2.0, 0.0]
            }
        };
        (0..4).fold([pace, 0.0], refine)
    }

    /// Whether it keeps to the limits and never overtakes the plan, from this clock and pace and these accelerations on.
    fn suits(&self, curve: &Curve, mut state: [f64; 2], accelerations: &[f64], limits: &Limits) -> bool {
        let steps = (self.duration() / SPACING).ceil().max(8.0);
        let (step, mut last) = (self.duration() / steps, accelerations.to_vec());
        (1..=steps as usize).all(|index| {
            let [pace, rate] = self.pace(curve, state, step * index as f64, step);
            state = [state[0] + (state[1] + pace) / 2.0 * step, pace];
            let mut variables = curve.rates(state[0]).zip(&mut last).enumerate();
            pace <= 1.0 + 1e-3
                && variables.all(|(variable, ([v, a], last))| {
                    let now = a * pace * pace + v * rate;
                    let before = std::mem::replace(last, now);
                    now.abs() <= (RESERVE * limits.acceleration[variable]).max(before.abs() * (1.0 + 1e-6))
                        && (now - before).abs() <= RESERVE * limits.jerk[variable] * step
                })
        })
    }

    /// The shortest that suits, if that takes less than `longest`.
    fn find(
        curve: &Curve,
        state: [f64; 2],
        now: &Motion,
        (limits, period): (&Limits, f64),
        longest: f64,
    ) -> Option<Self> {
        let speed = Some(dot(&now.v, &now.v).sqrt()).filter(|&speed| speed > 0.0)?;
        let along = |limits: &[f64]| {
            limits.iter().zip(&now.v).map(|(limit, v)| limit * speed / v.abs()).fold(f64::MAX, f64::min)
        };
        let deceleration = along(&limits.acceleration);
        let (jerk, start) = (along(&limits.jerk).min(deceleration / period), [speed, dot(&now.v, &now.a) / speed]);
        let pairs = SHARES.into_iter().flat_map(|first| SHARES.map(|second| (first, second)));
        let mut stops: Vec<Self> = pairs.filter_map(|(a, j)| Self::new(start, a * deceleration, j * jerk)).collect();
        stops.retain(|stop| stop.duration() < longest);
        stops.sort_by(|a, b| a.duration().total_cmp(&b.duration()));
        stops.into_iter().find(|stop| stop.suits(curve, state, &now.a, limits))
    }
}

impl Player<'_, '_> {
    /// The pace after one more period of braking, and its rate.
    pub(super) fn slowed(&mut self, before: &Motion) -> [f64; 2] {
        let (period, limits, state) = (self.link.traits.period, self.plant.limits, [self.clock, self.pace]);
        if !self.curve.is_smooth() {
            let pace = self.least_pace(before);
            return [pace, (pace - self.pace) / period];
        }
        // The plan rests here, and only feeling moves the robot.
        if before.v.iter().chain(&before.a).all(|rate| rate.abs() < 1e-9) {
            return [0.0; 2];
        }
        let Braking { stop, elapsed, wait } = &mut self.braking;
        if *wait <= 0.0 {
            let rate = stop.map_or(0.0, |stop| stop.pace(&self.curve, state, *elapsed, 0.0)[1]);
            let v = before.v.iter().map(|v| v * self.pace).collect();
            let a = before.a.iter().zip(&before.v).map(|(a, v)| a * self.pace * self.pace + v * rate).collect();
            let left = stop.map_or(f64::MAX, |stop| 0.9 * (stop.duration() - *elapsed));
            let found = Stop::find(&self.curve, state, &Motion { q: Vec::new(), v, a }, (limits, period), left);
            (*stop, *elapsed) = found.map_or((*stop, *elapsed), |found| (Some(found), 0.0));
            *wait = if stop.is_some() { REVIEW } else { SPACING };
        }
        (*elapsed, *wait) = (*elapsed + period, *wait - period);
        // Where no stop suits, the plan is braking as hard as it can, or a bend leaves no room: it goes on for now.
        let [pace, rate] = stop.map_or([self.pace, 0.0], |stop| stop.pace(&self.curve, state, *elapsed, period));
        [pace.min(1.0), rate]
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
