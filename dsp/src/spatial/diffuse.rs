//! An array in a diffuse field.

use super::whitening::diffuse_covariance;
use crate::acoustics::{Array, Bins, Spectra};
use crate::math::grid::{self, Grid};
use crate::math::matrix::Matrix;
use crate::math::{C64, Vec3};

/// Directions about 10° apart.
pub(crate) const SPHERE_PROBES: usize = 400;

/// The diffuse covariance is shrunk towards its diagonal, since a share of diffuse sound reaches the inputs in ways
/// that the model does not know. The share rises through this range as less of the sphere lies within
/// `KNOWN_DEG` of the grid: else whitening for a ring would magnify all that comes from floor and ceiling.
const SHRINKAGE_RANGE: [f64; 2] = [0.1, 0.8];
const KNOWN_DEG: f64 = 15.0;

/// Below this, waves are too long for that to matter.
const SHRINKAGE_FROM_HZ: f64 = 1500.0;

/// How far a diffuse covariance that was integrated over some directions is doubted, from 0 to 1.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shrinkage(pub f64);

impl Shrinkage {
    /// For the whole sphere, and for a ring.
    pub const LEAST: Self = Self(SHRINKAGE_RANGE[0]);
    pub const MOST: Self = Self(SHRINKAGE_RANGE[1]);

    fn of(directions: &[Vec3]) -> Self {
        let gap_deg = |probe: &Vec3| probe.angle(&directions[grid::nearest(directions, probe)]).to_degrees();
        let unknown =
            grid::fibonacci(SPHERE_PROBES).iter().filter(|probe| gap_deg(probe) > KNOWN_DEG).count();
        let [least, most] = SHRINKAGE_RANGE;
        Self(least + (most - least) * (unknown as f64 / SPHERE_PROBES as f64))
    }

    /// The shrunk covariance of `responses`, \[input]\[direction], at their frequency.
    pub fn covariance(self, frequency_hz: f64, responses: &Matrix, weights: &[f64]) -> Matrix {
        let coherent = 1.0 - self.0 * (frequency_hz / SHRINKAGE_FROM_HZ).powi(2).min(1.0);
        let shrink = |row, column, value: C64| if row == column { value } else { value * coherent };
        diffuse_covariance(responses, weights).map_with_location(shrink)
    }
}

/// Some microphones of an array, and their responses to plane waves from all round.
pub(crate) struct DiffuseField {
    pub bins: Bins,
    pub grid: Grid,
    /// \[bin]\[microphone]\[direction]
    pub responses: Spectra,
    shrinkage: Shrinkage,
}

impl DiffuseField {
    pub fn new(array: &Array, microphones: impl Iterator<Item = usize>, bins: &Bins) -> Self {
        let grid = array.grid(SPHERE_PROBES);
        let responses = array.spectra(bins, &grid.directions).select_rows(&microphones.collect::<Vec<_>>());
        Self { bins: *bins, shrinkage: Shrinkage::of(&grid.directions), grid, responses }
    }

    /// Γ at one bin.
    pub fn covariance(&self, bin: usize) -> Matrix {
        self.shrinkage.covariance(self.bins.hz(bin), &self.responses.matrix(bin), &self.grid.weights)
    }
}
