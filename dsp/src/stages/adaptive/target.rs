//! What the outputs should do with a wave from a known direction.

use super::coherence::DiffuseEars;
use super::manifold::Manifold;
use crate::acoustics::Hrtf;
use crate::math::grid;
use crate::math::mesh::Mesh;
use crate::math::simd::{ComplexLanes, ComplexVector, LANES, Vector};
use crate::math::{C32, Rows, Vec3, harmonics};
use crate::spatial::bands::with_power;

/// Where an HRTF has no measurement within `GAP_DEG` of one of these directions, it is interpolated there.
const FILLERS: usize = 2000;
const GAP_DEG: f64 = 3.5;

/// The ideal outputs.
pub enum Target {
    /// A listener's two ears.
    Ears(BandHrtf),
    /// AmbiX of this order.
    Harmonics(usize),
}

impl Target {
    pub(super) fn outputs(&self) -> usize {
        match self {
            Self::Ears(_) => 2,
            Self::Harmonics(order) => harmonics::channels(*order),
        }
    }

    /// Writes the response to a wave from `direction`, as `[band][output]`.
    #[inline(always)]
    pub(super) fn write<V: Vector>(&self, direction: &Vec3, bands: usize, response: &mut Rows<ComplexLanes>) {
        match self {
            Self::Ears(ears) => ears.write::<V>(direction, response),
            Self::Harmonics(_) => {
                let gains = &mut [0.0; harmonics::channels(7)][..self.outputs()];
                harmonics::write_sn3d(direction, gains);
                for band in 0..bands {
                    for (cell, gain) in response[band].iter_mut().zip(&*gains) {
                        *cell = ComplexVector::<V>::splat(C32::from(*gain as f32)).lanes();
                    }
                }
            }
        }
    }
}

/// An HRTF, laid out for the audio thread.
pub struct BandHrtf {
    mesh: Mesh,
    /// `[entry · bands + band][ear]`
    responses: Rows<ComplexLanes>,
    /// For each band.
    pub(super) diffuse: Vec<DiffuseEars>,
}

impl BandHrtf {
    /// The ears of `hrtf`, on the manifold's bins.
    pub fn new(manifold: &Manifold, hrtf: &Hrtf) -> Self {
        let (measured, gap) = (&hrtf.responses().directions, GAP_DEG.to_radians().cos());
        let is_in_gap = |filler: &Vec3| measured.iter().all(|direction| direction.dot(filler) < gap);
        let fillers = grid::fibonacci(FILLERS).into_iter().filter(is_in_gap);
        let directions: Vec<Vec3> = measured.iter().copied().chain(fillers).collect();
        let spectra = hrtf.spectra(&manifold.bins, &directions);
        let (bands, mesh) = (manifold.bands.len(), Mesh::new(&directions));
        let mut weights = vec![0.0; directions.len()];
        for (entry, weight) in grid::fibonacci(FILLERS).iter().flat_map(|direction| mesh.corners(direction)) {
            weights[entry] += weight / FILLERS as f32;
        }
        let mut responses = Rows::<ComplexLanes>::new(directions.len() * bands, 2);
        let mut diffuse = vec![DiffuseEars::default(); bands];
        for (bin, ear) in (0..spectra.bins().min(bands * LANES)).flat_map(|bin| [(bin, 0), (bin, 1)]) {
            for (entry, response) in spectra.row(bin, ear).iter().enumerate() {
                responses[entry * bands + bin / LANES][ear].set(bin % LANES, *response);
                diffuse[bin / LANES].powers[ear][bin % LANES] += response.norm_sqr() * weights[entry];
            }
        }
        for bin in 0..spectra.bins().min(bands * LANES) {
            let pairs = spectra.row(bin, 0).iter().zip(spectra.row(bin, 1)).zip(&weights);
            let cross = pairs.map(|((left, right), weight)| left * right.conj() * weight).sum();
            diffuse[bin / LANES].cross.set(bin % LANES, cross);
        }
        Self { mesh, responses, diffuse }
    }

    /// The entry closest to `direction`.
    pub(super) fn nearest(&self, direction: &Vec3) -> usize {
        self.mesh
            .corners(direction)
            .into_iter()
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(0, |corner| corner.0)
    }

    #[inline(always)]
    pub(super) fn response(&self, entry: usize, band: usize) -> &[ComplexLanes] {
        &self.responses[entry * self.diffuse.len() + band]
    }

    /// Powers are blended apart from phases, which differ enough between entries to cancel at high frequencies.
    #[inline(always)]
    fn write<V: Vector>(&self, direction: &Vec3, response: &mut Rows<ComplexLanes>) {
        let corners = self.mesh.corners(direction);
        for band in 0..self.diffuse.len() {
            for (ear, cell) in response[band].iter_mut().enumerate() {
                let (mut sum, mut power) = (ComplexVector::<V>::zero(), V::zero());
                for (entry, weight) in corners {
                    let value = self.response(entry, band)[ear].load();
                    sum = value.scale_add(V::splat(weight), sum);
                    power = value.norm_sqr().mul_add(V::splat(weight), power);
                }
                *cell = with_power(sum, power).lanes();
            }
        }
    }
}
