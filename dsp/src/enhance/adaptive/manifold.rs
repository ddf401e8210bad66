//! What a plane wave from each direction looks like, once diffuse sound has been made white.

use super::neighbourhood::Neighbourhood;
use crate::acoustics::{Bins, Spectra};
use crate::math::grid::{self, Grid};
use crate::math::matrix::{Matrix, correlation, product};
use crate::math::simd::{ComplexLanes, LANES, Lanes};
use crate::math::{C32, C64, Rows, Vec3};

/// Above this, real arrays are too unlike their models, and the linear filters play alone.
const TOP_HZ: f64 = 16_400.0;

/// No array is trusted to be better than this, whatever its noise: 1 dB of gain error is 18 dB down.
const MOST_SNR_DB: f64 = 20.0;

/// A share of diffuse sound is taken to reach the inputs in ways that the model does not know, and so to be
/// incoherent between them. It rises from the first figure to the second as less of the sphere lies within
/// `KNOWN_DEG` of the grid: else whitening for a ring would magnify all that comes from floor and ceiling.
const DOUBT_RANGE: [f64; 2] = [0.1, 0.8];
const KNOWN_DEG: f64 = 15.0;

/// Below this, waves are too long for that to matter.
const DOUBT_FROM_HZ: f64 = 1500.0;

/// New sources are looked for in at most this many directions, about 10° apart.
const SCOUTS: usize = 400;

/// An array as the analysis sees it. Its signals `x` are whitened into `z = (Γ + λ)^(−1/2) x`, where Γ is
/// their covariance in a diffuse field and λ the noise. All thresholds follow from this, so none is tuned to
/// one array.
pub struct Manifold {
    pub(super) bins: Bins,
    pub(super) inputs: usize,
    /// See [`DOUBT_RANGE`].
    pub(super) doubt: f64,
    pub(super) bands: Vec<Band>,
    /// `[band][mode · inputs + input]`: from `x` to `z`, and from a filter on `x` to the same filter on `z`.
    pub(super) whiten: Rows<ComplexLanes>,
    pub(super) colour: Rows<ComplexLanes>,
    pub(super) directions: Vec<Vec3>,
    pub(super) neighbourhoods: Vec<Neighbourhood>,
    pub(super) scouts: Vec<usize>,
    /// `[direction · bands + band][input]`, of unit length.
    steering: Rows<ComplexLanes>,
    /// `[direction][band]`
    pub(super) beams: Rows<Beam>,
}

/// What holds for all directions.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Band {
    /// How many independent signals the array draws from a diffuse field: the trace of their covariance.
    pub freedom: Lanes,
    /// From 0 where the array hears one signal, and so no direction, to 1 where it hears about two or more.
    pub trust: Lanes,
    /// The variance of the share of a diffuse frame that falls into any one beam.
    pub variance: Lanes,
}

/// What holds for one direction.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Beam {
    /// The mean share of a diffuse frame that falls into it.
    pub chance: Lanes,
    /// From an amplitude along the steering vector to the pressure at the origin.
    pub pressure: Lanes,
}

impl Manifold {
    /// The bands below `TOP_HZ`, at the closest spacing of bins that any rate has.
    pub(super) const MOST_BANDS: usize = 12;

    /// How many directions to give [`Self::new`]: 4.5° apart, or as many as fit in 45 MB.
    pub fn direction_count(inputs: usize) -> usize {
        (32_000 / inputs).min(2000)
    }

    /// From the inputs' `responses` to plane waves from `grid`, as \[bin]\[input]\[direction].
    pub fn new(bins: &Bins, grid: &Grid, responses: &Spectra, snr_db: f64) -> Self {
        let (inputs, directions) = (responses.rows(), grid.directions.clone());
        let bands = bins.below(TOP_HZ).div_ceil(LANES);
        let probes = grid::fibonacci(SCOUTS);
        let mut scouts: Vec<_> = probes.iter().map(|probe| grid::nearest(&directions, probe)).collect();
        let gaps =
            probes.iter().zip(&scouts).map(|(probe, &cell)| probe.angle(&directions[cell]).to_degrees());
        let unknown = gaps.filter(|&gap_deg| gap_deg > KNOWN_DEG).count() as f64 / SCOUTS as f64;
        scouts.sort_unstable();
        scouts.dedup();
        let mut manifold = Self {
            bins: *bins,
            inputs,
            doubt: DOUBT_RANGE[0] + (DOUBT_RANGE[1] - DOUBT_RANGE[0]) * unknown,
            bands: vec![Band::default(); bands],
            whiten: Rows::new(bands, inputs * inputs),
            colour: Rows::new(bands, inputs * inputs),
            neighbourhoods: (0..directions.len())
                .map(|index| Neighbourhood::new(&directions, index))
                .collect(),
            scouts,
            steering: Rows::new(directions.len() * bands, inputs),
            beams: Rows::new(directions.len(), bands),
            directions,
        };
        let noise = 10f64.powf(-snr_db.min(MOST_SNR_DB) / 10.0);
        for bin in 0..bins.below(TOP_HZ) {
            manifold.fill_bin(bin, &responses.matrix(bin), &grid.weights, noise);
        }
        manifold
    }

    /// The index of the direction closest to `direction`.
    pub fn cell(&self, direction: &Vec3) -> usize {
        grid::nearest(&self.directions, direction)
    }

    /// The unit vector that a wave from `direction` makes of `z`.
    #[inline(always)]
    pub(super) fn steering(&self, direction: usize, band: usize) -> &[ComplexLanes] {
        &self.steering[direction * self.bands.len() + band]
    }

    fn fill_bin(&mut self, bin: usize, responses: &Matrix, weights: &[f64], noise: f64) {
        let (band, lane, inputs) = (bin / LANES, bin % LANES, self.inputs);
        let coherent = 1.0 - self.doubt * (self.bins.hz(bin) / DOUBT_FROM_HZ).powi(2).min(1.0);
        let blur = |row, column, value: C64| if row == column { value } else { value * coherent };
        let modes = correlation(responses, weights, responses).map_with_location(blur).symmetric_eigen();
        let powers: Vec<f64> = modes.eigenvalues.iter().map(|power| power.max(0.0)).collect();
        let level = |mode: usize| (powers[mode] + noise).sqrt();
        let whiten =
            Matrix::from_fn(inputs, inputs, |mode, i| modes.eigenvectors[(i, mode)].conj() / level(mode));
        for (mode, input) in (0..inputs).flat_map(|mode| (0..inputs).map(move |input| (mode, input))) {
            self.whiten[band][mode * inputs + input].set(lane, single(whiten[(mode, input)]));
            self.colour[band][mode * inputs + input]
                .set(lane, single(modes.eigenvectors[(input, mode)] * level(mode)));
        }

        let diffuse: Vec<f64> = powers.iter().map(|power| power / (power + noise)).collect();
        let freedom = diffuse.iter().sum::<f64>().max(1.0);
        let roll_off = (TOP_HZ - self.bins.hz(bin)) / 1000.0;
        self.bands[band].freedom[lane] = freedom as f32;
        self.bands[band].trust[lane] = ((freedom - 1.2) / 0.6).min(roll_off).clamp(0.0, 1.0) as f32;
        // The share follows a beta distribution, with parameters 1 and freedom − 1.
        self.bands[band].variance[lane] = ((freedom - 1.0) / (freedom * freedom * (freedom + 1.0))) as f32;

        for (direction, wave) in product(&whiten, responses).column_iter().enumerate() {
            let power = wave.norm_squared().max(1e-12);
            let cells = &mut self.steering[direction * self.bands.len() + band];
            cells
                .iter_mut()
                .zip(&wave)
                .for_each(|(cell, value)| cell.set(lane, single(value / power.sqrt())));
            let caught: f64 = wave.iter().zip(&diffuse).map(|(value, share)| value.norm_sqr() * share).sum();
            let beam = &mut self.beams[direction][band];
            beam.chance[lane] = (caught / power / freedom) as f32;
            // A wave that the array can hardly hear is not boosted to full level.
            beam.pressure[lane] = (power.sqrt() / power.max(0.25)) as f32;
        }
    }
}

fn single(value: C64) -> C32 {
    C32::new(value.re as f32, value.im as f32)
}
