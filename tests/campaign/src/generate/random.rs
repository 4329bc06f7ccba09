//! Seeded draws.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::geometry::{Interval, Pose, Rotation, Vec3, vec3};

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    pub fn within(&mut self, range: Interval) -> f64 {
        self.between(range.low, range.high)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn sign(&mut self) -> f64 {
        self.pick(&[-1.0, 1.0])
    }

    /// A whole number below `count`.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    /// One of the items, each as often as its weight says.
    pub fn weighted<T: Copy>(&mut self, items: &[(usize, T)]) -> T {
        let mut rest = self.below(items.iter().map(|(weight, _)| weight).sum());
        for &(weight, item) in items {
            if rest < weight {
                return item;
            }
            rest -= weight;
        }
        unreachable!("the draw is below the sum of the weights")
    }

    /// A vector with each coordinate between the bounds.
    pub fn vector(&mut self, low: f64, high: f64) -> Vec3 {
        vec3(self.between(low, high), self.between(low, high), self.between(low, high))
    }

    pub fn direction(&mut self) -> Vec3 {
        let z = self.between(-1.0, 1.0);
        let (sin, cos) = self.angle().sin_cos();
        let radial = (1.0 - z * z).sqrt();
        vec3(radial * cos, radial * sin, z)
    }

    /// As often along a coordinate axis as skew.
    pub fn axis(&mut self) -> Vec3 {
        if self.chance(0.5) { self.pick(&Vec3::AXES) * self.sign() } else { self.direction() }
    }

    pub fn angle(&mut self) -> f64 {
        self.between(-std::f64::consts::PI, std::f64::consts::PI)
    }

    pub fn rotation(&mut self) -> Rotation {
        Rotation::with_z(self.direction()) * Rotation::about(Vec3::Z, self.angle())
    }

    /// A rotation by at most this angle.
    pub fn tilt(&mut self, angle: f64) -> Rotation {
        Rotation::about(self.direction(), self.between(0.0, angle))
    }

    /// Any rotation, and a shift of at most `shift` along each axis.
    pub fn pose(&mut self, shift: f64) -> Pose {
        Pose { position: self.vector(-shift, shift), rotation: self.rotation() }
    }
}
