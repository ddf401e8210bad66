//! A spatial covariance matrix for each bin, of which only the lower triangle is kept.

use super::bands::dot;
use crate::math::Rows;
use crate::math::simd::{ComplexCell, ComplexLanes, Lanes, PackedLanes, Vector};

pub(crate) struct Covariance {
    /// For each band, the rows' entries left of the diagonal, one row after another. Their rounding is far below the
    /// scatter of an estimate from a few dozen frames.
    below: Rows<PackedLanes>,
    diagonal: Rows<Lanes>,
}

/// The entries of `row` in a triangle.
#[inline(always)]
fn span(row: usize) -> std::ops::Range<usize> {
    let end = row * (row + 1) / 2;
    end - row..end
}

impl Covariance {
    pub fn new(bands: usize, size: usize) -> Self {
        Self { below: Rows::new(bands, span(size).start), diagonal: Rows::new(bands, size) }
    }

    pub fn clear(&mut self) {
        self.below.clear();
        self.diagonal.clear();
    }

    /// `R = memory · R + weight · z zᴴ`.
    #[inline(always)]
    pub fn add<V: Vector>(&mut self, band: usize, memory: V, weight: V, z: &[ComplexLanes]) {
        for (row, (power, value)) in self.diagonal[band].iter_mut().zip(z).enumerate() {
            *power = value.load::<V>().norm_sqr().mul_add(weight, V::load(power) * memory).lanes();
            let left = value.load().scale(weight);
            for (cell, right) in self.below[band][span(row)].iter_mut().zip(z) {
                *cell = PackedLanes::new(right.load().conj_mul_add(left, cell.load().scale(memory)));
            }
        }
    }

    #[inline(always)]
    pub fn trace<V: Vector>(&self, band: usize) -> V {
        let mut sum = V::zero();
        for power in &self.diagonal[band] {
            sum = sum + V::load(power);
        }
        sum
    }

    /// `uᴴ R u`: the power out of the beamformer `u`.
    #[inline(always)]
    pub fn power<V: Vector>(&self, band: usize, u: &[impl ComplexCell]) -> V {
        let (mut own, mut cross) = (V::zero(), V::zero());
        for (row, (power, value)) in self.diagonal[band].iter().zip(u).enumerate() {
            let value = value.load::<V>();
            own = value.norm_sqr().mul_add(V::load(power), own);
            cross = cross + value.conj_mul(dot(&self.below[band][span(row)], u)).re;
        }
        cross.mul_add(V::splat(2.0), own)
    }

    /// `result = R u`.
    #[inline(always)]
    pub fn apply<V: Vector>(&self, band: usize, u: &[ComplexLanes], result: &mut [ComplexLanes]) {
        for (row, (power, value)) in self.diagonal[band].iter().zip(u).enumerate() {
            let (value, cells) = (value.load::<V>(), &self.below[band][span(row)]);
            result[row] = value.scale_add(V::load(power), dot(cells, u)).lanes();
            for (above, cell) in result.iter_mut().zip(cells) {
                *above = cell.load().conj_mul_add(value, above.load()).lanes();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::acoustics::{narrow, widen};
    use crate::math::matrix::Matrix;
    use crate::math::simd::{ComplexVector, Kernel, Level};
    use crate::math::{C64, Random};

    /// The most that packing an entry errs by.
    const ROUNDING: f64 = 1.0 / 256.0;

    struct MatchesAFullMatrix;

    impl Kernel for MatchesAFullMatrix {
        type Output = ();

        fn run<V: Vector>(self) {
            let mut random = Random::new(1);
            let [a, b, u] =
                [(); 3].map(|()| Matrix::from_fn(5, 1, |_, _| C64::new(random.normal(), random.normal())));
            let cells = |vector: &Matrix| -> Vec<_> {
                vector.iter().map(|&value| ComplexVector::<V>::splat(narrow(value)).lanes()).collect()
            };
            let mut covariance = Covariance::new(1, 5);
            for z in [&a, &b] {
                covariance.add(0, V::splat(0.5), V::splat(2.0), &cells(z));
            }
            let full = &a * a.adjoint() + (&b * b.adjoint()).scale(2.0);
            let mut product = cells(&a);
            covariance.apply::<V>(0, &cells(&u), &mut product);
            let error = Matrix::from_fn(5, 1, |row, _| widen(product[row].get(0))) - &full * &u;
            assert!(error.norm() < ROUNDING * full.norm() * u.norm());
            let [trace, power] =
                [covariance.trace::<V>(0), covariance.power(0, &cells(&u))].map(|v| f64::from(v.lanes()[0]));
            assert!((trace - full.trace().re).abs() < 1e-4);
            assert!(
                (power - (u.adjoint() * &full * &u)[0].re).abs() < ROUNDING * full.norm() * u.norm_squared()
            );
        }
    }

    #[test]
    fn the_triangle_acts_as_the_full_matrix() {
        Level::available().for_each(|level| level.run(MatchesAFullMatrix));
    }
}
