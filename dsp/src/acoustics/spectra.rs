//! Frequency grids, and matrices over them.

use crate::math::matrix::Matrix;
use crate::math::simd::{Kernel, Level, Vector};
use crate::math::{C32, C64};

/// The frequencies of a real FFT.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bins {
    rate_hz: f64,
    fft_frames: usize,
}

impl Bins {
    /// Nothing is modelled above this, whatever the sample rate.
    pub const TOP_HZ: f64 = 24_000.0;

    /// The bins of an FFT of even length.
    pub fn new(rate_hz: f64, fft_frames: usize) -> Self {
        Self { rate_hz, fft_frames }
    }

    /// The bins that filters are designed on: 512 taps at 48 kHz, and the same duration at any other
    /// rate, so that every rate gets the same response.
    pub fn for_rate(rate_hz: f64) -> Self {
        Self::new(rate_hz, 2 * (256.0 * rate_hz / 48_000.0).round() as usize)
    }

    /// From 0 Hz to half the sample rate, both included.
    pub fn count(&self) -> usize {
        self.fft_frames / 2 + 1
    }

    /// How many bins lie below `frequency_hz`.
    pub fn below(&self, frequency_hz: f64) -> usize {
        ((frequency_hz / self.hz(1)).ceil() as usize).min(self.count())
    }

    /// How many bins lie at or below [`Self::TOP_HZ`].
    pub fn modelled(&self) -> usize {
        self.below(Self::TOP_HZ + 1.0)
    }

    /// The frequency of a bin.
    pub fn hz(&self, bin: usize) -> f64 {
        bin as f64 * self.rate_hz / self.fft_frames as f64
    }

    /// The length of the FFT.
    pub fn fft_frames(&self) -> usize {
        self.fft_frames
    }

    /// The sample rate.
    pub fn rate_hz(&self) -> f64 {
        self.rate_hz
    }
}

/// A complex matrix for each bin: receivers by directions, or outputs by inputs.
#[derive(Debug, Clone, PartialEq)]
pub struct Spectra {
    bins: usize,
    rows: usize,
    columns: usize,
    /// \[bin]\[row]\[column]
    values: Vec<C32>,
}

impl Spectra {
    /// All zero.
    pub fn zeros(bins: usize, rows: usize, columns: usize) -> Self {
        Self { bins, rows, columns, values: vec![C32::ZERO; bins * rows * columns] }
    }

    /// From the value at each (bin, row, column).
    pub fn from_fn(
        bins: usize,
        rows: usize,
        columns: usize,
        mut value: impl FnMut(usize, usize, usize) -> C32,
    ) -> Self {
        let mut spectra = Self::zeros(bins, rows, columns);
        for (bin, row) in (0..bins).flat_map(|bin| (0..rows).map(move |row| (bin, row))) {
            for (column, slot) in spectra.row_mut(bin, row).iter_mut().enumerate() {
                *slot = value(bin, row, column);
            }
        }
        spectra
    }

    /// The number of matrices.
    pub fn bins(&self) -> usize {
        self.bins
    }

    /// Receivers, or outputs.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Directions, or inputs.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One value.
    pub fn at(&self, bin: usize, row: usize, column: usize) -> C32 {
        self.row(bin, row)[column]
    }

    /// One row of one bin.
    pub fn row(&self, bin: usize, row: usize) -> &[C32] {
        &self.values[(bin * self.rows + row) * self.columns..][..self.columns]
    }

    /// One row of one bin, to change.
    pub fn row_mut(&mut self, bin: usize, row: usize) -> &mut [C32] {
        &mut self.values[(bin * self.rows + row) * self.columns..][..self.columns]
    }

    /// Every value, as \[bin]\[row]\[column].
    pub fn values(&self) -> &[C32] {
        &self.values
    }

    /// Every value, to change.
    pub fn values_mut(&mut self) -> &mut [C32] {
        &mut self.values
    }

    /// One bin, in double precision.
    pub fn matrix(&self, bin: usize) -> Matrix {
        Matrix::from_fn(self.rows, self.columns, |row, column| widen(self.at(bin, row, column)))
    }

    /// Replaces one bin.
    pub fn set_matrix(&mut self, bin: usize, matrix: &Matrix) {
        for row in 0..self.rows {
            for (column, slot) in self.row_mut(bin, row).iter_mut().enumerate() {
                *slot = narrow(matrix[(row, column)]);
            }
        }
    }

    /// `self · inner`, bin by bin: filters applied to responses, or one filter matrix after another.
    pub fn after(&self, inner: &Self) -> Self {
        let mut product = Self::zeros(self.bins.min(inner.bins), self.rows, inner.columns);
        Level::best().run(Product { product: &mut product, outer: self, inner });
        product
    }

    /// One bin of [`Self::after`]. Safe on the audio thread.
    #[inline(always)]
    pub fn set_product(&mut self, bin: usize, outer: &Self, inner: &Self) {
        for row in 0..self.rows {
            let sums = self.row_mut(bin, row);
            sums.fill(C32::ZERO);
            for (middle, &weight) in
                outer.row(bin, row).iter().enumerate().filter(|pair| *pair.1 != C32::ZERO)
            {
                for (sum, value) in sums.iter_mut().zip(inner.row(bin, middle)) {
                    *sum += weight * value;
                }
            }
        }
    }

    /// Adds `gain` times spectra of the same shape.
    pub fn add(&mut self, gain: f32, other: &Self) {
        self.values.iter_mut().zip(&other.values).for_each(|(sum, value)| *sum += value * gain);
    }

    /// Fills the bins between two with a straight line.
    #[inline(always)]
    pub fn interpolate(&mut self, low_bin: usize, high_bin: usize) {
        let size = self.rows * self.columns;
        let (lower, high) = self.values.split_at_mut(high_bin * size);
        let Some((low, between)) = lower[low_bin * size..].split_at_mut_checked(size) else { return };
        for (step, matrix) in between.chunks_exact_mut(size).enumerate() {
            let fraction = (step + 1) as f32 / (high_bin - low_bin) as f32;
            for ((value, low), high) in matrix.iter_mut().zip(&*low).zip(&*high) {
                *value = low + (high - low) * fraction;
            }
        }
    }

    /// The given rows alone, in the given order.
    pub fn select_rows(&self, rows: &[usize]) -> Self {
        Self::from_fn(self.bins, rows.len(), self.columns, |bin, row, column| self.at(bin, rows[row], column))
    }
}

/// Plain loops, which the compiler widens to the level's registers.
struct Product<'a> {
    product: &'a mut Spectra,
    outer: &'a Spectra,
    inner: &'a Spectra,
}

impl Kernel for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        for bin in 0..self.product.bins {
            self.product.set_product(bin, self.outer, self.inner);
        }
    }
}

/// From the precision of playback to that of design.
pub fn widen(value: C32) -> C64 {
    C64::new(value.re.into(), value.im.into())
}

/// The way back.
pub fn narrow(value: C64) -> C32 {
    C32::new(value.re as f32, value.im as f32)
}
