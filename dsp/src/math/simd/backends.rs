//! The instruction sets. Each states a dozen operations on one hardware register, and `vector!` makes
//! sixteen lanes out of as many registers as that takes.

#![allow(unsafe_code)]

use super::{Kernel, LANES, Lanes, Vector};

/// An instruction set that this processor has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Level(Set);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Set {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "aarch64")]
    Neon,
    Portable,
}

impl Level {
    /// The fastest.
    pub fn best() -> Self {
        Self::available().next().unwrap_or(Self(Set::Portable))
    }

    /// All of them, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            (Set::Avx512, is_x86_feature_detected!("avx512f")),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx2, is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")),
            #[cfg(target_arch = "aarch64")]
            (Set::Neon, cfg!(target_feature = "neon")),
            (Set::Portable, true),
        ];
        sets.into_iter().filter(|&(_, present)| present).map(|(set, _)| Self(set))
    }

    /// Its usual name.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "AVX2",
            #[cfg(target_arch = "aarch64")]
            Set::Neon => "NEON",
            Set::Portable => "portable",
        }
    }

    /// Runs the kernel, compiled for this instruction set.
    #[inline]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a level comes only from `available`, which found the instructions.
            Set::Avx512 => unsafe { avx512::run(kernel) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Set::Avx2 => unsafe { avx2::run(kernel) },
            #[cfg(target_arch = "aarch64")]
            Set::Neon => neon::run(kernel),
            Set::Portable => portable::run(kernel),
        }
    }
}

/// Applies an operation on registers to each register of its operands.
macro_rules! each_register {
    ($operation:expr; $first:ident $(, $rest:ident)*) => {{
        let mut result = $first;
        for register in 0..Self::REGISTERS {
            // SAFETY: `Wide` is named only by its module's `run`, which needs the same instructions.
            result.0[register] = unsafe { $operation($first.0[register] $(, $rest.0[register])*) };
        }
        result
    }};
}

macro_rules! operator {
    ($name:ident, $method:ident, $operation:expr) => {
        impl std::ops::$name for Wide {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each_register!($operation; self, other)
            }
        }
    };
}

/// Defines `Wide`. The module also supplies `if_greater`, and `exchange` for runs shorter than a register.
macro_rules! vector {
    (
        register: $register:ty, splat: $splat:expr,
        add: $add:expr, sub: $sub:expr, mul: $mul:expr, div: $div:expr, sqrt: $sqrt:expr,
        min: $min:expr, max: $max:expr, mul_add: $mul_add:expr, neg_mul_add: $neg_mul_add:expr,
    ) => {
        const WIDTH: usize = size_of::<$register>() / size_of::<f32>();

        #[derive(Clone, Copy)]
        struct Wide([$register; LANES / WIDTH]);

        operator!(Add, add, $add);
        operator!(Sub, sub, $sub);
        operator!(Mul, mul, $mul);
        operator!(Div, div, $div);

        impl std::ops::Neg for Wide {
            type Output = Self;

            #[inline(always)]
            fn neg(self) -> Self {
                Self::splat(-0.0) - self
            }
        }

        impl Vector for Wide {
            const REGISTERS: usize = LANES / WIDTH;

            #[inline(always)]
            fn splat(value: f32) -> Self {
                // SAFETY: as in `each_register!`.
                Self([unsafe { $splat(value) }; LANES / WIDTH])
            }

            #[inline(always)]
            fn load(source: &[f32; LANES]) -> Self {
                // SAFETY: both types are sixteen floats.
                unsafe { std::mem::transmute::<[f32; LANES], Self>(*source) }
            }

            #[inline(always)]
            fn lanes(self) -> Lanes {
                // SAFETY: both types are sixteen floats.
                unsafe { std::mem::transmute::<Self, Lanes>(self) }
            }

            #[inline(always)]
            fn mul_add(self, factor: Self, addend: Self) -> Self {
                each_register!($mul_add; self, factor, addend)
            }

            #[inline(always)]
            fn neg_mul_add(self, factor: Self, addend: Self) -> Self {
                each_register!($neg_mul_add; self, factor, addend)
            }

            #[inline(always)]
            fn min(self, other: Self) -> Self {
                each_register!($min; self, other)
            }

            #[inline(always)]
            fn max(self, other: Self) -> Self {
                each_register!($max; self, other)
            }

            #[inline(always)]
            fn sqrt(self) -> Self {
                each_register!($sqrt; self)
            }

            #[inline(always)]
            fn if_greater(self, other: Self, then: Self, otherwise: Self) -> Self {
                each_register!(if_greater; self, other, then, otherwise)
            }

            #[inline(always)]
            fn exchange<const RUN: usize>(self, other: Self) -> (Self, Self) {
                const { assert!(RUN.is_power_of_two() && RUN < LANES) };
                let (mut first, mut second) = (self, other);
                for at in 0..Self::REGISTERS {
                    if RUN < WIDTH {
                        // SAFETY: as in `each_register!`.
                        (first.0[at], second.0[at]) = unsafe { exchange(RUN, self.0[at], other.0[at]) };
                    } else if at & (RUN / WIDTH) == 0 {
                        second.0[at] = self.0[at ^ (RUN / WIDTH)];
                    } else {
                        first.0[at] = other.0[at ^ (RUN / WIDTH)];
                    }
                }
                (first, second)
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
mod avx512 {
    use std::arch::x86_64::*;

    use super::*;

    vector! {
        register: __m512, splat: _mm512_set1_ps,
        add: _mm512_add_ps, sub: _mm512_sub_ps, mul: _mm512_mul_ps, div: _mm512_div_ps, sqrt: _mm512_sqrt_ps,
        min: _mm512_min_ps, max: _mm512_max_ps, mul_add: _mm512_fmadd_ps, neg_mul_add: _mm512_fnmadd_ps,
    }

    #[target_feature(enable = "avx512f")]
    pub fn run<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Wide>()
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn if_greater(a: __m512, b: __m512, then: __m512, otherwise: __m512) -> __m512 {
        _mm512_mask_blend_ps(_mm512_cmp_ps_mask::<_CMP_GT_OQ>(a, b), otherwise, then)
    }

    #[inline]
    #[target_feature(enable = "avx512f")]
    fn exchange(run: usize, a: __m512, b: __m512) -> (__m512, __m512) {
        match run {
            1 => (_mm512_mask_moveldup_ps(a, 0xaaaa, b), _mm512_mask_movehdup_ps(b, 0x5555, a)),
            2 => (_mm512_shuffle_ps::<0x44>(a, b), _mm512_shuffle_ps::<0xee>(a, b)),
            4 => (
                _mm512_mask_shuffle_f32x4::<0xa0>(a, 0xf0f0, b, b),
                _mm512_mask_shuffle_f32x4::<0xf5>(b, 0x0f0f, a, a),
            ),
            _ => (_mm512_shuffle_f32x4::<0x44>(a, b), _mm512_shuffle_f32x4::<0xee>(a, b)),
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::*;

    vector! {
        register: __m256, splat: _mm256_set1_ps,
        add: _mm256_add_ps, sub: _mm256_sub_ps, mul: _mm256_mul_ps, div: _mm256_div_ps, sqrt: _mm256_sqrt_ps,
        min: _mm256_min_ps, max: _mm256_max_ps, mul_add: _mm256_fmadd_ps, neg_mul_add: _mm256_fnmadd_ps,
    }

    #[target_feature(enable = "avx2,fma")]
    pub fn run<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Wide>()
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn if_greater(a: __m256, b: __m256, then: __m256, otherwise: __m256) -> __m256 {
        _mm256_blendv_ps(otherwise, then, _mm256_cmp_ps::<_CMP_GT_OQ>(a, b))
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    fn exchange(run: usize, a: __m256, b: __m256) -> (__m256, __m256) {
        match run {
            1 => (
                _mm256_blend_ps::<0xaa>(a, _mm256_moveldup_ps(b)),
                _mm256_blend_ps::<0x55>(b, _mm256_movehdup_ps(a)),
            ),
            2 => (_mm256_shuffle_ps::<0x44>(a, b), _mm256_shuffle_ps::<0xee>(a, b)),
            _ => (_mm256_permute2f128_ps::<0x20>(a, b), _mm256_permute2f128_ps::<0x31>(a, b)),
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::*;

    use super::*;

    vector! {
        register: float32x4_t, splat: vdupq_n_f32,
        add: vaddq_f32, sub: vsubq_f32, mul: vmulq_f32, div: vdivq_f32, sqrt: vsqrtq_f32,
        min: vminq_f32, max: vmaxq_f32,
        mul_add: |a, b, c| vfmaq_f32(c, a, b), neg_mul_add: |a, b, c| vfmsq_f32(c, a, b),
    }

    pub fn run<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Wide>()
    }

    #[inline]
    #[target_feature(enable = "neon")]
    fn if_greater(a: float32x4_t, b: float32x4_t, then: float32x4_t, otherwise: float32x4_t) -> float32x4_t {
        vbslq_f32(vcgtq_f32(a, b), then, otherwise)
    }

    #[inline]
    #[target_feature(enable = "neon")]
    fn exchange(run: usize, a: float32x4_t, b: float32x4_t) -> (float32x4_t, float32x4_t) {
        match run {
            1 => (vtrn1q_f32(a, b), vtrn2q_f32(a, b)),
            _ => (
                vcombine_f32(vget_low_f32(a), vget_low_f32(b)),
                vcombine_f32(vget_high_f32(a), vget_high_f32(b)),
            ),
        }
    }
}

/// Plain arithmetic, which the compiler vectorises as far as the target's baseline allows.
#[allow(unused_unsafe)]
mod portable {
    use super::*;

    vector! {
        register: f32, splat: |a| a,
        add: |a, b| a + b, sub: |a, b| a - b, mul: |a, b| a * b, div: |a, b| a / b, sqrt: f32::sqrt,
        min: |a, b| if_greater(b, a, a, b), max: |a, b| if_greater(a, b, a, b),
        mul_add: |a, b, c| a * b + c, neg_mul_add: |a, b, c| c - a * b,
    }

    #[inline(never)]
    pub fn run<K: Kernel>(kernel: K) -> K::Output {
        kernel.run::<Wide>()
    }

    #[inline(always)]
    fn if_greater(a: f32, b: f32, then: f32, otherwise: f32) -> f32 {
        if a > b { then } else { otherwise }
    }

    /// No run is shorter than one lane.
    #[inline(always)]
    fn exchange(_run: usize, a: f32, b: f32) -> (f32, f32) {
        (a, b)
    }
}
