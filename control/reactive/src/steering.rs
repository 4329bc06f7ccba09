//! The cost of a control step: the dynamics with which the distance from the aim should decay.
//!
//! The distance is asked to fall at a rate from which it can still be braked, and exponentially at the end.

use taskc_kinematics::dot;

use crate::{Aim, Controller, Motion};

/// The share of the distance that is covered each second near the aim.
const GAIN: f64 = 10.0;
/// A rate follows the one asked for with this gain, which damps the whole critically.
const DAMPING: f64 = 4.0 * GAIN;
/// Of the joints' velocity limits, and in m/s towards a goal: for a free motion and for a slow one.
const PACES: [(f64, f64); 2] = [(0.7, 0.5), (0.4, 0.2)];
/// The weight of the wish to stand still beside a goal, and what each square metre of distance adds to it.
const STILLNESS: (f64, f64) = (1e-5, 0.02);

impl Controller<'_> {
    /// Prefers the changes in `scratch`, scaled down together to each variable's `acceleration`.
    fn prefer_scratch(&mut self, weight: f64, acceleration: impl Fn(usize) -> f64) {
        let limits = self.free.iter().map(|&variable| acceleration(variable) * self.period);
        let over =
            self.scratch.iter().zip(limits).fold(1.0, |over, (change, limit)| f64::max(over, change.abs() / limit));
        self.scratch.iter_mut().for_each(|change| *change /= over);
        self.qp.prefer(&self.scratch, weight);
    }

    pub(crate) fn prefer_rest(&mut self, motion: &Motion, weight: f64) {
        let plant = self.plant;
        for (change, &variable) in self.scratch.iter_mut().zip(&self.free) {
            *change = plant.joining(motion, variable, [0.0; 2], self.period) - self.coasting[variable];
        }
        self.prefer_scratch(weight, |variable| plant.limits.acceleration[variable]);
    }

    /// Returns the distance, its rate and the excess.
    pub(crate) fn steer(&mut self, motion: &Motion) -> (f64, f64, f64) {
        let (blend, pace, plant) = ((DAMPING * self.period).min(1.0), PACES[usize::from(self.is_slow)], self.plant);
        let speed = self.free.iter().fold(0.0, |speed, &variable| f64::max(speed, motion.v[variable].abs()));
        match &self.aim {
            Aim::Rest => {
                self.prefer_rest(motion, 1.0);
                (0.0, speed, 0.0)
            }
            Aim::Posture(target) => {
                let ways = self.free.iter().map(|&variable| (variable, target[variable] - motion.q[variable]));
                let gain = ways.clone().fold(GAIN, |gain, (variable, way)| {
                    let top =
                        (pace.0 * plant.limits.velocity[variable]).min((plant.agility(variable) * way.abs()).sqrt());
                    gain.min(top / way.abs())
                });
                for (change, (variable, way)) in self.scratch.iter_mut().zip(ways.clone()) {
                    *change = blend * (gain * way - self.coasting[variable]);
                }
                let distance = ways.map(|(_, way)| way * way).sum::<f64>().sqrt();
                self.prefer_scratch(1.0, |variable| plant.agility(variable));
                (distance, speed, 0.0)
            }
            Aim::Goal(goal) => {
                let (excess, braking) = (self.rows.set(goal, &self.state), self.plant.braking());
                let distance = self.rows.rows().map(|(_, residual)| residual * residual).sum::<f64>().sqrt();
                self.prefer_rest(motion, STILLNESS.0 + STILLNESS.1 * distance.min(1.0).powi(2));
                let gain = GAIN.min((0.6 * braking * distance).sqrt().min(pace.1) / distance);
                let change = |(row, residual): (&[f64], f64)| blend * (-gain * residual - dot(row, &self.coasting));
                let size = self.rows.rows().map(|row| change(row).powi(2)).sum::<f64>().sqrt();
                let (over, mut rate) = ((size / (0.5 * braking * self.period)).max(1.0), 0.0f64);
                for (row, residual) in self.rows.rows() {
                    self.scratch.iter_mut().zip(&self.free).for_each(|(entry, &variable)| *entry = row[variable]);
                    self.qp.wish(&self.scratch, change((row, residual)) / over);
                    rate = rate.max(dot(row, &self.coasting).abs());
                }
                (distance, rate, excess)
            }
        }
    }
}
