//! What a filter has to work with: each input's steering vector for every direction, and its noise.

use super::fir;
use crate::acoustics::{Array, Bins, Spectra};
use crate::math::grid::Grid;
use crate::math::matrix::{self, Matrix};
use crate::math::{C32, Vec3, harmonics, power_db, smooth_step};
use crate::spatial::{Whitening, diffuse_covariance};

/// Ideal Ambisonics has no noise; this only keeps the matrices invertible.
const IDEAL_NOISE_POWER: f64 = 1e-8;

/// Noise assumed in an encoder's output over and above the microphones', since its channels may be
/// silent or copies of each other. It also keeps the decoder short.
const DECODER_NOISE_POWER: f64 = 0.01;

/// The signal model x = V s + n of Gayer et al., with s diffuse.
pub(crate) struct SignalModel {
    pub bins: Bins,
    pub grid: Grid,
    /// V, as \[bin]\[input]\[direction]. A single bin stands for every frequency.
    pub steering: Spectra,
    /// The power of the noise in each input, against a diffuse field of power 1: the Tikhonov regularisation.
    noise_power: f64,
    /// The encoder that the inputs have come through, if any, and the microphones' own V.
    encoder: Option<(Spectra, Spectra)>,
    /// The side of the array that each microphone is on: a unit vector, or zero. Empty for Ambisonics.
    pub sides: Vec<Vec3>,
    /// A gain for each fitted bin, which is 1 wherever the inputs carry sound.
    pub band: Vec<f64>,
}

impl SignalModel {
    /// The given microphones of an array.
    pub fn array(array: &Array, microphones: &[usize], bins: Bins, grid: Grid, snr_db: f64) -> Self {
        let mut steering = array.spectra(&bins, &grid.directions);
        if microphones.len() < steering.rows() {
            steering = steering.select_rows(microphones);
        }
        // Least squares would boost the edges of a measured array's band until they met the noise. So the band fades
        // out as the array's level falls from −12 to −24 dB, the second being under the noise that is assumed by default.
        let band = (0..fir::fitted_bins(&bins)).map(|bin| {
            let power: f64 = (0..steering.rows()).map(|row| mean_power(steering.row(bin, row), &grid)).sum();
            let level_db = power_db(power / steering.rows() as f64);
            smooth_step((level_db + 24.0) / 12.0) * fir::passband(bins.hz(bin))
        });
        let band = band.collect();
        let positions_m = array.positions_m();
        let sides =
            microphones.iter().map(|&m| positions_m[m].try_normalize(1e-3).unwrap_or_default()).collect();
        Self { bins, grid, steering, noise_power: 10f64.powf(-snr_db / 10.0), encoder: None, sides, band }
    }

    /// Ideal AmbiX.
    pub fn harmonics(order: usize, bins: Bins, grid: Grid) -> Self {
        let band = (0..fir::fitted_bins(&bins)).map(|bin| fir::passband(bins.hz(bin))).collect();
        let steering = harmonic_gains(order, &grid);
        Self { bins, grid, steering, noise_power: IDEAL_NOISE_POWER, encoder: None, sides: Vec::new(), band }
    }

    /// What comes out of `encoder` when these inputs go in.
    pub fn through(self, encoder: &Spectra) -> Self {
        let mut steering = Spectra::zeros(self.band.len(), encoder.rows(), self.grid.directions.len());
        for bin in 0..self.band.len() {
            steering.set_matrix(bin, &matrix::product(&encoder.matrix(bin), &self.steering_at(bin)));
        }
        Self { steering, encoder: Some((encoder.clone(), self.steering)), ..self }
    }

    /// How many inputs there are.
    pub fn inputs(&self) -> usize {
        self.steering.rows()
    }

    /// Whether the response is real, and the same at every frequency.
    pub fn is_flat(&self) -> bool {
        self.steering.bins() == 1
    }

    /// Whether the inputs have come through an encoder.
    pub fn is_encoded(&self) -> bool {
        self.encoder.is_some()
    }

    /// V at one bin.
    pub fn steering_at(&self, bin: usize) -> Matrix {
        self.steering.matrix(if self.is_flat() { 0 } else { bin })
    }

    /// The microphones' own V, before any encoder.
    pub fn microphones(&self) -> &Spectra {
        self.encoder.as_ref().map_or(&self.steering, |(_, microphones)| microphones)
    }

    /// The covariance of the noise at one bin.
    pub fn noise(&self, bin: usize) -> Matrix {
        let Some(encoder) = self.encoder.as_ref().map(|(encoder, _)| encoder.matrix(bin)) else {
            return matrix::diagonal(self.inputs(), self.noise_power);
        };
        let mut noise = (&encoder * encoder.adjoint()).scale(self.noise_power);
        (0..self.inputs())
            .for_each(|acn| noise[(acn, acn)] += DECODER_NOISE_POWER / harmonics::n3d_from_sn3d(acn).powi(2));
        noise
    }

    /// L⁻¹ and U = L⁻¹ V at one bin, where L Lᴴ is the covariance of signal and noise. The regularised
    /// least-squares filter for a target t is then (t w Uᴴ) L⁻¹: Eqs. 10 and 13 of Gayer et al.
    pub fn whitened(&self, bin: usize) -> (Matrix, Matrix) {
        let steering = self.steering_at(bin);
        let Whitening { whitener, .. } =
            Whitening::cholesky(diffuse_covariance(&steering, &self.grid.weights), self.noise(bin));
        let white = matrix::product(&whitener, &steering);
        (whitener, white)
    }
}

/// The SN3D harmonics on a grid, as a single bin.
pub(crate) fn harmonic_gains(order: usize, grid: &Grid) -> Spectra {
    let gains: Vec<_> = grid.directions.iter().map(|direction| harmonics::sn3d(order, direction)).collect();
    Spectra::from_fn(1, harmonics::channels(order), gains.len(), |_, acn, q| C32::from(gains[q][acn] as f32))
}

/// The power of a response in a diffuse field.
pub(crate) fn mean_power(response: &[C32], grid: &Grid) -> f64 {
    response.iter().zip(&grid.weights).map(|(value, weight)| f64::from(value.norm_sqr()) * weight).sum()
}
