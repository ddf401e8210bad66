//! The given array, with the few things that can be learnt of it in all directions at once.

use crate::acoustics::{Array, ArrayKind, Baffle, Bins, Microphone, Spectra, point_sources};
use crate::math::Vec3;
use crate::math::grid::Grid;
use crate::math::matrix::{Matrix, principal, product};
use crate::spatial::{SPHERE_PROBES, Shrinkage, Whitening};

/// The responses are made at 48 kHz. The bins of a recording at any other rate lie within 1% of these.
pub fn bins() -> Bins {
    Bins::for_rate(48_000.0)
}

#[derive(Clone)]
pub struct Model<'a> {
    pub array: &'a Array,
    /// For each microphone.
    pub gains: Vec<f64>,
    /// What the sphere and the microphones' places are multiplied by.
    pub scale: f64,
}

impl Model<'_> {
    /// The scale, if there is a sphere to scale.
    pub fn size(&self) -> Option<f64> {
        matches!(self.array.kind(), ArrayKind::Model { baffle: Baffle::RigidSphere { .. }, .. })
            .then_some(self.scale)
    }

    pub fn scaled(&self) -> Array {
        let ArrayKind::Model { baffle: Baffle::RigidSphere { radius_m }, microphones } = self.array.kind()
        else {
            return self.array.clone();
        };
        let microphones =
            microphones.iter().map(|microphone| Microphone::omni(microphone.position_m * self.scale));
        let baffle = Baffle::RigidSphere { radius_m: radius_m * self.scale };
        Array::model(self.array.name(), baffle, microphones.collect()).unwrap_or_else(|_| self.array.clone())
    }

    /// The first `count` bins, as \[bin]\[microphone]\[direction].
    pub fn spectra(&self, count: usize, directions: &[Vec3]) -> Spectra {
        self.with_gains(self.scaled().spectra(&first_bins(count), directions))
    }

    /// The same for the wearer's mouth, if the array has one.
    pub fn mouth(&self, count: usize) -> Option<Spectra> {
        let mouth_m = Vec3::from(self.array.mouth_m()?) * self.scale;
        Some(self.with_gains(point_sources(&self.scaled(), &first_bins(count), &[mouth_m])?))
    }

    fn with_gains(&self, spectra: Spectra) -> Spectra {
        let value = |bin, row, column| spectra.at(bin, row, column) * self.gains[row] as f32;
        Spectra::from_fn(spectra.bins(), spectra.rows(), spectra.columns(), value)
    }

    /// For each of the `wanted` bins, which rise, with this much noise assumed.
    pub fn diffuse(&self, wanted: &[usize], noise_power: f64) -> Vec<Diffuse> {
        let grid = Grid::sphere(SPHERE_PROBES);
        let responses = self.spectra(wanted.last().map_or(0, |last| last + 1), &grid.directions);
        let at = |&bin: &usize| {
            let covariance =
                Shrinkage::LEAST.covariance(bins().hz(bin), &responses.matrix(bin), &grid.weights);
            let (whitening, shares) = Whitening::eigen(covariance, noise_power);
            Diffuse { whitening, rank: shares.iter().sum::<f64>().max(1.1) }
        };
        wanted.iter().map(at).collect()
    }
}

/// The same spacing as [`bins`], and no more of them than `count` needs.
fn first_bins(count: usize) -> Bins {
    let fft_frames = (2 * count).min(bins().fft_frames());
    Bins::new(bins().hz(fft_frames), fft_frames)
}

/// A diffuse field at one bin. A room's reverberation is nearly one, so whitening for it keeps the room from pulling
/// the principal eigenvector away from the direct sound.
pub struct Diffuse {
    pub whitening: Whitening,
    /// How many independent signals the array draws from it.
    pub rank: f64,
}

impl Diffuse {
    /// The strongest source in `covariance`, whitened and of unit length; its power; and its share of the whole.
    pub fn strongest(&self, covariance: &Matrix) -> (Matrix, f64, f64) {
        let whitener = &self.whitening.whitener;
        let white = product(&product(whitener, covariance), &whitener.adjoint());
        let (power, vector) = principal(&white);
        (vector, power, power / (white.trace().re + f64::MIN_POSITIVE))
    }

    /// A share of the whitened power, on a scale from 0 for diffuse sound to 1.
    pub fn directness(&self, share: f64) -> f64 {
        (share * self.rank - 1.0) / (self.rank - 1.0)
    }
}
