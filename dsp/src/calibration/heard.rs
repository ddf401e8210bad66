//! The responses in the directions that were heard.
//!
//! Each is the principal eigenvector of its direction's covariance, which is right but for one complex factor in each
//! bin. The level and the phase that all microphones share are therefore settled apart.

use std::collections::BTreeMap;
use std::ops::Range;

use super::directions;
use super::model::{Diffuse, Model, bins};
use super::take::{STRETCH_S, Take};
use crate::acoustics::{Array, Spectra, narrow, plane_wave};
use crate::math::matrix::Matrix;
use crate::math::{C64, Vec3, smooth_step};

/// The noise that is assumed, now that the gains are known.
const NOISE_POWER: f64 = 0.01;

/// A bin is believed over this range of directness. With so few frames, noise alone has a little by chance.
const DIRECTNESS_RAMP: [f64; 2] = [0.35, 0.65];

/// Below these frequencies the model is kept: it is good there, and loudspeakers and rooms are not.
const BASS_RAMP_HZ: [f64; 2] = [150.0, 350.0];

/// Up to this frequency the shared phase is the model's. Above, where the two may be unrelated, it carries on from
/// the bin below.
const MODEL_PHASE_HZ: f64 = 1500.0;
/// The weight of the model's phase there, against that of the bin below.
const MODEL_PULL: f64 = 0.15;

#[derive(Clone)]
pub struct HeardResponses {
    pub directions: Vec<Vec3>,
    /// For each direction.
    pub durations_s: Vec<f64>,
    /// \[bin]\[microphone]\[direction]
    pub responses: Spectra,
    pub modelled: Spectra,
    /// \[bin]\[direction], from 0 to 1. The responses are the model's as far as they are not believed.
    beliefs: Vec<Vec<f64>>,
}

impl HeardResponses {
    /// From all the `clear` stretches, from the even ones of each direction, and from the odd ones.
    pub fn all(take: &Take, model: &Model, clear: &[(usize, Vec3)]) -> [Self; 3] {
        let mut cells = BTreeMap::<usize, Vec<(usize, Vec3)>>::new();
        clear
            .iter()
            .for_each(|stretch| cells.entry(directions::cell(&stretch.1)).or_default().push(*stretch));
        let middle = |stretches: &Vec<(usize, Vec3)>| {
            stretches.iter().map(|stretch| stretch.1).sum::<Vec3>().normalize()
        };
        let unheard = Self::new(model, cells.values().map(middle).collect());
        let mut all = [(); 3].map(|()| unheard.clone());

        let wanted = Vec::from_iter(0..take.bins.count().min(bins().count()) - 1);
        let (diffuse, size) = (model.diffuse(&wanted, NOISE_POWER), model.gains.len());
        for (column, stretches) in cells.values().enumerate() {
            let mut halves = [(); 2].map(|()| vec![Matrix::zeros(size, size); wanted.len()]);
            for (index, stretch) in stretches.iter().enumerate() {
                let sums = halves[index % 2].iter_mut().zip(take.covariances(stretch.0, &wanted));
                sums.for_each(|(sum, covariance)| *sum += covariance);
            }
            let ([even, odd], count) = (halves, stretches.len());
            let whole = even.iter().zip(&odd).map(|(even, odd)| even + odd).collect();
            for (heard, (sums, count)) in
                all.iter_mut().zip([(whole, count), (even, count.div_ceil(2)), (odd, count / 2)])
            {
                heard.estimate(column, &sums, count, &diffuse);
            }
        }
        for heard in &mut all {
            heard.settle_levels(take.is_steady);
            heard.settle_phases(&model.scaled().positions_m());
        }
        all
    }

    fn new(model: &Model, directions: Vec<Vec3>) -> Self {
        let modelled = model.spectra(bins().count(), &directions);
        Self {
            durations_s: vec![0.0; directions.len()],
            responses: modelled.clone(),
            beliefs: vec![vec![0.0; directions.len()]; modelled.bins()],
            modelled,
            directions,
        }
    }

    /// One direction, from the `sums` of `count` stretches' covariances.
    fn estimate(&mut self, column: usize, sums: &[Matrix], count: usize, diffuse: &[Diffuse]) {
        let ramp = |value: f64, [low, high]: [f64; 2]| smooth_step((value - low) / (high - low));
        self.durations_s[column] = count as f64 * STRETCH_S;
        for (bin, (sum, diffuse)) in sums.iter().zip(diffuse).enumerate().filter(|_| count > 0) {
            let (source, power, share) = diffuse.strongest(sum);
            let directness = diffuse.directness(share).clamp(0.0, 1.0);
            let direct_power = power * directness / share.max(f64::MIN_POSITIVE) / count as f64;
            for (row, value) in (&diffuse.whitening.inverse * source).iter().enumerate() {
                self.responses.row_mut(bin, row)[column] = narrow(value * direct_power.sqrt());
            }
            self.beliefs[bin][column] =
                ramp(directness, DIRECTNESS_RAMP) * ramp(bins().hz(bin), BASS_RAMP_HZ);
        }
    }

    /// Gives each bin the model's power, which takes out the source's spectrum. Steady noise keeps the differences
    /// between directions. Other sound does not, as they are mostly its own.
    fn settle_levels(&mut self, is_steady: bool) {
        for (bin, beliefs) in self.beliefs.iter().enumerate() {
            let (mut found, modelled) = (self.responses.matrix(bin), self.modelled.matrix(bin));
            let power = |responses: &Matrix, columns: Range<usize>| -> f64 {
                columns.map(|column| beliefs[column] * responses.column(column).norm_squared()).sum()
            };
            let gain = |columns: Range<usize>| {
                (power(&modelled, columns.clone()) / (power(&found, columns) + 1e-300)).sqrt()
            };
            let shared = is_steady.then(|| gain(0..beliefs.len()));
            let gains: Vec<_> =
                (0..beliefs.len()).map(|column| shared.unwrap_or_else(|| gain(column..column + 1))).collect();
            found.column_iter_mut().zip(gains).for_each(|(mut column, gain)| column.scale_mut(gain));
            self.responses.set_matrix(bin, &found);
        }
    }

    /// Turns each bin so that the responses are as short as the model's, and blends in the model.
    fn settle_phases(&mut self, positions_m: &[Vec3]) {
        let step =
            |row: usize, column: usize| plane_wave(bins().hz(1), &positions_m[row], &self.directions[column]);
        let (steps, mut below) =
            (Matrix::from_fn(positions_m.len(), self.directions.len(), step), self.modelled.matrix(0));
        for (bin, beliefs) in self.beliefs.iter().enumerate() {
            let (mut found, modelled) = (self.responses.matrix(bin), self.modelled.matrix(bin));
            let guide = match bins().hz(bin) < MODEL_PHASE_HZ {
                true => modelled.clone(),
                false => below.component_mul(&steps) + modelled.scale(MODEL_PULL),
            };
            for (column, mut found) in found.column_iter_mut().enumerate() {
                let (turn, belief) = (C64::cis(found.dotc(&guide.column(column)).arg()), beliefs[column]);
                found.axpy((1.0 - belief).into(), &modelled.column(column), turn * belief);
            }
            self.responses.set_matrix(bin, &found);
            below = found;
        }
    }

    /// The mean share of these responses' power that `array`'s leave unexplained, at their best complex gain. Only what
    /// is fully believed counts.
    pub fn unexplained(&self, array: &Array, band_hz: &Range<f64>) -> Option<f64> {
        let (offered, mut shares) = (array.spectra(&bins(), &self.directions), Vec::new());
        for bin in bins().below(band_hz.start)..bins().below(band_hz.end) {
            let (found, offered) = (self.responses.matrix(bin), offered.matrix(bin));
            for column in (0..found.ncols()).filter(|&column| self.beliefs[bin][column] > 0.99) {
                let (found, offered) = (found.column(column), offered.column(column));
                shares.push(
                    1.0 - found.dotc(&offered).norm_sqr()
                        / (found.norm_squared() * offered.norm_squared() + 1e-300),
                );
            }
        }
        (!shares.is_empty()).then(|| shares.iter().sum::<f64>() / shares.len() as f64)
    }
}
