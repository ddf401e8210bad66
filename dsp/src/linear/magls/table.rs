//! An HRTF laid out so that a whole grid of directions can be read from it on the audio thread.

use std::sync::Arc;

use crate::acoustics::{Bins, Hrtf, ears_m};
use crate::math::mesh::Mesh;
use crate::math::simd::{LANES, Lanes, Vector};

/// The bins in which a head or an array casts its shadow.
pub(super) fn shadow_bins(bins: &Bins) -> std::ops::Range<usize> {
    bins.below(3000.0)..bins.below(14_000.0).min(bins.count() * 7 / 8)
}

/// What is kept of each ear-aligned response.
#[derive(Debug, Clone, Copy)]
pub(super) enum Part {
    Magnitude,
    Real,
    Imaginary,
}

/// The measured directions around one direction, and their weights.
pub(super) type Corners = [(usize, f32); 3];

/// One run in sixteen directions, as \[ear]\[bin of the run].
pub(super) type Tile = [[Lanes; LANES]; 2];

/// Ear-aligned responses at the measured directions, in runs of sixteen bins.
pub(super) struct HrtfTable {
    pub mesh: Arc<Mesh>,
    directions: usize,
    /// For each part, \[run]\[direction]\[ear]. Phase is kept only for the runs that need it.
    parts: [Vec<[Lanes; 2]>; 3],
    /// The mean magnitude where the head casts its shadow, as \[direction]\[ear].
    shadows: Vec<[f32; 2]>,
}

impl HrtfTable {
    /// Holds the bins in `kept`, and the phase of the first `phase_bins` of them.
    pub fn new(hrtf: &Hrtf, bins: &Bins, head_radius_m: f64, kept: &[usize], phase_bins: usize) -> Self {
        let directions = hrtf.responses().directions.len();
        let part = |bins: usize| vec![[Lanes::ZERO; 2]; bins.div_ceil(LANES) * directions];
        let [mut magnitudes, mut reals, mut imaginaries] = [kept.len(), phase_bins, phase_bins].map(part);
        let (mut shadows, shadow_bins) = (vec![[0.0; 2]; directions], shadow_bins(bins));
        let mut aligner = hrtf.measured().aligner(bins);
        for (direction, shadow) in shadows.iter_mut().enumerate() {
            for (ear, ear_m) in ears_m(head_radius_m).iter().enumerate() {
                let spectrum = aligner.spectrum(direction, ear, ear_m);
                shadow[ear] = spectrum[shadow_bins.clone()]
                    .iter()
                    .step_by(3)
                    .map(|value| value.norm_sqr().sqrt())
                    .sum();
                for (run, bins) in kept.chunks(LANES).enumerate() {
                    let at = run * directions + direction;
                    for (lane, value) in bins.iter().map(|&bin| spectrum[bin]).enumerate() {
                        magnitudes[at][ear][lane] = value.norm_sqr().sqrt();
                        if at < reals.len() {
                            (reals[at][ear][lane], imaginaries[at][ear][lane]) = (value.re, value.im);
                        }
                    }
                }
            }
        }
        Self {
            mesh: hrtf.measured().mesh().clone(),
            directions,
            parts: [magnitudes, reals, imaginaries],
            shadows,
        }
    }

    /// Each ear's mean magnitude in one direction, on no particular scale.
    pub fn shadow(&self, corners: &Corners) -> [f32; 2] {
        [0, 1]
            .map(|ear| corners.iter().map(|&(direction, weight)| weight * self.shadows[direction][ear]).sum())
    }

    /// Whether a run has more than magnitudes.
    pub fn has_phase(&self, run: usize) -> bool {
        run * self.directions < self.parts[Part::Real as usize].len()
    }

    /// Interpolates one run for each group of directions, and turns it so that directions lie across the lanes.
    #[inline(always)]
    pub fn read<V: Vector>(&self, part: Part, run: usize, corners: &[[Corners; LANES]], tiles: &mut [Tile]) {
        let rows = &self.parts[part as usize][run * self.directions..][..self.directions];
        // All the reads come first, in a short loop, so that their cache misses overlap.
        for (corners, tile) in corners.iter().zip(&mut *tiles) {
            for (lane, around) in corners.iter().enumerate() {
                let mut mixed = [V::zero(); 2];
                for &(direction, weight) in around {
                    let ([left, right], weight) = (&rows[direction], V::splat(weight));
                    mixed =
                        [V::load(left).mul_add(weight, mixed[0]), V::load(right).mul_add(weight, mixed[1])];
                }
                mixed[0].store(&mut tile[0][lane]);
                mixed[1].store(&mut tile[1][lane]);
            }
        }
        for square in tiles.as_flattened_mut() {
            let mut vectors = [V::zero(); LANES];
            for (vector, row) in vectors.iter_mut().zip(&*square) {
                *vector = V::load(row);
            }
            V::transpose(&mut vectors);
            for (vector, row) in vectors.iter().zip(square) {
                vector.store(row);
            }
        }
    }
}
