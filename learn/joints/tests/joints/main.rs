//! The learner against mechanisms whose truth is known.

mod parts;
mod single;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use taskc_joints::Track;
use taskc_kinematics::{Iso, Vec3};

/// A tracker with 3 mm of noise along each axis and 1 deg about it.
pub struct Tracker {
    dice: Xoshiro256PlusPlus,
    outliers: f64,
}

impl Tracker {
    pub fn new(seed: u64, outliers: f64) -> Self {
        Self { dice: Xoshiro256PlusPlus::seed_from_u64(seed), outliers }
    }

    fn normal(&mut self) -> Vec3 {
        Vec3::from_fn(|_, _| (0..12).map(|_| self.dice.random_range(-0.5..0.5)).sum())
    }

    pub fn see(&mut self, pose: Iso) -> Iso {
        let (shift, turn) = if self.dice.random_bool(self.outliers) { (0.25, 1.0) } else { (0.003, 0.017) };
        pose * Iso::new(self.normal() * shift, self.normal() * turn)
    }

    /// `truth` runs over 0..1.
    pub fn track(&mut self, count: usize, oriented: bool, truth: impl Fn(f64) -> Iso) -> Track {
        let seen = (0..count).map(|sample| self.see(truth(sample as f64 / (count - 1) as f64)));
        Track { poses: seen.map(|pose| if oriented { pose } else { pose.translation.into() }).collect(), oriented }
    }
}

/// Where the mechanisms stand.
pub fn room() -> Iso {
    Iso::new(Vec3::new(0.4, -0.2, 0.7), Vec3::new(0.2, -0.3, 0.9))
}

pub fn door(radius: f64, angle: f64) -> Iso {
    room() * Iso::rotation(Vec3::z() * angle) * Iso::translation(radius, 0.0, 0.0)
}
