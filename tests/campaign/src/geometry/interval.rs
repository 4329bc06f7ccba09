//! Closed intervals, on the line and on the circle.

use std::f64::consts::{PI, TAU};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub const fn around(centre: f64, radius: f64) -> Self {
        Self::new(centre - radius, centre + radius)
    }

    pub const fn at_most(high: f64) -> Self {
        Self::new(f64::NEG_INFINITY, high)
    }

    pub const fn at_least(low: f64) -> Self {
        Self::new(low, f64::INFINITY)
    }

    pub fn spanning(values: impl IntoIterator<Item = f64>) -> Self {
        let mut span = Self::new(f64::INFINITY, f64::NEG_INFINITY);
        for value in values {
            span.low = span.low.min(value);
            span.high = span.high.max(value);
        }
        span
    }

    /// The span of angles that follow each other closely, unwrapped.
    pub fn spanning_angles(angles: impl IntoIterator<Item = f64>) -> Self {
        let mut previous = 0.0;
        Self::spanning(angles.into_iter().map(|angle| {
            previous += wrapped(angle - previous);
            previous
        }))
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn middle(self) -> f64 {
        (self.low + self.high) / 2.0
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn widened(self, margin: f64) -> Self {
        Self::new(self.low - margin, self.high + margin)
    }

    pub fn intersection(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub fn clamp(self, value: f64) -> f64 {
        value.clamp(self.low, self.high)
    }

    pub fn distance(self, value: f64) -> f64 {
        (value - self.clamp(value)).abs()
    }

    /// The distance of an angle, modulo a full turn.
    pub fn angular_distance(self, angle: f64) -> f64 {
        if self.width() >= TAU {
            return 0.0;
        }
        (wrapped(angle - self.middle()).abs() - self.width() / 2.0).max(0.0)
    }
}

fn wrapped(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}
