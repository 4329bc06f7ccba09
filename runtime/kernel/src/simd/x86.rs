//! AVX2 and AVX-512. The vector types are private and only the two `run` functions name them,
//! so their methods never run on a CPU that lacks the instructions.

use std::arch::x86_64::*;
use std::ops::{Add, Mul, Sub};

use super::{Job, Lanes, Row};

#[target_feature(enable = "avx512f")]
pub(super) fn run_avx512<J: Job>(job: J) -> J::Output {
    job.run::<Avx512>()
}

#[target_feature(enable = "avx2,fma")]
pub(super) fn run_avx2<J: Job>(job: J) -> J::Output {
    job.run::<Avx2>()
}

#[derive(Clone, Copy)]
struct Avx512(__m512);

#[derive(Clone, Copy)]
struct Avx2(__m256);

/// Methods whose bodies use only instructions on registers.
macro_rules! on_registers {
    ($(fn $name:ident($($parameters:tt)*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name($($parameters)*) -> $result {
            // SAFETY: the CPU has these instructions, as the module's comment explains.
            unsafe { $body }
        }
    )*};
}

macro_rules! operators {
    ($vector:ident: $($trait:ident $method:ident $intrinsic:ident),*) => {$(
        impl $trait for $vector {
            type Output = Self;

            on_registers! { fn $method(self, other: Self) -> Self = Self($intrinsic(self.0, other.0)); }
        }
    )*};
}

macro_rules! memory_access {
    ($load:ident, $store:ident) => {
        #[inline(always)]
        fn read(values: &[f32]) -> Self {
            // SAFETY: the CPU has the instruction, and slicing has checked the length.
            unsafe { Self($load(values[..Self::COUNT].as_ptr())) }
        }

        #[inline(always)]
        fn store(self, row: &mut Row) {
            // SAFETY: the CPU has the instruction, and a row holds the widest vector.
            unsafe { $store(row.0.as_mut_ptr(), self.0) }
        }
    };
}

operators!(Avx512: Add add _mm512_add_ps, Sub sub _mm512_sub_ps, Mul mul _mm512_mul_ps);
operators!(Avx2: Add add _mm256_add_ps, Sub sub _mm256_sub_ps, Mul mul _mm256_mul_ps);

impl Lanes for Avx512 {
    const COUNT: usize = 16;

    memory_access!(_mm512_loadu_ps, _mm512_storeu_ps);

    on_registers! {
        fn splat(value: f32) -> Self = Self(_mm512_set1_ps(value));
        fn mul_add(self, factor: Self, term: Self) -> Self = Self(_mm512_fmadd_ps(self.0, factor.0, term.0));
        fn min(self, other: Self) -> Self = Self(_mm512_min_ps(self.0, other.0));
        fn max(self, other: Self) -> Self = Self(_mm512_max_ps(self.0, other.0));
        fn abs(self) -> Self = Self(_mm512_abs_ps(self.0));
        fn sqrt(self) -> Self = Self(_mm512_sqrt_ps(self.0));
        fn recip(self) -> Self = Self(_mm512_div_ps(_mm512_set1_ps(1.0), self.0));
        fn below(self, other: Self) -> u32 = u32::from(_mm512_cmp_ps_mask::<_CMP_LT_OQ>(self.0, other.0));
        fn if_below(self, other: Self, yes: Self, no: Self) -> Self =
            Self(_mm512_mask_blend_ps(_mm512_cmp_ps_mask::<_CMP_LT_OQ>(self.0, other.0), no.0, yes.0));
        fn least(self) -> Self = {
            let v = _mm512_min_ps(self.0, _mm512_shuffle_f32x4::<0b01_00_11_10>(self.0, self.0));
            let v = _mm512_min_ps(v, _mm512_shuffle_f32x4::<0b10_11_00_01>(v, v));
            let v = _mm512_min_ps(v, _mm512_permute_ps::<0b01_00_11_10>(v));
            Self(_mm512_min_ps(v, _mm512_permute_ps::<0b10_11_00_01>(v)))
        };
    }
}

impl Lanes for Avx2 {
    const COUNT: usize = 8;

    memory_access!(_mm256_loadu_ps, _mm256_storeu_ps);

    on_registers! {
        fn splat(value: f32) -> Self = Self(_mm256_set1_ps(value));
        fn mul_add(self, factor: Self, term: Self) -> Self = Self(_mm256_fmadd_ps(self.0, factor.0, term.0));
        fn min(self, other: Self) -> Self = Self(_mm256_min_ps(self.0, other.0));
        fn max(self, other: Self) -> Self = Self(_mm256_max_ps(self.0, other.0));
        fn abs(self) -> Self = Self(_mm256_andnot_ps(_mm256_set1_ps(-0.0), self.0));
        fn sqrt(self) -> Self = Self(_mm256_sqrt_ps(self.0));
        fn recip(self) -> Self = Self(_mm256_div_ps(_mm256_set1_ps(1.0), self.0));
        fn below(self, other: Self) -> u32 = _mm256_movemask_ps(_mm256_cmp_ps::<_CMP_LT_OQ>(self.0, other.0)) as u32;
        fn if_below(self, other: Self, yes: Self, no: Self) -> Self =
            Self(_mm256_blendv_ps(no.0, yes.0, _mm256_cmp_ps::<_CMP_LT_OQ>(self.0, other.0)));
        fn least(self) -> Self = {
            let v = _mm256_min_ps(self.0, _mm256_permute2f128_ps::<1>(self.0, self.0));
            let v = _mm256_min_ps(v, _mm256_permute_ps::<0b01_00_11_10>(v));
            Self(_mm256_min_ps(v, _mm256_permute_ps::<0b10_11_00_01>(v)))
        };
    }
}
