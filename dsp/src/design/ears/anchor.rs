//! What keeps MagLS smooth while the head turns.
//!
//! Plain MagLS is chaotic: a tenth of a degree can flip the phase of every bin above some frequency, and
//! a crossfade between such filters cancels. So each bin's starting phase is pulled towards an anchor that
//! moves smoothly with the head: the microphones that hear most as that ear does, played as they are. The
//! sweep then forgets its past within a few bins, and its filters come out short. For glasses it costs
//! no accuracy.

use super::table::{Corners, Table};
use crate::acoustics::{Bins, Spectra};
use crate::design::capture::Capture;
use crate::math::simd::LANES;
use crate::math::{C32, Orientation, Vec3, direction, matrix};

/// The anchor's level against the bin before, reached over this many bins above the cutoff. An array of
/// more than eight microphones has more to lose by it, and is pulled less.
const PULL: f32 = 0.6;
const RISE_BINS: f32 = 16.0;

/// A microphone's share is exponential in two likenesses, each at most 1: of its shadow to the ear's, and
/// of its side of the array to the way that ear faces. Where nothing casts a shadow, the second decides.
const SHADOW_FOCUS: f32 = 120.0;
const SIDE_FOCUS: f32 = 8.0;
const EAR_AZIMUTH_DEG: f64 = 80.0;
const EAR_ELEVATION_DEG: f64 = 10.0;

/// The bins in which a head or an array casts its shadow.
pub(super) fn shadow_bins(bins: &Bins) -> std::ops::Range<usize> {
    bins.below(3000.0)..bins.below(14_000.0).min(bins.count() * 7 / 8)
}

/// The microphones as candidates. There are none behind ideal Ambisonics.
pub(super) struct Anchor {
    /// The coordinates that come nearest to each microphone played alone, as \[bin]\[microphone]\[input].
    soloists: Spectra,
    /// Each microphone's mean magnitude in each direction, at unit power, times the grid's weights.
    shadows: Vec<Vec<f32>>,
    sides: Vec<Vec3>,
    weights: Vec<f32>,
}

impl Anchor {
    /// For the solved bins, which are counted by their place from here on.
    pub fn new(capture: &Capture, solved_bins: &[usize], cutoff_bin: usize) -> Self {
        let (microphones, weights) = (capture.microphones(), &capture.grid.weights);
        let mut soloists = Spectra::zeros(solved_bins.len(), capture.sides.len(), capture.inputs());
        for (place, &bin) in
            solved_bins.iter().enumerate().skip(cutoff_bin).filter(|_| !capture.sides.is_empty())
        {
            soloists.set_matrix(
                place,
                &matrix::correlation(&microphones.matrix(bin), weights, &capture.whitened(bin).1),
            );
        }
        let weights: Vec<f32> = weights.iter().map(|&weight| weight as f32).collect();
        let shadow = |microphone: usize| {
            let mut sums = vec![0.0; weights.len()];
            for bin in shadow_bins(&capture.bins).step_by(3) {
                sums.iter_mut()
                    .zip(microphones.row(bin, microphone))
                    .for_each(|(sum, value)| *sum += value.norm_sqr().sqrt());
            }
            let norm =
                sums.iter().zip(&weights).map(|(sum, weight)| weight * sum * sum).sum::<f32>().sqrt() + 1e-20;
            sums.iter().zip(&weights).map(|(sum, weight)| weight * sum / norm).collect()
        };
        Self {
            soloists,
            shadows: (0..capture.sides.len()).map(shadow).collect(),
            sides: capture.sides.clone(),
            weights,
        }
    }

    pub fn microphones(&self) -> usize {
        self.sides.len()
    }

    /// Writes each microphone's share of each ear's anchor. Most come out negative, and are left out.
    pub fn share(
        &self,
        head: Orientation,
        table: &Table,
        corners: &[[Corners; LANES]],
        shares: &mut [[f32; 2]],
    ) {
        shares.fill([0.0; 2]);
        let mut powers = [1e-20; 2];
        for (q, (corners, weight)) in corners.as_flattened().iter().zip(&self.weights).enumerate() {
            let [left, right] = table.shadow(corners);
            powers = [powers[0] + weight * left * left, powers[1] + weight * right * right];
            for (sums, shadow) in shares.iter_mut().zip(&self.shadows) {
                *sums = [sums[0] + shadow[q] * left, sums[1] + shadow[q] * right];
            }
        }
        for (ear, azimuth_deg) in [EAR_AZIMUTH_DEG, -EAR_AZIMUTH_DEG].into_iter().enumerate() {
            let facing = head.rotate(&direction(azimuth_deg, EAR_ELEVATION_DEG));
            for (scores, side) in shares.iter_mut().zip(&self.sides) {
                scores[ear] =
                    SHADOW_FOCUS * scores[ear] / powers[ear].sqrt() + SIDE_FOCUS * side.dot(&facing) as f32;
            }
            let best = shares.iter().map(|scores| scores[ear]).fold(f32::MIN, f32::max);
            shares.iter_mut().for_each(|scores| scores[ear] = (scores[ear] - best).exp() - 0.01);
        }
    }

    /// Writes the coordinates that a bin above the cutoff starts from: those of the bin before, turned
    /// towards the anchor at the same level.
    #[inline(always)]
    pub fn start(
        &self,
        place: usize,
        above_cutoff: usize,
        shares: &[[f32; 2]],
        before: &[[C32; 2]],
        start: &mut [[C32; 2]],
    ) {
        start.fill([C32::ZERO; 2]);
        let pull =
            PULL * (8.0 / start.len() as f32).clamp(0.35, 1.0) * (above_cutoff as f32 / RISE_BINS).min(1.0);
        for ear in 0..2 {
            for (microphone, shares) in shares.iter().enumerate().filter(|(_, shares)| shares[ear] > 0.0) {
                let soloist = self.soloists.row(place, microphone);
                start.iter_mut().zip(soloist).for_each(|(sum, z)| sum[ear] += z * shares[ear]);
            }
            let power = |coordinates: &[[C32; 2]]| coordinates.iter().map(|z| z[ear].norm_sqr()).sum::<f32>();
            let gain = pull * (power(before) / (power(start) + 1e-20)).sqrt();
            start
                .iter_mut()
                .zip(before)
                .for_each(|(start, before)| start[ear] = before[ear] + start[ear] * gain);
            let level = (power(before) / (power(start) + 1e-20)).sqrt();
            start.iter_mut().for_each(|start| start[ear] *= level);
        }
    }
}
