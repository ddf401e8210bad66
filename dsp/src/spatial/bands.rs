//! Spectra in bands of sixteen bins, one bin to a lane, and the algebra that works on a whole band at once.

use crate::acoustics::{Bins, Spectra};
use crate::math::simd::{ComplexCell, ComplexLanes, ComplexVector, LANES, Lanes, Vector};
use crate::math::{C32, Rows};

/// Far below any audible power, and far enough above zero to divide by.
pub const TINY: f32 = 1e-20;

impl Rows<ComplexLanes> {
    /// `[band][row · columns + column]`, from a matrix for each bin.
    pub fn from_spectra(bands: usize, spectra: &Spectra) -> Self {
        let count = spectra.rows() * spectra.columns();
        let mut rows = Self::new(bands, count);
        rows.gather(spectra.bins(), |bin, index| spectra.values()[bin * count + index]);
        rows
    }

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

    /// Adds rows of the same shape.
    pub fn add(&mut self, other: &Self) {
        for (sum, term) in self.iter_mut().flatten().zip(other.iter().flatten()) {
            for (sums, terms) in [(&mut sum.re, &term.re), (&mut sum.im, &term.im)] {
                sums.iter_mut().zip(terms.iter()).for_each(|(sum, term)| *sum += term);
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

/// A function of the frequency in hertz, for each of the first `bands` of `bins`.
pub fn over_bins(bins: &Bins, bands: usize, value: impl Fn(f32) -> f32) -> Vec<Lanes> {
    let band = |band| Lanes(std::array::from_fn(|lane| value(bins.hz(band * LANES + lane) as f32)));
    (0..bands).map(band).collect()
}

/// `aᴴ b`.
#[inline(always)]
pub fn inner<V: Vector>(a: &[impl ComplexCell], b: &[ComplexLanes]) -> ComplexVector<V> {
    let mut sum = ComplexVector::zero();
    for (a, b) in a.iter().zip(b) {
        sum = a.load().conj_mul_add(b.load(), sum);
    }
    sum
}

/// `aᵀ b`, as far as the shorter goes.
#[inline(always)]
pub fn dot<V: Vector>(a: &[impl ComplexCell], b: &[impl ComplexCell]) -> ComplexVector<V> {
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
pub fn transform<V: Vector>(
    matrix: &[ComplexLanes],
    vector: &[impl ComplexCell],
    result: &mut [ComplexLanes],
) {
    for (row, result) in result.iter_mut().enumerate() {
        *result = dot::<V>(&matrix[row * vector.len()..], vector).lanes();
    }
}

/// Brings `vector` to unit length.
#[inline(always)]
pub fn normalise<V: Vector>(vector: &mut [ComplexLanes]) {
    let scale = (power::<V>(vector) + V::splat(TINY)).recip_sqrt();
    for cell in vector {
        *cell = cell.load().scale(scale).lanes();
    }
}

/// `vector = matrix⁻¹ · vector`, for a positive definite matrix stored by rows. Its lower triangle is left holding the
/// Cholesky factor, with the reciprocals of the diagonal.
#[inline(always)]
pub fn solve<V: Vector>(matrix: &mut [ComplexLanes], vector: &mut [ComplexLanes]) {
    let size = vector.len();
    for row in 0..size {
        let (above, rest) = matrix.split_at_mut(row * size);
        for (column, earlier) in above.chunks(size).enumerate() {
            let sum = rest[column].load::<V>() - inner(&earlier[..column], rest);
            rest[column] = sum.scale(V::load(&earlier[column].re)).lanes();
        }
        // Rounding must not take a pivot to zero.
        let diagonal = V::load(&rest[row].re);
        let reciprocal = (diagonal - power::<V>(&rest[..row])).max(diagonal * V::splat(1e-6)).recip_sqrt();
        rest[row].re = reciprocal.lanes();
        vector[row] = (vector[row].load() - dot::<V>(&rest[..row], vector)).scale(reciprocal).lanes();
    }
    for (row, factor) in matrix.chunks(size).enumerate().rev() {
        let solved = vector[row].load::<V>().scale(V::load(&factor[row].re));
        vector[row] = solved.lanes();
        for (earlier, entry) in vector[..row].iter_mut().zip(factor) {
            *earlier = (earlier.load() - entry.load().conj_mul(solved)).lanes();
        }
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

/// The ratio of two sums that decay.
#[derive(Debug, Clone, Copy, Default)]
pub struct Ratio([f32; 2]);

impl Ratio {
    /// Adds a frame, and gives the new ratio.
    pub fn follow(&mut self, decay: f32, frame: [f32; 2]) -> f32 {
        self.0 = [0, 1].map(|part| self.0[part] * decay + frame[part]);
        self.0[0] / (self.0[1] + TINY)
    }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::acoustics::widen;
    use crate::math::matrix::{Matrix, diagonal};
    use crate::math::simd::{Kernel, Level};
    use crate::math::{C64, Random};

    struct Solve<'a>(&'a mut [ComplexLanes], &'a mut [ComplexLanes]);

    impl Kernel for Solve<'_> {
        type Output = ();

        fn run<V: Vector>(self) {
            solve::<V>(self.0, self.1);
        }
    }

    #[test]
    fn every_level_solves_as_a_library_does() {
        let mut random = Random::new(6);
        let [root, right] = [6, 1]
            .map(|columns| Matrix::from_fn(6, columns, |_, _| C64::new(random.normal(), random.normal())));
        let system = &root * root.adjoint() + diagonal(6, 0.5);
        let expected = system.clone().lu().solve(&right).unwrap();
        for level in Level::available() {
            let [mut matrix, mut vector] = [&system, &right].map(|values| {
                let mut spectra = Spectra::zeros(1, values.nrows(), values.ncols());
                spectra.set_matrix(0, values);
                Rows::from_spectra(1, &spectra)
            });
            level.run(Solve(&mut matrix[0], &mut vector[0]));
            let found = Matrix::from_fn(6, 1, |row, _| widen(vector[0][row].get(0)));
            assert!((found - &expected).norm() < 1e-5 * expected.norm(), "{}", level.name());
        }
    }
}
