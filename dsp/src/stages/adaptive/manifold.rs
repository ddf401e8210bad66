//! The array manifold: the steering vector of a plane wave from each direction, after spatial whitening.

use super::neighbourhood::Neighbourhood;
use crate::acoustics::{Array, Bins, Spectra, narrow};
use crate::math::grid::{self, Grid};
use crate::math::matrix::{Matrix, product};
use crate::math::simd::{ComplexCell, ComplexLanes, LANES, Lanes, UnitLanes, Vector};
use crate::math::{Rows, Vec3};
use crate::spatial::bands::{TINY, ramp};
use crate::spatial::{SPHERE_PROBES, Shrinkage, Whitening};

/// Above this, real arrays are too unlike their models, and the linear filters play alone.
const TOP_HZ: f64 = 16_400.0;

/// No array is trusted to be better than this, whatever its noise: 1 dB of gain error is 18 dB down.
const MOST_SNR_DB: f64 = 20.0;

/// Each input brings its own errors, but in the bass no more signals. So with more than this many, the noise that is
/// assumed grows with their number.
const FEW_INPUTS: f64 = 8.0;

/// Where a measured array is only extrapolated, sources lean to the horizon by this much more; see
/// [`Trust::prior`](super::trust::Trust::prior).
const EXTRAPOLATED_LEAN: f32 = 1.0;
/// The same for a ring, which cannot tell up from down.
const RING_LEAN: f32 = 10.0;

/// Only the bands up to 7.5 kHz give the direction of arrival. Above, a few millimetres of error turn phases too far.
pub(super) const DOA_BANDS: usize = 5;

/// With more inputs than this, new sources are searched for in fewer directions, so that the search stays in the cache. The
/// fewest are 16° apart, and a track climbs the rest of the way within its first frame.
const FINELY_SEARCHED_INPUTS: usize = 12;
const LEAST_PROBES: usize = 150;

/// A bin's reliability rises from 0 to 1 over this range of its effective rank. At rank 1 every direction gives the
/// same steering vector, and it takes about rank 2 to tell one from another.
const RELIABLE_RANK: [f32; 2] = [1.2, 1.8];

/// Reliability fades out over this much below `TOP_HZ`, so that the stage ends with no step in the spectrum.
const ROLL_OFF_HZ: f64 = 1000.0;

/// A wave that the array hears at less than this power, 6 dB under the diffuse field, is not boosted to full level.
const LEAST_WAVE_POWER: f64 = 0.25;

/// An array as the analysis sees it. Its signals `x` are whitened into `z = (Γ + λ)^(−1/2) x`, where Γ is their
/// covariance in a diffuse field and λ the noise. With `u` a whitened steering vector, `uᴴ z` is then a superdirective
/// beamformer. All thresholds follow from this, so none is tuned to one array.
pub struct Manifold {
    pub(super) bins: Bins,
    pub(super) inputs: usize,
    pub(super) shrinkage: Shrinkage,
    pub(super) bands: Vec<Band>,
    /// `[band][mode · inputs + input]`: from `x` to `z`, and from a filter on `x` to the same filter on `z`.
    pub(super) whitener: Rows<ComplexLanes>,
    pub(super) unwhitener: Rows<ComplexLanes>,
    /// `[band][mode]`: the power of each entry of `z` in a diffuse field, and what a unit of it is at the inputs.
    pub(super) diffuse_powers: Rows<Lanes>,
    input_powers: Rows<Lanes>,
    pub(super) directions: Vec<Vec3>,
    /// For each direction.
    pub(super) leans: Vec<f32>,
    /// The share of the sphere that is extrapolated.
    pub(super) extrapolated: f32,
    pub(super) neighbourhoods: Vec<Neighbourhood>,
    /// The directions in which new sources are looked for.
    pub(super) search_cells: Vec<usize>,
    /// `[direction · bands + band][input]`, of unit length. Neighbouring directions score within a thousandth of each other
    /// on a small array, so bfloat16 would be too coarse.
    steering: Rows<UnitLanes>,
    /// `[direction][band]`
    pub(super) beams: Rows<Beam>,
}

/// What holds for all directions.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Band {
    /// The effective rank: how many independent signals the array draws from a diffuse field.
    pub rank: Lanes,
    /// From 0 where the array hears one signal, and so no direction, to 1 where it hears about two or more.
    pub reliability: Lanes,
    /// The variance of the share of a diffuse frame that falls into any one beam.
    pub variance: Lanes,
    /// The most that whitening multiplies the power of any plane wave by.
    pub most_magnification: Lanes,
}

/// What holds for one direction.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Beam {
    /// The mean share of a diffuse frame that falls into it.
    pub diffuse_share: Lanes,
    /// From an amplitude along the steering vector to the pressure at the origin.
    pub pressure: Lanes,
}

impl Manifold {
    /// How many directions to give [`Self::new`]: 4.5° apart, or as many as fit in 23 MB.
    pub fn direction_count(inputs: usize) -> usize {
        (32_000 / inputs).min(2000)
    }

    /// From the inputs' `responses` to plane waves from `grid`, as \[bin]\[input]\[direction]. The
    /// grid is the whole sphere, even where `array` was not measured.
    pub fn new(bins: &Bins, grid: &Grid, responses: &Spectra, array: Option<&Array>, snr_db: f64) -> Self {
        let (inputs, directions) = (responses.rows(), grid.directions.clone());
        let bands = bins.below(TOP_HZ).div_ceil(LANES);
        let probes = (SPHERE_PROBES * FINELY_SEARCHED_INPUTS / inputs).clamp(LEAST_PROBES, SPHERE_PROBES);
        let mut search_cells: Vec<_> =
            grid::fibonacci(probes).iter().map(|probe| grid::nearest(&directions, probe)).collect();
        search_cells.sort_unstable();
        search_cells.dedup();
        // A ring says nothing of the inputs' heights. Any other measurement gives their places, and so extrapolates.
        let is_ring = array.is_some_and(Array::is_ring);
        let is_extrapolated =
            |direction: &Vec3| !is_ring && array.is_some_and(|array| !array.covers(direction));
        let extrapolated = directions.iter().filter(|direction| is_extrapolated(direction)).count();
        let lean = |direction| match (is_ring, is_extrapolated(direction)) {
            (true, _) => RING_LEAN,
            (_, true) => EXTRAPOLATED_LEAN,
            _ => 0.0,
        };
        let mut manifold = Self {
            bins: *bins,
            inputs,
            shrinkage: if is_ring { Shrinkage::MOST } else { Shrinkage::LEAST },
            bands: vec![Band::default(); bands],
            whitener: Rows::new(bands, inputs * inputs),
            unwhitener: Rows::new(bands, inputs * inputs),
            diffuse_powers: Rows::new(bands, inputs),
            input_powers: Rows::new(bands, inputs),
            leans: directions.iter().map(lean).collect(),
            extrapolated: extrapolated as f32 / directions.len() as f32,
            neighbourhoods: (0..directions.len())
                .map(|index| Neighbourhood::new(&directions, index))
                .collect(),
            search_cells,
            steering: Rows::new(directions.len() * bands, inputs),
            beams: Rows::new(directions.len(), bands),
            directions,
        };
        let noise = 10f64.powf(-snr_db.min(MOST_SNR_DB) / 10.0) * (inputs as f64 / FEW_INPUTS).max(1.0);
        for bin in 0..bins.below(TOP_HZ) {
            manifold.fill_bin(bin, &responses.matrix(bin), &grid.weights, noise);
        }
        manifold
    }

    /// The index of the direction closest to `direction`.
    pub fn cell(&self, direction: &Vec3) -> usize {
        grid::nearest(&self.directions, direction)
    }

    /// What the errors of the analysis are multiplied by. Extrapolation leaves diffuse sound uneven after whitening, and
    /// its peaks would pass for sources.
    pub(super) fn caution(&self) -> f32 {
        1.0 + self.extrapolated
    }

    /// The unit vector that a wave from `direction` makes of `z`.
    #[inline(always)]
    pub(super) fn steering(&self, direction: usize, band: usize) -> &[UnitLanes] {
        &self.steering[direction * self.bands.len() + band]
    }

    /// From an amplitude along `rtf`, of a wave from `direction`, to the pressure at the origin. It is found from the
    /// level at the inputs, since whitening magnifies whatever the model lacks.
    #[inline(always)]
    pub(super) fn pressure<V: Vector>(&self, direction: usize, band: usize, rtf: &[ComplexLanes]) -> V {
        let excess =
            self.input_power::<V>(band, rtf) / self.input_power(band, self.steering(direction, band));
        V::load(&self.beams[direction][band].pressure) * excess.sqrt()
    }

    /// The power at the inputs that makes a band of `z`. The modes are orthogonal there too.
    #[inline(always)]
    fn input_power<V: Vector>(&self, band: usize, white: &[impl ComplexCell]) -> V {
        let mut sum = V::splat(TINY);
        for (value, power) in white.iter().zip(&self.input_powers[band]) {
            sum = value.load::<V>().norm_sqr().mul_add(V::load(power), sum);
        }
        sum
    }

    fn fill_bin(&mut self, bin: usize, responses: &Matrix, weights: &[f64], noise: f64) {
        let (band, lane, inputs) = (bin / LANES, bin % LANES, self.inputs);
        let covariance = self.shrinkage.covariance(self.bins.hz(bin), responses, weights);
        let (Whitening { whitener, inverse }, diffuse) = Whitening::eigen(covariance, noise);
        for (mode, input) in (0..inputs).flat_map(|mode| (0..inputs).map(move |input| (mode, input))) {
            self.whitener[band][mode * inputs + input].set(lane, narrow(whitener[(mode, input)]));
            self.unwhitener[band][mode * inputs + input].set(lane, narrow(inverse[(input, mode)]));
        }

        for (mode, &power) in diffuse.iter().enumerate() {
            self.diffuse_powers[band][mode][lane] = power as f32;
            self.input_powers[band][mode][lane] = inverse.column(mode).norm_squared() as f32;
        }

        let rank = diffuse.iter().sum::<f64>().max(1.0);
        let roll_off = (TOP_HZ - self.bins.hz(bin)) / ROLL_OFF_HZ;
        self.bands[band].rank[lane] = rank as f32;
        self.bands[band].reliability[lane] = ramp(rank as f32, RELIABLE_RANK).min(roll_off as f32);
        // The share follows a beta distribution, with parameters 1 and rank − 1.
        self.bands[band].variance[lane] = ((rank - 1.0) / (rank * rank * (rank + 1.0))) as f32;

        for (direction, wave) in product(&whitener, responses).column_iter().enumerate() {
            let power = wave.norm_squared().max(1e-12);
            let most = &mut self.bands[band].most_magnification[lane];
            *most = most.max((power / responses.column(direction).norm_squared().max(1e-12)) as f32);
            let cells = &mut self.steering[direction * self.bands.len() + band];
            cells
                .iter_mut()
                .zip(&wave)
                .for_each(|(cell, value)| cell.set(lane, narrow(value / power.sqrt())));
            let caught: f64 = wave.iter().zip(&diffuse).map(|(value, share)| value.norm_sqr() * share).sum();
            let beam = &mut self.beams[direction][band];
            beam.diffuse_share[lane] = (caught / power / rank) as f32;
            beam.pressure[lane] = (power.sqrt() / power.max(LEAST_WAVE_POWER)) as f32;
        }
    }
}
