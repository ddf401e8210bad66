//! The two terms that judge a clip as a whole: its correlation with the truth, and its spectrum.
//!
//! Each gives its part of the loss, and adds to the slopes of each tile and channel the factors of the truth and of the
//! estimate.

use earframe_dsp::math::simd::{ComplexVector, Vector};
use earframe_dsp::stages::neural::CHANNELS;
use earframe_dsp::stages::neural::bands::{BINS, Bands};

use super::{DB_PER_NEPER, ENOUGH, Sums, sum_of_logarithms, total};
use crate::measures::LEVEL_FLOOR_POWER;

/// A band that is too loud costs this much of one that is too quiet. Where the microphones' noise cannot be told from
/// quiet sound, it is better kept.
const EXCESS_SHARE: f32 = 0.4;

pub(super) struct Totals<'a> {
    /// \[tile]\[channel]
    pub sums: &'a [Sums],
    /// The energy of the true W channel.
    pub w_energy: f32,
}

impl Totals<'_> {
    /// `weight` times (1 − ρ) / (1 + ρ) in decibels, with ρ each channel's correlation. Near ρ = 1 that is the SI-SDR,
    /// negated and less 6 dB. Unlike the error's energy, it does not gain when a channel that is partly wrong is turned down.
    #[inline(always)]
    pub fn correlation<V: Vector>(&self, weight: f32, slopes: &mut [(ComplexVector<V>, V)]) -> f32 {
        let (per_neper, mut value) = (weight * DB_PER_NEPER / CHANNELS as f32, 0.0);
        for channel in 0..CHANNELS {
            let energy = total(self.sums, channel, |sums| &sums.energy) + ENOUGH * self.w_energy;
            let true_energy = total(self.sums, channel, |sums| &sums.true_energy) + ENOUGH * self.w_energy;
            let scale = (energy * true_energy).sqrt().recip();
            let correlation = scale * total(self.sums, channel, |sums| &sums.cross.re);
            value += per_neper * ((1.0 - correlation) / (1.0 + correlation)).ln();
            let by_correlation = -2.0 * per_neper / (1.0 - correlation * correlation);
            for (by_truth, by_estimate) in slopes[channel..].iter_mut().step_by(CHANNELS) {
                by_truth.re = by_truth.re + V::splat(by_correlation * scale);
                *by_estimate = *by_estimate - V::splat(by_correlation * correlation / energy);
            }
        }
        value
    }

    /// `weight` times the mean error of each band's energy, in decibels. The magnitude term leads to each bin's median,
    /// which for reverberation is 1.6 dB under its mean; this one restores the mean.
    #[inline(always)]
    pub fn spectrum<V: Vector>(
        &self,
        bands: Bands,
        weight: f32,
        slopes: &mut [(ComplexVector<V>, V)],
    ) -> f32 {
        let (per_neper, mut nepers) = (weight * DB_PER_NEPER / (CHANNELS * bands.count()) as f32, 0.0);
        for tiles in bands.groups() {
            let floor = V::splat(LEVEL_FLOOR_POWER as f32 * self.w_energy * tiles.len() as f32 / BINS as f32);
            for channel in 0..CHANNELS {
                let (mut energy, mut true_energy) = (floor, floor);
                for tile in tiles.clone() {
                    let sums = &self.sums[tile * CHANNELS + channel];
                    (energy, true_energy) =
                        (energy + V::load(&sums.energy), true_energy + V::load(&sums.true_energy));
                }
                let higher = energy.max(true_energy);
                nepers += sum_of_logarithms(higher / energy)
                    + EXCESS_SHARE * sum_of_logarithms(higher / true_energy);
                let sign = energy.if_greater(true_energy, V::splat(EXCESS_SHARE), V::splat(-1.0));
                for tile in tiles.clone() {
                    let by_estimate = &mut slopes[tile * CHANNELS + channel].1;
                    *by_estimate = *by_estimate + sign * V::splat(2.0 * per_neper) / energy;
                }
            }
        }
        per_neper * nepers
    }
}
