//! Sixteen `f32` lanes on every processor, with the instruction set chosen at run time.
//!
//! A portable SIMD crate such as pulp gives each processor its native width. Here the width is always sixteen, so that
//! tables have one layout, and a band of an STFT means the same bins everywhere. The kernels also need a transpose and
//! exchanges between lanes at that width.
//!
//! Write the arithmetic once, generic over [`Vector`], and let a [`Level`] run it:
//!
//! ```
//! use earframe_dsp::math::simd::{Kernel, Lanes, Level, Vector};
//!
//! struct Energy<'a>(&'a [Lanes]);
//!
//! impl Kernel for Energy<'_> {
//!     type Output = f32;
//!
//!     #[inline(always)]
//!     fn run<V: Vector>(self) -> f32 {
//!         let mut total = V::zero();
//!         for lanes in self.0 {
//!             total = V::load(lanes).mul_add(V::load(lanes), total);
//!         }
//!         total.sum()
//!     }
//! }
//!
//! assert_eq!(Level::best().run(Energy(&[Lanes([0.5; 16]); 2])), 8.0);
//! ```
//!
//! Only code that is inlined into [`Level::run`] may use the level's instructions. So mark every function
//! between `run` and the vectors `#[inline(always)]`, and prefer `for` loops to closures. Code that is left
//! out of line gives the same result, many times more slowly.

mod backends;
mod complex;
mod denormals;
mod packed;
#[cfg(test)]
mod tests;

use std::ops::{Add, Deref, DerefMut, Div, Mul, Neg, Sub};

pub use backends::Level;
pub use complex::{ComplexLanes, ComplexVector};
pub use denormals::FlushDenormals;
pub use packed::{ComplexCell, PackedLanes, UnitLanes};

/// The width of a [`Vector`].
pub const LANES: usize = 16;

/// A [`Vector`] at rest: one cache line.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Lanes(pub [f32; LANES]);

#[allow(unsafe_code)]
impl Lanes {
    /// Every lane zero.
    pub const ZERO: Self = Self([0.0; LANES]);

    /// [`Vector::sum`], for code that is not inlined into a kernel.
    pub fn sum(mut self) -> f32 {
        for half in [8, 4, 2, 1] {
            (0..half).for_each(|lane| self[lane] += self[lane + half]);
        }
        self[0]
    }

    /// The same memory as plain numbers.
    #[inline(always)]
    pub fn flatten(lanes: &[Self]) -> &[f32] {
        // SAFETY: `Lanes` is `repr(C)` around exactly `LANES` floats, with no padding.
        unsafe { std::slice::from_raw_parts(lanes.as_ptr().cast(), lanes.len() * LANES) }
    }

    /// The same memory as plain numbers.
    #[inline(always)]
    pub fn flatten_mut(lanes: &mut [Self]) -> &mut [f32] {
        // SAFETY: as in `flatten`, and the borrow is exclusive.
        unsafe { std::slice::from_raw_parts_mut(lanes.as_mut_ptr().cast(), lanes.len() * LANES) }
    }
}

impl Deref for Lanes {
    type Target = [f32; LANES];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Lanes {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// A computation that can run at any [`Level`].
pub trait Kernel {
    /// Its result.
    type Output;

    /// The computation. Implementations are `#[inline(always)]`.
    fn run<V: Vector>(self) -> Self::Output;
}

/// Sixteen numbers in registers. The implementations are private, so the only way to name one is as the
/// parameter of [`Kernel::run`], where the processor is known to have its instructions.
pub trait Vector:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    /// How many hardware registers one vector fills: a guide to how many accumulators a loop can afford.
    const REGISTERS: usize;

    /// `value` in every lane.
    fn splat(value: f32) -> Self;

    /// From memory, which need not be aligned. Takes a [`Lanes`] too.
    fn load(source: &[f32; LANES]) -> Self;

    /// The lanes' values.
    fn lanes(self) -> Lanes;

    /// `self * factor + addend`, with one rounding where the processor can.
    fn mul_add(self, factor: Self, addend: Self) -> Self;

    /// `addend - self * factor`, with one rounding where the processor can.
    fn neg_mul_add(self, factor: Self, addend: Self) -> Self;

    /// The lesser in each lane. What a NaN gives depends on the level.
    fn min(self, other: Self) -> Self;

    /// The greater in each lane. What a NaN gives depends on the level.
    fn max(self, other: Self) -> Self;

    /// The correctly rounded square root.
    fn sqrt(self) -> Self;

    /// `then` in the lanes where `self > other`, and `otherwise` in the rest.
    fn if_greater(self, other: Self, then: Self, otherwise: Self) -> Self;

    /// Cuts both vectors into runs of `RUN` lanes (1, 2, 4 or 8), and swaps the odd runs of `self` with the
    /// even runs of `other`. Lanes that were `RUN` apart end up facing each other. It is its own inverse.
    fn exchange<const RUN: usize>(self, other: Self) -> (Self, Self);

    /// Zero in every lane.
    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    /// To memory, which need not be aligned. Takes a [`Lanes`] too.
    #[inline(always)]
    fn store(self, target: &mut [f32; LANES]) {
        *target = self.lanes().0;
    }

    /// `1 / sqrt(self)`, to within two roundings.
    #[inline(always)]
    fn recip_sqrt(self) -> Self {
        Self::splat(1.0) / self.sqrt()
    }

    /// The sum of the lanes, added in the same order at every level.
    #[inline(always)]
    fn sum(self) -> f32 {
        let (a, b) = self.exchange::<8>(self);
        let (a, b) = (a + b).exchange::<4>(a + b);
        let (a, b) = (a + b).exchange::<2>(a + b);
        let (a, b) = (a + b).exchange::<1>(a + b);
        (a + b).lanes()[0]
    }

    /// Transposes a 16 × 16 matrix in place.
    #[inline(always)]
    fn transpose(rows: &mut [Self; LANES]) {
        exchange_rows::<Self, 8>(rows);
        exchange_rows::<Self, 4>(rows);
        exchange_rows::<Self, 2>(rows);
        exchange_rows::<Self, 1>(rows);
    }
}

/// Swaps one bit of the row index with the same bit of the lane index.
#[inline(always)]
fn exchange_rows<V: Vector, const RUN: usize>(rows: &mut [V; LANES]) {
    for pair in 0..LANES / 2 {
        let row = pair / RUN * 2 * RUN + pair % RUN;
        (rows[row], rows[row + RUN]) = rows[row].exchange::<RUN>(rows[row + RUN]);
    }
}
