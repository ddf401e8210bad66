//! Sixteen complex numbers in half the room, for tables so large that reading them is their cost.

use super::{ComplexLanes, ComplexVector, LANES, Lanes, Vector};
use crate::math::C32;

/// The bits of an `f32` that a bfloat16 keeps: the sign, the exponent, and seven of the fraction.
const KEPT: u32 = 0xffff_0000;

/// The integer that stands for 1 in [`UnitLanes`].
const FULL_SCALE: f32 = i16::MAX as f32;

/// Any form of a [`ComplexVector`] at rest.
pub trait ComplexCell {
    /// Into registers.
    fn load<V: Vector>(&self) -> ComplexVector<V>;
}

impl ComplexCell for ComplexLanes {
    #[inline(always)]
    fn load<V: Vector>(&self) -> ComplexVector<V> {
        self.load()
    }
}

/// A [`ComplexVector`] rounded to bfloat16: one cache line. It has the range of `f32`, and errs by at most 1 part in 256,
/// or about 55 dB down on average. Each word has a real part in its upper half, and an imaginary part in its lower.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub struct PackedLanes([u32; LANES]);

impl PackedLanes {
    /// The nearest to `vector`.
    #[inline(always)]
    pub fn new<V: Vector>(vector: ComplexVector<V>) -> Self {
        let (values, mut packed) = (vector.lanes(), Self::default());
        for lane in 0..LANES {
            packed.set(lane, values.get(lane));
        }
        packed
    }

    /// Replaces one lane's number.
    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: C32) {
        self.0[lane] = (rounded(value.re) & KEPT) | (rounded(value.im) >> 16);
    }
}

impl ComplexCell for PackedLanes {
    #[inline(always)]
    fn load<V: Vector>(&self) -> ComplexVector<V> {
        let (mut re, mut im) = (Lanes::ZERO, Lanes::ZERO);
        for (lane, word) in self.0.iter().enumerate() {
            (re[lane], im[lane]) = (f32::from_bits(word & KEPT), f32::from_bits(word << 16));
        }
        ComplexVector { re: V::load(&re), im: V::load(&im) }
    }
}

/// Its bits, with half of the last kept place added, so that cutting off the rest rounds to the nearest.
#[inline(always)]
fn rounded(value: f32) -> u32 {
    value.to_bits().wrapping_add(0x8000)
}

/// A [`ComplexVector`] whose parts lie within ±1, in 16-bit fixed point. It is laid out as [`PackedLanes`] is and slower to
/// load, but errs by at most 1 part in 65,000 of full scale.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub struct UnitLanes([i32; LANES]);

impl UnitLanes {
    /// Replaces one lane's number.
    pub fn set(&mut self, lane: usize, value: C32) {
        let [re, im] = [value.re, value.im].map(|part| (part * FULL_SCALE).round() as i16);
        self.0[lane] = (i32::from(re) << 16) | i32::from(im.cast_unsigned());
    }
}

impl ComplexCell for UnitLanes {
    #[inline(always)]
    fn load<V: Vector>(&self) -> ComplexVector<V> {
        let (mut re, mut im) = (Lanes::ZERO, Lanes::ZERO);
        for (lane, word) in self.0.iter().enumerate() {
            (re[lane], im[lane]) = ((word >> 16) as f32, ((word << 16) >> 16) as f32);
        }
        ComplexVector { re: V::load(&re), im: V::load(&im) }.scale(V::splat(FULL_SCALE.recip()))
    }
}
