//! Splitting a frame into waves from known directions, and the diffuse rest.
//!
//! The model of each bin is `z = Σ uₖ sₖ + n`, all Gaussian, with `n` white. The powers of the waves and of
//! `n` are found by MacKay's fixed point for the evidence ("Bayesian interpolation"), over a few bins and
//! frames, and the waves by the multichannel Wiener filter for those powers. A wave that is no stronger than the diffuse
//! sound in its beam gets no power, and so stays with the linear filters.

use super::manifold::Manifold;
use super::track::{MOST_SOURCES, Track};
use crate::math::Rows;
use crate::math::simd::{ComplexLanes, ComplexVector, Lanes, Vector};
use crate::spatial::bands::{Average, clamp, inner, power};

/// Each frame starts from the powers of the last, so a few passes are enough.
const ITERATIONS: usize = 3;

/// A wave takes more than its one dimension from the diffuse sound, because its direction and its steering
/// vector were fitted to the same frames.
const FITTED_DIMENSIONS: f32 = 1.2;

/// An estimate of a power, as the energy that a part explains over the dimensions that it takes up.
struct Power {
    energy: Average,
    dimensions: Average,
}

impl Power {
    fn new(bands: usize) -> Self {
        let average = Average::new(bands, 0.3, [1.0, 1.0, 0.5]);
        Self { energy: average.clone(), dimensions: average }
    }

    fn clear(&mut self) {
        self.energy.clear();
        self.dimensions.clear();
    }

    #[inline(always)]
    fn set<V: Vector>(&mut self, band: usize, energy: V, dimensions: V) {
        self.energy.set(band, energy);
        self.dimensions.set(band, dimensions);
    }

    #[inline(always)]
    fn get<V: Vector>(&self, band: usize) -> V {
        self.energy.get::<V>(band) / self.dimensions.get(band)
    }

    #[inline(always)]
    fn advance<V: Vector>(&mut self) {
        self.energy.advance::<V>();
        self.dimensions.advance::<V>();
    }
}

type Square<T> = [[T; MOST_SOURCES]; MOST_SOURCES];

pub(super) struct Separator {
    /// `[band][track]`: the amplitude along each track's steering vector.
    pub waves: Vec<[ComplexLanes; MOST_SOURCES]>,
    /// `[band][input]`: what the waves leave of `z`.
    pub rest: Rows<ComplexLanes>,
    /// For each band, what a remix has multiplied the power of `rest` by.
    pub remixed: Vec<Lanes>,
    /// For each band, `uₖᴴ z` and the lower triangle of `uₖᴴ uⱼ`.
    beams: Vec<[ComplexLanes; MOST_SOURCES]>,
    overlaps: Vec<Square<ComplexLanes>>,
    wave_powers: [Power; MOST_SOURCES],
    diffuse_power: Power,
    /// For each band, the diagonal loading of each wave: the diffuse power over its own.
    loadings: Vec<[Lanes; MOST_SOURCES]>,
}

impl Separator {
    pub fn new(manifold: &Manifold) -> Self {
        let bands = manifold.bands.len();
        Self {
            waves: vec![Default::default(); bands],
            rest: Rows::new(bands, manifold.inputs),
            remixed: vec![Lanes::ZERO; bands],
            beams: vec![Default::default(); bands],
            overlaps: vec![Default::default(); bands],
            wave_powers: std::array::from_fn(|_| Power::new(bands)),
            diffuse_power: Power::new(bands),
            loadings: vec![Default::default(); bands],
        }
    }

    pub fn reset(&mut self) {
        self.wave_powers.iter_mut().for_each(Power::clear);
        self.diffuse_power.clear();
    }

    /// Forgets the wave of a track that now follows another source.
    pub fn forget(&mut self, track: usize) {
        self.wave_powers[track].clear();
    }

    /// The power that the diffuse sound has at the origin.
    #[inline(always)]
    pub fn diffuse_power<V: Vector>(&self, band: usize) -> V {
        self.diffuse_power.get::<V>(band) * V::load(&self.remixed[band])
    }

    /// Separates `white`, `[band][input]`. It may be repeated for the same frame, with other tracks.
    #[inline(always)]
    pub fn separate<V: Vector>(
        &mut self,
        manifold: &Manifold,
        white: &Rows<ComplexLanes>,
        tracks: &[Track; MOST_SOURCES],
    ) {
        let bands = manifold.bands.len();
        for band in 0..bands {
            // The first guess gives each wave all that is in its beam, and half the frame to the diffuse sound.
            for (k, track) in tracks.iter().enumerate() {
                let beam = inner::<V>(&track.rtf.steering[band], &white[band]);
                self.beams[band][k] = beam.lanes();
                self.wave_powers[k].set(band, beam.norm_sqr(), V::splat(1.0));
                for (j, other) in tracks[..k].iter().enumerate() {
                    self.overlaps[band][k][j] =
                        inner::<V>(&track.rtf.steering[band], &other.rtf.steering[band]).lanes();
                }
            }
            let rank = V::load(&manifold.bands[band].rank).max(V::splat(1.0));
            self.diffuse_power.set(band, power::<V>(&white[band]) * V::splat(0.5), rank);
        }
        for _ in 0..ITERATIONS {
            for band in 0..bands {
                let diffuse = self.diffuse_power.get::<V>(band);
                for (k, track) in tracks.iter().enumerate() {
                    // Low confidence weakens a wave, and keeps it from taking the whole of its beam.
                    let load =
                        diffuse / self.wave_powers[k].get(band) + V::splat(0.5 * (1.0 - track.confidence));
                    self.loadings[band][k] =
                        clamp(load * V::splat(1.0 / track.confidence.max(1e-9)), [1e-4, 1e9]).lanes();
                }
            }
            for band in 0..bands {
                self.filter::<V>(manifold, white, tracks, band);
            }
        }
    }

    /// Ends the frame.
    #[inline(always)]
    pub fn advance<V: Vector>(&mut self) {
        for power in &mut self.wave_powers {
            power.advance::<V>();
        }
        self.diffuse_power.advance::<V>();
        self.remixed.fill(V::splat(1.0).lanes());
    }

    /// `s = (UᴴU + loadings)⁻¹ Uᴴ z`, and what that says of the powers.
    #[inline(always)]
    fn filter<V: Vector>(
        &mut self,
        manifold: &Manifold,
        white: &Rows<ComplexLanes>,
        tracks: &[Track; MOST_SOURCES],
        band: usize,
    ) {
        let root = inverse_root::<V>(&self.overlaps[band], &self.loadings[band]);
        let mut half = [ComplexVector::<V>::zero(); MOST_SOURCES];
        for (row, half) in half.iter_mut().enumerate() {
            for (factor, beam) in root[row][..=row].iter().zip(&self.beams[band]) {
                *half = factor.mul_add(beam.load(), *half);
            }
        }
        self.rest[band].copy_from_slice(&white[band]);
        let mut rank = V::load(&manifold.bands[band].rank);
        for (k, track) in tracks.iter().enumerate() {
            let (mut wave, mut variance) = (ComplexVector::<V>::zero(), V::zero());
            for row in k..MOST_SOURCES {
                wave = root[row][k].conj_mul_add(half[row], wave);
                variance = variance + root[row][k].norm_sqr();
            }
            let dimensions =
                variance.neg_mul_add(V::load(&self.loadings[band][k]), V::splat(1.0)).max(V::splat(1e-4));
            rank = rank - dimensions * V::splat(FITTED_DIMENSIONS);
            self.waves[band][k] = wave.lanes();
            self.wave_powers[k].set(band, wave.norm_sqr(), dimensions);
            for (rest, steering) in self.rest[band].iter_mut().zip(&track.rtf.steering[band]) {
                *rest = (rest.load() - steering.load() * wave).lanes();
            }
        }
        self.diffuse_power.set(band, power::<V>(&self.rest[band]), rank.max(V::splat(0.3)));
    }
}

/// `L⁻¹`, where `L Lᴴ` is the matrix with `overlaps` below its diagonal and `1 + loadings` on it.
#[inline(always)]
#[allow(clippy::needless_range_loop)]
fn inverse_root<V: Vector>(
    overlaps: &Square<ComplexLanes>,
    loadings: &[Lanes; MOST_SOURCES],
) -> Square<ComplexVector<V>> {
    let mut lower = [[ComplexVector::<V>::zero(); MOST_SOURCES]; MOST_SOURCES];
    let mut inverse = lower;
    for row in 0..MOST_SOURCES {
        let mut pivot = V::splat(1.0) + V::load(&loadings[row]);
        for column in 0..row {
            let mut sum = overlaps[row][column].load::<V>();
            for (above, beside) in lower[column][..column].iter().zip(&lower[row]) {
                sum = sum - above.conj_mul(*beside);
            }
            lower[row][column] = sum.scale(inverse[column][column].re);
            pivot = pivot - lower[row][column].norm_sqr();
        }
        let reciprocal = pivot.max(V::load(&loadings[row])).recip_sqrt();
        inverse[row][row].re = reciprocal;
        for column in 0..row {
            let mut sum = ComplexVector::<V>::zero();
            for between in column..row {
                sum = lower[row][between].mul_add(inverse[between][column], sum);
            }
            inverse[row][column] = sum.scale(-reciprocal);
        }
    }
    inverse
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::acoustics::{narrow, widen};
    use crate::math::matrix::{Matrix, diagonal};
    use crate::math::simd::{Kernel, Level};
    use crate::math::{C64, Random};
    use crate::spatial::Whitening;

    struct InverseRoot<'a>(&'a Square<ComplexLanes>, f32);

    impl Kernel for InverseRoot<'_> {
        type Output = Matrix;

        fn run<V: Vector>(self) -> Matrix {
            let root = inverse_root::<V>(self.0, &[V::splat(self.1).lanes(); MOST_SOURCES]);
            Matrix::from_fn(MOST_SOURCES, MOST_SOURCES, |row, column| widen(root[row][column].lanes().get(3)))
        }
    }

    #[test]
    fn the_inverse_root_is_that_of_a_library_cholesky() {
        let mut random = Random::new(2);
        let mut steering =
            Matrix::from_fn(5, MOST_SOURCES, |_, _| C64::new(random.normal(), random.normal()));
        steering.column_iter_mut().for_each(|mut column| _ = column.normalize_mut());
        let gram = steering.adjoint() * steering;
        let mut overlaps = Square::<ComplexLanes>::default();
        for (at, cell) in overlaps.as_flattened_mut().iter_mut().enumerate() {
            cell.set(3, narrow(gram[(at / MOST_SOURCES, at % MOST_SOURCES)]));
        }
        let expected = Whitening::cholesky(gram, diagonal(MOST_SOURCES, 0.125)).whitener;
        for level in Level::available() {
            assert!((level.run(InverseRoot(&overlaps, 0.125)) - &expected).norm() < 1e-5, "{}", level.name());
        }
    }
}
