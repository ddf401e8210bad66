//! Spectra in bands of sixteen bins, one bin to a lane, and the algebra that works on a whole band at once.

use crate::math::simd::{ComplexLanes, ComplexVector, LANES, Lanes, Vector};
use crate::math::{C32, Rows};

/// Far below any audible power, and far enough above zero to divide by.
pub const TINY: f32 = 1e-20;

impl Rows<ComplexLanes> {
    /// Fills `[band][column]` from the value at each (bin, column). Bins from `bins` up are left alone.
    pub fn gather(&mut self, bins: usize, value: impl Fn(usize, usize) -> C32) {
        for (band, cells) in self.iter_mut().enumerate() {
            for (column, cell) in cells.iter_mut().enumerate() {
                for lane in 0..LANES.min(bins.saturating_sub(band * LANES)) {
                    cell.set(lane, value(band * LANES + lane, column));
                }
            }
        }
    }

    /// The way back: writes `[band][column]` over `spectra`, `[column][bin]`, as far as both go.
    pub fn scatter(&self, bins: usize, spectra: &mut [C32]) {
        for (column, spectrum) in spectra.chunks_mut(bins).enumerate() {
            for (cells, bins) in self.iter().zip(spectrum.chunks_mut(LANES)) {
                bins.iter_mut().enumerate().for_each(|(lane, bin)| *bin = cells[column].get(lane));
            }
        }
    }
}

/// `aᴴ b`.
#[inline(always)]
pub fn inner<V: Vector>(a: &[ComplexLanes], b: &[ComplexLanes]) -> ComplexVector<V> {
    let mut sum = ComplexVector::zero();
    for (a, b) in a.iter().zip(b) {
        sum = a.load().conj_mul_add(b.load(), sum);
    }
    sum
}

/// `aᵀ b`, as far as the shorter goes.
#[inline(always)]
pub fn dot<V: Vector>(a: &[ComplexLanes], b: &[ComplexLanes]) -> ComplexVector<V> {
    let mut sum = ComplexVector::zero();
    for (a, b) in a.iter().zip(b) {
        sum = sum + a.load() * b.load();
    }
    sum
}

/// `aᴴ a`.
#[inline(always)]
pub fn power<V: Vector>(a: &[ComplexLanes]) -> V {
    let mut sum = V::zero();
    for a in a {
        sum = sum + a.load().norm_sqr();
    }
    sum
}

/// `result = matrix · vector`, for a matrix stored by rows.
#[inline(always)]
pub fn transform<V: Vector>(matrix: &[ComplexLanes], vector: &[ComplexLanes], result: &mut [ComplexLanes]) {
    for (row, result) in result.iter_mut().enumerate() {
        *result = dot::<V>(&matrix[row * vector.len()..], vector).lanes();
    }
}

/// `from`, a `fraction` of the way to `to`.
#[inline(always)]
pub fn towards<V: Vector>(from: V, to: V, fraction: V) -> V {
    (to - from).mul_add(fraction, from)
}

/// 0 up to `low`, rising straight to 1 at `high`.
pub fn ramp(value: f32, [low, high]: [f32; 2]) -> f32 {
    ((value - low) / (high - low)).clamp(0.0, 1.0)
}

/// `value`, held within `[low, high]`.
#[inline(always)]
pub fn clamp<V: Vector>(value: V, [low, high]: [f32; 2]) -> V {
    value.max(V::splat(low)).min(V::splat(high))
}

/// The phase of `value`, at another power.
#[inline(always)]
pub fn with_power<V: Vector>(value: ComplexVector<V>, power: V) -> ComplexVector<V> {
    value.scale((power / (value.norm_sqr() + V::splat(TINY))).sqrt())
}

/// A power spectrum, averaged over neighbouring bins and over recent frames.
#[derive(Debug, Clone)]
pub struct Average {
    /// This frame's own values, between two bands of zeros.
    now: Vec<Lanes>,
    past: Vec<Lanes>,
    /// The weight of the past against this frame.
    memory: f32,
    /// The weights of the bins 0, 1 and 2 away.
    spread: [f32; 3],
}

impl Average {
    pub fn new(bands: usize, memory: f32, spread: [f32; 3]) -> Self {
        Self { now: vec![Lanes::ZERO; bands + 2], past: vec![Lanes::ZERO; bands], memory, spread }
    }

    pub fn clear(&mut self) {
        self.now.fill(Lanes::ZERO);
        self.past.fill(Lanes::ZERO);
    }

    /// Gives, or revises, this frame's value.
    #[inline(always)]
    pub fn set<V: Vector>(&mut self, band: usize, value: V) {
        value.store(&mut self.now[band + 1]);
    }

    /// The average so far. It is never zero, and its scale is arbitrary, so only ratios have meaning.
    #[inline(always)]
    pub fn get<V: Vector>(&self, band: usize) -> V {
        let bins = Lanes::flatten(&self.now[band..band + 3]);
        let mut sum = V::load(&self.past[band]).mul_add(V::splat(self.memory), V::splat(TINY));
        for first in LANES - 2..=LANES + 2 {
            let shifted = V::load(&bins[first..].as_chunks().0[0]);
            sum = shifted.mul_add(V::splat(self.spread[first.abs_diff(LANES)]), sum);
        }
        sum
    }

    /// Ends the frame.
    #[inline(always)]
    pub fn advance<V: Vector>(&mut self) {
        for band in 0..self.past.len() {
            self.past[band] = self.get::<V>(band).lanes();
        }
    }
}
