//! Sixteen complex numbers, with real and imaginary parts apart, so that a product needs no shuffle.

use std::ops::{Add, Mul, Sub};

use super::{Lanes, Vector};
use crate::math::C32;

/// A [`ComplexVector`] at rest.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ComplexLanes {
    /// The real parts.
    pub re: Lanes,
    /// The imaginary parts.
    pub im: Lanes,
}

impl ComplexLanes {
    /// Every lane zero.
    pub const ZERO: Self = Self { re: Lanes::ZERO, im: Lanes::ZERO };

    /// One lane's number.
    #[inline(always)]
    pub fn get(&self, lane: usize) -> C32 {
        C32::new(self.re[lane], self.im[lane])
    }

    /// Replaces one lane's number.
    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: C32) {
        (self.re[lane], self.im[lane]) = (value.re, value.im);
    }

    /// Into registers.
    #[inline(always)]
    pub fn load<V: Vector>(&self) -> ComplexVector<V> {
        ComplexVector { re: V::load(&self.re), im: V::load(&self.im) }
    }
}

/// Sixteen complex numbers in registers.
#[derive(Clone, Copy)]
pub struct ComplexVector<V> {
    /// The real parts.
    pub re: V,
    /// The imaginary parts.
    pub im: V,
}

impl<V: Vector> ComplexVector<V> {
    /// Zero in every lane.
    #[inline(always)]
    pub fn zero() -> Self {
        Self { re: V::zero(), im: V::zero() }
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(value: C32) -> Self {
        Self { re: V::splat(value.re), im: V::splat(value.im) }
    }

    /// The lanes' values.
    #[inline(always)]
    pub fn lanes(self) -> ComplexLanes {
        ComplexLanes { re: self.re.lanes(), im: self.im.lanes() }
    }

    /// `self * factor + addend`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self {
            re: self.im.neg_mul_add(factor.im, self.re.mul_add(factor.re, addend.re)),
            im: self.im.mul_add(factor.re, self.re.mul_add(factor.im, addend.im)),
        }
    }

    /// `conj(self) * factor + addend`.
    #[inline(always)]
    pub fn conj_mul_add(self, factor: Self, addend: Self) -> Self {
        Self {
            re: self.im.mul_add(factor.im, self.re.mul_add(factor.re, addend.re)),
            im: self.im.neg_mul_add(factor.re, self.re.mul_add(factor.im, addend.im)),
        }
    }

    /// `conj(self) * factor`.
    #[inline(always)]
    pub fn conj_mul(self, factor: Self) -> Self {
        Self {
            re: self.im.mul_add(factor.im, self.re * factor.re),
            im: self.im.neg_mul_add(factor.re, self.re * factor.im),
        }
    }

    /// `self * factor`, for a real factor.
    #[inline(always)]
    pub fn scale(self, factor: V) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// `self * factor + addend`, for a real factor.
    #[inline(always)]
    pub fn scale_add(self, factor: V, addend: Self) -> Self {
        Self { re: self.re.mul_add(factor, addend.re), im: self.im.mul_add(factor, addend.im) }
    }

    /// The squared magnitudes.
    #[inline(always)]
    pub fn norm_sqr(self) -> V {
        self.re.mul_add(self.re, self.im * self.im)
    }
}

impl<V: Vector> Add for ComplexVector<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<V: Vector> Sub for ComplexVector<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<V: Vector> Mul for ComplexVector<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.im.neg_mul_add(other.im, self.re * other.re),
            im: self.im.mul_add(other.re, self.re * other.im),
        }
    }
}
