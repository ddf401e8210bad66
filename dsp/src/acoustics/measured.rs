//! Measured responses at any frequency and in any direction: what HRTFs and measured arrays share.

use std::sync::Arc;

use nalgebra::{Matrix4, Vector4};

use super::aligner::Aligner;
use super::{Bins, Responses, SOUND_SPEED_M_S, Spectra, narrow, plane_wave, powers, widen};
use crate::math::grid::{self, Grid};
use crate::math::mesh::Mesh;
use crate::math::{C32, Vec3};
use crate::{Defect, Result};

/// Fewer directions cannot describe even a ring.
const MIN_DIRECTIONS: usize = 6;

/// Cleaned responses, with what it takes to interpolate between them.
#[derive(Debug, Clone)]
pub struct Measured {
    responses: Responses,
    mesh: Arc<Mesh>,
    /// The gain that brings the diffuse-field level between 200 and 1000 Hz to 0 dB.
    normal_gain: f64,
    /// Where each receiver seems to be, from a plane-wave fit to the onsets.
    positions_m: Vec<Vec3>,
    /// The share of the sphere that was measured.
    coverage: f64,
    warnings: Vec<String>,
}

impl Measured {
    pub(super) fn new(responses: Responses) -> Result<Self, Defect> {
        let (mut responses, cut_energy) = responses.cleaned()?;
        let count = responses.directions.len();
        if count < MIN_DIRECTIONS {
            return Err(Defect::DirectionCount { found: count, least: MIN_DIRECTIONS });
        }
        let mesh = Arc::new(Mesh::new(&responses.directions));

        // Averages run over even probes, so a cluster of directions counts for its area alone.
        let probes = grid::fibonacci(400);
        let covered: Vec<_> =
            probes.iter().filter(|probe| mesh.covers(&responses.directions, probe)).collect();
        let sample: Vec<usize> =
            covered.iter().map(|probe| closest(&mesh, &responses.directions, probe)).collect();
        let (positions_m, shared_delay_s) = fit_onsets(&responses, &sample);
        responses.delays_s.iter_mut().for_each(|delay_s| *delay_s -= shared_delay_s);

        let coverage = covered.len() as f64 / probes.len() as f64;
        let mut measured =
            Self { responses, mesh, normal_gain: 1.0, positions_m, coverage, warnings: Vec::new() };
        measured.normal_gain = measured.low_band_power(&sample).sqrt().recip();
        if !measured.normal_gain.is_normal() {
            return Err(Defect::NoBass);
        }
        if cut_energy > 0.1 {
            measured.warnings.push(format!(
                "{:.0}% of its energy comes more than 7.5 ms after the direct sound, and is left out",
                100.0 * cut_energy
            ));
        }
        Ok(measured)
    }

    /// The cleaned responses. Loading them again gives the same sound.
    pub fn responses(&self) -> &Responses {
        &self.responses
    }

    /// Whether every direction lies on the horizon.
    pub fn is_ring(&self) -> bool {
        self.responses.directions.iter().all(|direction| direction.z.abs() < 0.09)
    }

    pub(crate) fn mesh(&self) -> &Arc<Mesh> {
        &self.mesh
    }

    pub(crate) fn normal_gain(&self) -> f64 {
        self.normal_gain
    }

    pub(crate) fn covers(&self, direction: &Vec3) -> bool {
        self.mesh.covers(&self.responses.directions, direction)
    }

    pub(super) fn coverage(&self) -> f64 {
        self.coverage
    }

    pub(super) fn positions_m(&self) -> &[Vec3] {
        &self.positions_m
    }

    pub(super) fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// At most about `count` of the measured directions, each weighted by the area that is nearest to it.
    pub(super) fn grid(&self, count: usize) -> Grid {
        let all = &self.responses.directions;
        let probes = |count| grid::fibonacci(count).into_iter().filter(|probe| self.covers(probe));
        let mut chosen: Vec<usize> = if all.len() <= count {
            (0..all.len()).collect()
        } else {
            let over_the_sphere = (count as f64 / self.coverage) as usize;
            probes(over_the_sphere).map(|probe| closest(&self.mesh, all, &probe)).collect()
        };
        chosen.sort_unstable();
        chosen.dedup();
        let directions: Vec<Vec3> = chosen.into_iter().map(|index| all[index]).collect();
        let mesh = Mesh::new(&directions);
        let mut areas = vec![0.0; directions.len()];
        for probe in probes((40 * directions.len()).max(20_000)) {
            areas[closest(&mesh, &directions, &probe)] += 1.0;
        }
        let (directions, areas) = directions.into_iter().zip(areas).filter(|pair| pair.1 > 0.0).unzip();
        Grid::new(directions, areas)
    }

    /// The normalised responses, as \[bin]\[receiver]\[direction], interpolated as [`Self::aligned`] does.
    pub(super) fn spectra(&self, bins: &Bins, centres_m: &[Vec3], directions: &[Vec3]) -> Spectra {
        let mut spectra = self.aligned(bins, centres_m, directions);
        for (receiver, centre_m) in centres_m.iter().enumerate() {
            let mut leads: Vec<_> =
                directions.iter().map(|d| powers(plane_wave(bins.hz(1), centre_m, d))).collect();
            for bin in 0..bins.modelled() {
                let leads = leads.iter_mut().filter_map(Iterator::next);
                spectra
                    .row_mut(bin, receiver)
                    .iter_mut()
                    .zip(leads)
                    .for_each(|(value, lead)| *value *= narrow(lead));
            }
        }
        spectra
    }

    /// The same with each receiver's origin moved to its place in `centres_m`.
    ///
    /// Neighbours are mixed with the free-field delay to `centres_m` taken out, which leaves them nearly
    /// in phase. Their magnitudes are mixed apart from that, so that what phase remains cannot cancel.
    pub(super) fn aligned(&self, bins: &Bins, centres_m: &[Vec3], directions: &[Vec3]) -> Spectra {
        let mut spectra = Spectra::zeros(bins.count(), self.responses.receivers, directions.len());
        let mut aligner = self.aligner(bins);
        for (receiver, centre_m) in centres_m.iter().enumerate() {
            let mut aligned: Vec<Option<Vec<C32>>> = vec![None; self.responses.directions.len()];
            for (column, direction) in directions.iter().enumerate() {
                let mut sums = vec![(C32::ZERO, 0.0); bins.modelled()];
                for (index, weight) in
                    self.mesh.corners(direction).into_iter().filter(|corner| corner.1 > 1e-4)
                {
                    let corner = aligned[index]
                        .get_or_insert_with(|| aligner.spectrum(index, receiver, centre_m).to_vec());
                    for ((sum, magnitude), value) in sums.iter_mut().zip(corner) {
                        *sum += weight * *value;
                        *magnitude += weight * value.norm_sqr().sqrt();
                    }
                }
                for (bin, (sum, magnitude)) in sums.into_iter().enumerate() {
                    let scale = magnitude / (sum.norm_sqr() + 1e-30).sqrt();
                    spectra.row_mut(bin, receiver)[column] = sum * scale;
                }
            }
        }
        spectra
    }

    pub(crate) fn aligner(&self, bins: &Bins) -> Aligner<'_> {
        Aligner::new(self, bins)
    }

    fn low_band_power(&self, sample: &[usize]) -> f64 {
        let bins = Bins::new(2000.0, 20);
        let mut aligner = self.aligner(&bins);
        let mut total = 0.0;
        for (&direction, receiver) in
            sample.iter().flat_map(|d| (0..self.responses.receivers).map(move |r| (d, r)))
        {
            let spectrum = &aligner.spectrum(direction, receiver, &Vec3::zeros())[2..];
            total +=
                spectrum.iter().map(|&value| widen(value).norm_sqr()).sum::<f64>() / spectrum.len() as f64;
        }
        total / (sample.len() * self.responses.receivers) as f64
    }
}

/// The nearest corner of the triangle that `probe` is in.
fn closest(mesh: &Mesh, directions: &[Vec3], probe: &Vec3) -> usize {
    let corners = mesh.corners(probe).map(|corner| corner.0);
    corners[grid::nearest(&corners.map(|index| directions[index]), probe)]
}

/// Fits onset = delay − position · direction / c. Returns each receiver's position, and their mean delay.
fn fit_onsets(responses: &Responses, sample: &[usize]) -> (Vec<Vec3>, f64) {
    let onsets_s = responses.onsets_s();
    let regressor = |index: usize| responses.directions[index].push(1.0);
    // The ridge holds at zero what the directions cannot tell, such as height from a ring.
    let ridge = Matrix4::from_diagonal(&Vector4::new(1e-3, 1e-3, 1e-3, 0.0)) * sample.len() as f64;
    let normal: Matrix4<f64> =
        sample.iter().map(|&index| regressor(index) * regressor(index).transpose()).sum();
    let inverse = (normal + ridge).try_inverse().unwrap_or_default();
    let fit = |receiver: usize| {
        let moments =
            sample.iter().map(|&index| regressor(index) * onsets_s[index * responses.receivers + receiver]);
        inverse * moments.sum::<Vector4<f64>>()
    };
    let fits: Vec<_> = (0..responses.receivers).map(fit).collect();
    let delay_s = fits.iter().map(|fit| fit.w).sum::<f64>() / fits.len() as f64;
    (fits.iter().map(|fit| -SOUND_SPEED_M_S * fit.xyz()).collect(), delay_s)
}
