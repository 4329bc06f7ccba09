//! Vectors of `f32` for each instruction set, and the choice among them at run time.
//!
//! Code that is generic over [`Lanes`] must be `#[inline(always)]` and use no closures, or it is compiled outside the
//! function that enables the instructions and becomes many times slower.

#![allow(unsafe_code)]

mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Add, Mul, Sub};

pub(crate) const MAX_LANES: usize = 16;

/// Storage for one vector of any width.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub(crate) struct Row(pub [f32; MAX_LANES]);

pub(crate) const LANE_NUMBERS: Row = Row([0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.]);

pub(crate) trait Lanes: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    const COUNT: usize;

    fn splat(value: f32) -> Self;
    /// The first `COUNT` of `values`.
    fn read(values: &[f32]) -> Self;
    fn store(self, row: &mut Row);
    /// `self * factor + term`.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    fn recip(self) -> Self;
    /// One bit for each lane in which `self < other`.
    fn below(self, other: Self) -> u32;
    /// `yes` where `self < other`, else `no`.
    fn if_below(self, other: Self, yes: Self, no: Self) -> Self;
    /// The least lane, in every lane.
    fn least(self) -> Self;

    #[inline(always)]
    fn load(row: &Row) -> Self {
        Self::read(&row.0)
    }

    /// To the nearest whole number, for magnitudes under 2^22.
    #[inline(always)]
    fn round(self) -> Self {
        // At 1.5 * 2^23, successive floats differ by 1.
        let shifts_out_the_fraction = Self::splat(12_582_912.0);
        (self + shifts_out_the_fraction) - shifts_out_the_fraction
    }

    /// By Taylor series, within 1e-6 for angles of a few turns.
    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        // The nearest multiple of half a turn is taken away. An odd one changes the sign of both.
        let half_turns = (self * Self::splat(std::f32::consts::FRAC_1_PI)).round();
        let x = half_turns.mul_add(Self::splat(-std::f32::consts::PI), self);
        let turns = half_turns * Self::splat(0.5);
        let sign = (turns - turns.round()).abs().mul_add(Self::splat(-4.0), Self::splat(1.0));

        // Horner's rule, from 11! and 10! downwards.
        let xx = x * x;
        let mut sin = Self::splat(-1.0 / 39_916_800.0);
        let mut cos = Self::splat(-1.0 / 3_628_800.0);
        for (odd, even) in [(362_880.0, 40_320.0), (-5_040.0, -720.0), (120.0, 24.0), (-6.0, -2.0), (1.0, 1.0)] {
            sin = sin.mul_add(xx, Self::splat(1.0 / odd));
            cos = cos.mul_add(xx, Self::splat(1.0 / even));
        }
        (sin * (x * sign), cos * sign)
    }
}

/// Work that can run on any vector width.
pub(crate) trait Job {
    type Output;

    fn run<V: Lanes>(self) -> Self::Output;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    Portable,
}

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InstructionSet(Kind);

impl InstructionSet {
    /// The widest first. The portable one is always there.
    pub fn available() -> Vec<Self> {
        let mut sets = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            if is_x86_feature_detected!("avx512f") {
                sets.push(Self(Kind::Avx512));
            }
            if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
                sets.push(Self(Kind::Avx2));
            }
        }
        sets.push(Self(Kind::Portable));
        sets
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => "avx2",
            Kind::Portable => "portable",
        }
    }

    #[inline]
    pub(crate) fn run<J: Job>(self, job: J) -> J::Output {
        match self.0 {
            // SAFETY: only `available` makes this value, after it has detected AVX-512F.
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => unsafe { x86::run_avx512(job) },
            // SAFETY: only `available` makes this value, after it has detected AVX2 and FMA.
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => unsafe { x86::run_avx2(job) },
            Kind::Portable => portable::run(job),
        }
    }
}
