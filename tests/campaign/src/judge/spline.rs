//! Hermite splines between two samples, in Bézier form.

use super::Sample;
use crate::geometry::Interval;
use crate::model::JointId;

/// Each halving brings the control points four times closer to the curve.
const MAX_HALVINGS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hermite {
    /// Through positions and velocities.
    Cubic,
    /// Through accelerations too.
    Quintic,
}

impl Hermite {
    pub const BOTH: [Self; 2] = [Self::Cubic, Self::Quintic];

    pub fn between(self, from: &Sample, to: &Sample, joint: JointId) -> Bezier {
        let duration = to.time - from.time;
        let degree = if self == Self::Cubic { 3 } else { 5 };

        let first = from.q[joint];
        let last = to.q[joint];
        let lead_out = from.v[joint] * duration / degree as f64;
        let lead_in = to.v[joint] * duration / degree as f64;
        let bend = |acceleration: f64| acceleration * duration * duration / 20.0;

        let points = match self {
            Self::Cubic => [first, first + lead_out, last - lead_in, last, 0.0, 0.0],
            Self::Quintic => [
                first,
                first + lead_out,
                first + 2.0 * lead_out + bend(from.a[joint]),
                last - 2.0 * lead_in + bend(to.a[joint]),
                last - lead_in,
                last,
            ],
        };
        Bezier { points, degree, duration }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Bezier {
    points: [f64; 6],
    degree: usize,
    duration: f64,
}

impl Bezier {
    /// The value after this fraction of the duration.
    pub fn at(&self, fraction: f64) -> f64 {
        self.split(fraction)[1].points[0]
    }

    /// With respect to time.
    pub fn derivative(&self) -> Self {
        let mut points = [0.0; 6];
        for (point, pair) in points.iter_mut().zip(self.points[..=self.degree].windows(2)) {
            *point = (pair[1] - pair[0]) * self.degree as f64 / self.duration;
        }
        Self { points, degree: self.degree - 1, ..*self }
    }

    /// A value of the curve that lies outside the bounds, if there is any.
    pub fn value_outside(&self, bounds: Interval) -> Option<f64> {
        self.search(bounds, MAX_HALVINGS)
    }

    fn search(&self, bounds: Interval, halvings: usize) -> Option<f64> {
        // The curve passes through its end points, and stays in the hull of all.
        let points = &self.points[..=self.degree];
        if let Some(end) = [points[0], points[self.degree]].into_iter().find(|&end| !bounds.contains(end)) {
            return Some(end);
        }
        if halvings == 0 || points.iter().all(|&point| bounds.contains(point)) {
            return None;
        }
        self.split(0.5).iter().find_map(|half| half.search(bounds, halvings - 1))
    }

    /// De Casteljau's algorithm.
    fn split(&self, fraction: f64) -> [Self; 2] {
        let mut before = Self { duration: self.duration * fraction, ..*self };
        let mut after = Self { duration: self.duration - before.duration, ..*self };
        for level in 1..=self.degree {
            for index in 0..=self.degree - level {
                after.points[index] += fraction * (after.points[index + 1] - after.points[index]);
            }
            before.points[level] = after.points[0];
        }
        [before, after]
    }
}
