//! Bounding spheres.

use crate::{Iso, Vec3, apply};

/// Steps towards the furthest ball. The first goes 1 over `FIRST_DIVISOR` of the way, and the others ever less.
const CENTRING_STEPS: i32 = 16;
const FIRST_DIVISOR: i32 = 8;

#[derive(Clone, Copy, Debug)]
pub struct Ball {
    pub centre: Vec3,
    pub radius: f64,
}

impl Ball {
    /// A ball around all of `balls`, within a few percent of the smallest.
    ///
    /// As in Bădoiu and Clarkson's method, the centre moves towards whatever is furthest from it, by shrinking steps.
    pub fn around(balls: impl Iterator<Item = Ball> + Clone) -> Self {
        let corners =
            balls.clone().map(|ball| [ball.centre.add_scalar(-ball.radius), ball.centre.add_scalar(ball.radius)]);
        let [low, high] = corners.reduce(|a, b| [a[0].inf(&b[0]), a[1].sup(&b[1])]).unwrap_or_default();
        let steps = if balls.clone().nth(1).is_some() { CENTRING_STEPS } else { 1 };

        let mut centre = (low + high) / 2.0;
        let mut best = Self { centre, radius: f64::INFINITY };
        for step in 0..steps {
            let reaches = balls.clone().map(|ball| (ball.centre, (ball.centre - centre).norm() + ball.radius));
            let (furthest, radius) = reaches.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
            if radius < best.radius {
                best = Self { centre, radius };
            }
            centre += (furthest - centre) / f64::from(FIRST_DIVISOR + 2 * step);
        }
        best
    }

    /// A ball around both, with the larger one's centre.
    pub(crate) fn with(self, other: Self) -> Self {
        let (large, small) = if self.radius >= other.radius { (self, other) } else { (other, self) };
        Self { radius: large.radius.max(small.radius + (large.centre - small.centre).norm()), ..large }
    }

    #[inline]
    pub fn moved(&self, pose: &Iso) -> Self {
        Self { centre: apply(pose, &self.centre), radius: self.radius }
    }

    #[inline]
    pub fn is_within(&self, other: &Self, distance: f64) -> bool {
        let reach = self.radius + other.radius + distance;
        (self.centre - other.centre).norm_squared() <= reach * reach
    }
}
