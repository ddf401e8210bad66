//! An HRTF laid out so that a whole grid of directions can be read from it on the audio thread.

use std::sync::Arc;

use crate::acoustics::{Bins, Hrtf, ears_m};
use crate::math::mesh::Mesh;
use crate::math::simd::{LANES, Lanes, Vector};

/// What is kept of each ear-aligned response.
#[derive(Debug, Clone, Copy)]
pub(super) enum Part {
    Magnitude,
    Real,
    Imaginary,
}

/// The measured directions around one direction, and their weights.
pub(super) type Corners = [(usize, f32); 3];

/// Ear-aligned responses at the measured directions, in runs of sixteen bins.
pub(super) struct Table {
    pub mesh: Arc<Mesh>,
    directions: usize,
    /// For each part, \[run]\[direction]\[ear]. Phase is kept only for the runs that need it.
    parts: [Vec<[Lanes; 2]>; 3],
}

impl Table {
    pub fn new(hrtf: &Hrtf, bins: &Bins, head_radius_m: f64, fitted_bins: usize, phase_bins: usize) -> Self {
        let directions = hrtf.responses().directions.len();
        let part = |bins: usize| vec![[Lanes::ZERO; 2]; bins.div_ceil(LANES) * directions];
        let [mut magnitudes, mut reals, mut imaginaries] = [fitted_bins, phase_bins, phase_bins].map(part);
        let mut aligner = hrtf.measured().aligner(bins);
        for direction in 0..directions {
            for (ear, ear_m) in ears_m(head_radius_m).iter().enumerate() {
                for (run, values) in
                    aligner.spectrum(direction, ear, ear_m)[..fitted_bins].chunks(LANES).enumerate()
                {
                    let at = run * directions + direction;
                    for (lane, value) in values.iter().enumerate() {
                        magnitudes[at][ear][lane] = value.norm_sqr().sqrt();
                        if at < reals.len() {
                            (reals[at][ear][lane], imaginaries[at][ear][lane]) = (value.re, value.im);
                        }
                    }
                }
            }
        }
        Self { mesh: hrtf.measured().mesh().clone(), directions, parts: [magnitudes, reals, imaginaries] }
    }

    /// Whether a run has more than magnitudes.
    pub fn has_phase(&self, run: usize) -> bool {
        run * self.directions < self.parts[Part::Real as usize].len()
    }

    /// Interpolates one run for each group of directions, and turns it so that directions lie across
    /// the lanes: `values` is \[bin of the run]\[group]\[ear].
    #[inline(always)]
    pub fn read<V: Vector>(
        &self,
        part: Part,
        run: usize,
        corners: &[[Corners; LANES]],
        values: &mut [[Lanes; 2]],
    ) {
        let rows = &self.parts[part as usize][run * self.directions..][..self.directions];
        for (group, corners_of_group) in corners.iter().enumerate() {
            for ear in 0..2 {
                let mut tile = [V::zero(); LANES];
                for (mixed, around) in tile.iter_mut().zip(corners_of_group) {
                    for &(direction, weight) in around {
                        *mixed = V::load(&rows[direction][ear]).mul_add(V::splat(weight), *mixed);
                    }
                }
                V::transpose(&mut tile);
                for (bin, value) in tile.into_iter().enumerate() {
                    values[bin * corners.len() + group][ear] = value.lanes();
                }
            }
        }
    }
}
