//! The phase references, which keep MagLS smooth while the head turns.
//!
//! Plain MagLS is chaotic: a tenth of a degree can flip the phase of every bin above some frequency, and a crossfade
//! between such filters cancels. So each bin's starting phase is pulled towards that of each ear's reference
//! microphone: the one whose directivity is most like the ear's, or a blend of several, so that it moves smoothly with
//! the head. The solver then forgets its past within a few bins, and its filters come out short. For glasses it costs
//! no accuracy.
//!
//! Where a slow search has been made all round the head, its results are the references instead.

use super::table::{Corners, HrtfTable, shadow_bins};
use crate::acoustics::Spectra;
use crate::linear::signal_model::SignalModel;
use crate::linear::stations::Stations;
use crate::math::matrix::{self, Matrix};
use crate::math::simd::LANES;
use crate::math::{C32, Orientation, Vec3, direction};
use crate::spatial::bands::ramp;

/// The reference's level against the bin before, reached over this many bins above the cutoff. An array of
/// more than eight microphones has more to lose by it, and is pulled less.
const PULL: f32 = 0.6;
const RISE_BINS: f32 = 16.0;

/// A search's results are near the optimum, and pull much harder.
const STATION_PULL: f32 = 10.0;
/// They are for a level head, and give way to the microphones over this range of tilt.
const STATION_TILT_DEG: [f32; 2] = [20.0, 45.0];

/// A microphone's share is a softmax of two likenesses, each at most 1. The first is the correlation of its shadow
/// with the ear's. All magnitude patterns correlate well, so a gap of 0.01 must count, and gives a factor of 3.
const SHADOW_SHARPNESS: f32 = 120.0;
/// The second is the cosine between its side of the array and the way that the ear faces. It decides where nothing
/// casts a shadow: 30° off gives the same factor of 3.
const SIDE_SHARPNESS: f32 = 8.0;
/// The pinna hears best from a little in front of and above the interaural axis.
const EAR_AZIMUTH_DEG: f64 = 80.0;
const EAR_ELEVATION_DEG: f64 = 10.0;
/// A microphone with less of a share than this, against the best, is left out, which saves its work.
const LEAST_SHARE: f32 = 0.01;

/// What the starting phases are pulled towards.
pub(super) struct PhaseReference {
    /// As \[solved bin]\[candidate]\[input], the coordinates of each microphone played alone, and then of any station's left
    /// ear and its right. There are no microphones behind ideal Ambisonics.
    candidates: Spectra,
    microphones: Microphones,
    stations: Option<Stations>,
}

/// The references for one orientation.
#[derive(Clone)]
pub(super) struct Choice {
    /// Each candidate's share of each ear's reference.
    shares: Vec<[f32; 2]>,
    pull: f32,
}

struct Microphones {
    /// Each one's mean magnitude in each direction, at unit power, times the grid's weights.
    shadows: Vec<Vec<f32>>,
    sides: Vec<Vec3>,
    weights: Vec<f32>,
}

impl Microphones {
    fn new(model: &SignalModel) -> Self {
        let (microphones, weights) = (model.microphones(), &model.grid.weights);
        let weights: Vec<f32> = weights.iter().map(|&weight| weight as f32).collect();
        let shadow = |microphone: usize| {
            let mut sums = vec![0.0; weights.len()];
            for bin in shadow_bins(&model.bins).step_by(3) {
                sums.iter_mut()
                    .zip(microphones.row(bin, microphone))
                    .for_each(|(sum, value)| *sum += value.norm_sqr().sqrt());
            }
            let norm =
                sums.iter().zip(&weights).map(|(sum, weight)| weight * sum * sum).sum::<f32>().sqrt() + 1e-20;
            sums.iter().zip(&weights).map(|(sum, weight)| weight * sum / norm).collect()
        };
        Self { shadows: (0..model.sides.len()).map(shadow).collect(), sides: model.sides.clone(), weights }
    }

    /// Writes their shares over zeros. Most come out negative, and are left out.
    fn share(
        &self,
        head: Orientation,
        table: &HrtfTable,
        corners: &[[Corners; LANES]],
        shares: &mut [[f32; 2]],
    ) {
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
                scores[ear] = SHADOW_SHARPNESS * scores[ear] / powers[ear].sqrt()
                    + SIDE_SHARPNESS * side.dot(&facing) as f32;
            }
            let best = shares.iter().map(|scores| scores[ear]).fold(f32::MIN, f32::max);
            shares.iter_mut().for_each(|scores| scores[ear] = (scores[ear] - best).exp() - LEAST_SHARE);
        }
    }
}

impl PhaseReference {
    /// `solos` come from [`Self::solo`].
    pub fn new(model: &SignalModel, solos: Spectra) -> Self {
        Self { candidates: solos, microphones: Microphones::new(model), stations: None }
    }

    /// The coordinates that come nearest to each microphone played alone, at a bin whose whitened responses are `white`.
    pub fn solo(model: &SignalModel, bin: usize, white: &Matrix) -> Matrix {
        matrix::correlation(&model.microphones().matrix(bin), &model.grid.weights, white)
    }

    /// `coordinates` are each station's, as \[bin]\[input]\[ear].
    pub fn add_stations(&mut self, stations: Stations, coordinates: &[Vec<C32>], solved_bins: &[usize]) {
        let (microphones, inputs) = (self.candidates.rows(), self.candidates.columns());
        let coordinate =
            |place: usize, candidate: usize, input: usize| match candidate.checked_sub(microphones) {
                Some(ears) => coordinates[ears / 2][2 * (solved_bins[place] * inputs + input) + ears % 2],
                None => self.candidates.at(place, candidate, input),
            };
        self.candidates =
            Spectra::from_fn(solved_bins.len(), microphones + 2 * stations.count, inputs, coordinate);
        self.stations = Some(stations);
    }

    /// Of nothing yet.
    pub fn choice(&self) -> Choice {
        Choice { shares: vec![[0.0; 2]; self.candidates.rows()], pull: 0.0 }
    }

    pub fn choose(
        &self,
        head: Orientation,
        table: &HrtfTable,
        corners: &[[Corners; LANES]],
        choice: &mut Choice,
    ) {
        choice.shares.fill([0.0; 2]);
        choice.pull = PULL * (8.0 / self.candidates.columns() as f32).clamp(0.35, 1.0);
        let (microphones, ears) = choice.shares.split_at_mut(self.microphones.sides.len());
        let tilted = self.stations.map_or(1.0, |all| ramp(all.distance_deg(head) as f32, STATION_TILT_DEG));
        if tilted > 0.0 {
            self.microphones.share(head, table, corners, microphones);
            microphones.as_flattened_mut().iter_mut().for_each(|share| *share *= tilted);
        }
        if let Some(stations) = &self.stations {
            for (station, share) in stations.around(head) {
                (ears[2 * station][0], ears[2 * station + 1][1]) =
                    (share * (1.0 - tilted), share * (1.0 - tilted));
            }
            choice.pull += (STATION_PULL - choice.pull) * (1.0 - tilted).powi(2);
        }
    }

    /// Writes the coordinates that a bin above the cutoff starts from: those of the bin before, turned
    /// towards the reference at the same level.
    #[inline(always)]
    pub fn start(
        &self,
        place: usize,
        above_cutoff: usize,
        Choice { shares, pull }: &Choice,
        before: &[[C32; 2]],
        start: &mut [[C32; 2]],
    ) {
        start.fill([C32::ZERO; 2]);
        let pull = pull * (above_cutoff as f32 / RISE_BINS).min(1.0);
        for ear in 0..2 {
            for (candidate, shares) in shares.iter().enumerate().filter(|(_, shares)| shares[ear] > 0.0) {
                let coordinates = self.candidates.row(place, candidate);
                start.iter_mut().zip(coordinates).for_each(|(sum, z)| sum[ear] += z * shares[ear]);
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
