//! The times at which a plan has its samples.

use crate::Motion;

/// A ROS 2 message holds whole nanoseconds. Rounding a time only when it is written there would move the sample off its
/// curve, which shows as jerk.
const NANOSECONDS: f64 = 1e9;
/// A tick gives way to an instant within this share of the period.
const CROWDED: f64 = 1e-4;
/// An instant within this many seconds of a tick, and this share of the period, is better moved onto it. Between two
/// samples so close together, the rounding of their positions shows as jerk.
const NEAR_TICK_SECONDS: f64 = 3e-4;
const NEAR_TICK_SHARE: f64 = 0.1;

/// A spline's first and last piece last at least this share of the period. A shorter one would need more jerk.
pub(crate) const LEAST_PIECE: f64 = 0.05;
/// It takes three pieces to get from rest to rest with a continuous acceleration.
pub(crate) const FEWEST_PIECES: usize = 3;
/// The periods that a motion waits at a stop, while the spline that stands for it builds up its acceleration. With the
/// longer wait, the spline's limits follow from the motion's alone. The shorter will do if the motion goes on speeding
/// up for [`RAMP`] periods.
const LONG_PADDING: f64 = 1.0 + LEAST_PIECE;
const SHORT_PADDING: f64 = 0.6 + LEAST_PIECE;
const RAMP: f64 = 1.4;
/// A spline's velocity is a mean over less than this many periods to each side.
const BLUR: f64 = 2.0;

/// Evenly spaced *ticks* from time zero. A plan has a sample at each, and one at each *instant*: a node or an event.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// Ticks a second.
    pub rate: f64,
}

pub struct SampleTimes {
    pub all: Vec<f64>,
    /// Those of `all` that are ticks, or stand in for one.
    pub(crate) ticks: Vec<f64>,
    pub(crate) period: f64,
}

impl Grid {
    pub fn period(self) -> f64 {
        1.0 / self.rate
    }

    /// The nearest time that a sample can have.
    pub fn rounded(time: f64) -> f64 {
        (time * NANOSECONDS).round() / NANOSECONDS
    }

    /// The tick that is awkwardly near `time`, if there is one.
    pub fn near_tick(self, time: f64) -> Option<f64> {
        let tick = Self::rounded((time * self.rate).round() / self.rate);
        ((tick - time).abs() < NEAR_TICK_SECONDS.min(NEAR_TICK_SHARE * self.period())).then_some(tick)
    }

    /// See [`SpeedLimit::blur`](crate::SpeedLimit::blur).
    pub fn blur(self) -> f64 {
        BLUR * self.period()
    }

    /// The least time from rest to rest.
    pub fn shortest_motion(self) -> f64 {
        FEWEST_PIECES as f64 * self.period()
    }

    /// A rest at a stop that is enough for any motion.
    pub fn full_padding(self) -> f64 {
        LONG_PADDING * self.period()
    }

    /// The rest that `motion` needs before and after it, so that samples can describe it within its limits.
    pub fn padding(self, motion: &Motion) -> [f64; 2] {
        let ramp = RAMP * self.period();
        let [early, early_speed, ..] = motion.parameter(ramp);
        let [late, late_speed, ..] = motion.parameter(motion.duration() - ramp);

        let padding = |way: f64, speed: f64| {
            let is_ramp = way <= speed * self.period();
            if is_ramp { SHORT_PADDING * self.period() } else { self.full_padding() }
        };
        let paddings = [padding(early, early_speed), padding(motion.spline.length() - late, late_speed)];

        let missing = (self.shortest_motion() - motion.duration() - paddings[0] - paddings[1]).max(0.0);
        paddings.map(|padding| padding + missing / 2.0)
    }

    /// The ticks up to the last of `instants`, and those, which must be [rounded](Self::rounded).
    pub fn sample_times(self, instants: &[f64]) -> SampleTimes {
        let mut instants = instants.to_vec();
        instants.sort_by(f64::total_cmp);
        instants.dedup();

        let mut times = SampleTimes { all: Vec::new(), ticks: Vec::new(), period: self.period() };
        let mut tick = 0.0;
        for instant in instants {
            while tick < instant * self.rate - CROWDED {
                times.all.push(Self::rounded(tick / self.rate));
                times.ticks.push(Self::rounded(tick / self.rate));
                tick += 1.0;
            }
            times.all.push(instant);
            if tick <= instant * self.rate + CROWDED {
                times.ticks.push(instant);
                tick += 1.0;
            }
        }
        times
    }
}

impl SampleTimes {
    /// The knots of a spline that lies between two instants: the ticks, and each instant unless a tick is too near.
    pub(crate) fn knots(&self, from: f64, to: f64) -> Vec<f64> {
        let first = self.ticks.partition_point(|&tick| tick < from);
        let end = self.ticks.partition_point(|&tick| tick <= to);
        let ticks = &self.ticks[first..end];
        let is_apart = |instant: f64, tick: Option<&f64>| {
            tick.is_none_or(|tick| (tick - instant).abs() >= LEAST_PIECE * self.period)
        };

        let mut knots = Vec::with_capacity(ticks.len() + 2);
        knots.extend(is_apart(from, ticks.first()).then_some(from));
        knots.extend(ticks);
        knots.extend(is_apart(to, ticks.last()).then_some(to));
        knots
    }
}
