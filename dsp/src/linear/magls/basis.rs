//! The two products that every binaural fit is made of, with directions across the SIMD lanes.

use crate::acoustics::{Spectra, narrow};
use crate::linear::signal_model::SignalModel;
use crate::math::matrix::Matrix;
use crate::math::simd::{ComplexLanes, ComplexVector, LANES, Vector};
use crate::math::{C32, C64};

/// A complex value for each ear, in sixteen directions.
pub(in crate::linear) type EarLanes = [ComplexLanes; 2];

/// The inputs' whitened responses U, in which least squares needs no solve. They do not depend on the head.
///
/// A filter is held as coordinates z: it makes z U of the directions, and its taps come from z L⁻¹.
pub(in crate::linear) struct Basis {
    pub inputs: usize,
    /// Groups of sixteen directions. Spare lanes are zero.
    pub groups: usize,
    /// \[bin]\[group]\[input]; one real bin if `is_flat`.
    white: Vec<ComplexLanes>,
    is_flat: bool,
    /// L⁻¹, times the band's gain.
    whiteners: Spectra,
}

impl Basis {
    /// For the given bins. From here on, a bin is counted by its place among them. `visit` sees each place with
    /// its U, in full precision.
    pub fn new(model: &SignalModel, bins: &[usize], mut visit: impl FnMut(usize, &Matrix)) -> Self {
        let (inputs, groups) = (model.inputs(), model.grid.directions.len().div_ceil(LANES));
        let mut white = Vec::new();
        let mut whiteners = Spectra::zeros(bins.len(), inputs, inputs);
        let mut whitener = Matrix::default();
        for (place, &bin) in bins.iter().enumerate() {
            if bin == 0 || !model.is_flat() {
                let rows;
                (whitener, rows) = model.whitened(bin);
                visit(place, &rows);
                let start = white.len();
                white.resize(start + groups * inputs, ComplexLanes::ZERO);
                for (q, column) in rows.column_iter().enumerate() {
                    let group = &mut white[start + q / LANES * inputs..];
                    group
                        .iter_mut()
                        .zip(&column)
                        .for_each(|(lanes, &value)| lanes.set(q % LANES, narrow(value)));
                }
            }
            whiteners.set_matrix(place, &(&whitener * C64::from(model.band[bin])));
        }
        Self { inputs, groups, white, is_flat: model.is_flat(), whiteners }
    }

    /// How many bins are fitted.
    pub fn bins(&self) -> usize {
        self.whiteners.bins()
    }

    pub fn is_flat(&self) -> bool {
        self.is_flat
    }

    #[inline(always)]
    fn at(&self, bin: usize) -> &[ComplexLanes] {
        let size = self.inputs * self.groups;
        &self.white[if self.is_flat { 0 } else { bin * size }..][..size]
    }

    /// z = t Uᴴ. With the grid's weights already in `target`, that is its least-squares fit.
    #[inline(always)]
    pub fn project<V: Vector>(&self, bin: usize, target: &[EarLanes], coordinates: &mut [[C32; 2]]) {
        let (white, is_flat) = (self.at(bin), self.is_flat);
        for (input, coordinate) in coordinates.iter_mut().enumerate() {
            let mut sums = Products::<V>::new();
            for (group, [left, right]) in target.iter().enumerate() {
                sums.add([left.load(), right.load()], &white[group * self.inputs + input], is_flat);
            }
            let Products([[left, left_i], [right, right_i]]) = sums;
            *coordinate = sum_lanes([
                left.re + left_i.im,
                left.im - left_i.re,
                right.re + right_i.im,
                right.im - right_i.re,
            ]);
        }
    }

    /// z U: what the filter makes of each direction.
    #[inline(always)]
    pub fn synthesise<V: Vector>(&self, bin: usize, coordinates: &[[C32; 2]], heard: &mut [EarLanes]) {
        let is_flat = self.is_flat;
        for (white, heard) in self.at(bin).chunks_exact(self.inputs).zip(heard) {
            let mut sums = Products::<V>::new();
            for (white, &[left, right]) in white.iter().zip(coordinates) {
                sums.add([ComplexVector::splat(left), ComplexVector::splat(right)], white, is_flat);
            }
            for (heard, [sum, sum_i]) in heard.iter_mut().zip(&sums.0) {
                *heard = ComplexVector { re: sum.re - sum_i.im, im: sum.im + sum_i.re }.lanes();
            }
        }
    }

    /// z L⁻¹: one ear's filter at one bin.
    #[inline(always)]
    pub fn write_filter(&self, bin: usize, coordinates: &[[C32; 2]], ear: usize, filter: &mut [C32]) {
        filter.fill(C32::ZERO);
        for (input, coordinate) in coordinates.iter().enumerate() {
            // L⁻¹ is lower triangular.
            for (sum, weight) in filter.iter_mut().zip(&self.whiteners.row(bin, input)[..=input]) {
                *sum += coordinate[ear] * weight;
            }
        }
    }

    /// Carries a gradient back through [`Self::write_filter`], and adds it to one ear's part of `gradient`.
    pub fn add_filter_gradient(&self, bin: usize, by_filter: &[C32], ear: usize, gradient: &mut [[C32; 2]]) {
        for (input, part) in gradient.iter_mut().enumerate() {
            let weights = &self.whiteners.row(bin, input)[..=input];
            part[ear] +=
                weights.iter().zip(by_filter).map(|(weight, slope)| weight.conj() * slope).sum::<C32>();
        }
    }
}

/// For each ear, running sums of products with Re U and with Im U. Eight chains keep the multipliers full.
struct Products<V>([[ComplexVector<V>; 2]; 2]);

impl<V: Vector> Products<V> {
    #[inline(always)]
    fn new() -> Self {
        Self([[ComplexVector::zero(); 2]; 2])
    }

    #[inline(always)]
    fn add(&mut self, ears: [ComplexVector<V>; 2], white: &ComplexLanes, is_real: bool) {
        for (sums, value) in self.0.iter_mut().zip(&ears) {
            sums[0] = value.scale_add(V::load(&white.re), sums[0]);
            if !is_real {
                sums[1] = value.scale_add(V::load(&white.im), sums[1]);
            }
        }
    }
}

/// The sums of four vectors, sharing their shuffles, as two complex numbers.
#[inline(always)]
fn sum_lanes<V: Vector>([a, b, c, d]: [V; 4]) -> [C32; 2] {
    let (ac, bd) = (a.exchange::<8>(c), b.exchange::<8>(d));
    let (low, high) = (ac.0 + ac.1).exchange::<4>(bd.0 + bd.1);
    let (low, high) = (low + high).exchange::<2>(low + high);
    let (low, high) = (low + high).exchange::<1>(low + high);
    let sums = (low + high).lanes();
    [C32::new(sums[0], sums[4]), C32::new(sums[8], sums[12])]
}
