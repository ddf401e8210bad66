//! The paper's four measures (its section 4.3) and the spectrum by octave, on first-order AmbiX signals at 48 kHz.

use std::f64::consts::SQRT_2;

use earframe_dsp::acoustics::widen;
use earframe_dsp::math::{C32, C64, grid, harmonics, power_db};
use earframe_dsp::measure::errors::mean;
use earframe_dsp::spatial::{Framing, Stft};
use earframe_dsp::stages::neural::CHANNELS;
use earframe_dsp::stages::neural::bands::{RATE_HZ, WINDOW_FRAMES};
use earframe_lab::chart::number;

/// Added to both powers in Eq. 6, as a share of the true W channel's mean: −60 dB. Without it, bands in
/// which the sources are silent would decide the result.
pub const FLOOR_POWER: f64 = 1e-6;
/// The same for a band's level over a whole scene: −70 dB, for the top octave of speech is often under the other.
pub const LEVEL_FLOOR_POWER: f64 = 1e-7;
/// The centres of the octaves.
pub const OCTAVES_HZ: [f64; 9] = [62.5, 125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0, 16_000.0];
const MAP_DIRECTIONS: usize = 1296;
const BINS: usize = WINDOW_FRAMES / 2 + 1;

/// β(f) of Eq. 5, before it is scaled to a mean of 1: every octave counts the same.
pub fn coherence_weight(bin: usize) -> f64 {
    if bin == 0 { 0.0 } else { 1.0 / bin as f64 }
}

/// Each order counts the same, and the four sum to 1.
pub fn channel_weight(acn: usize) -> f64 {
    0.5 / (2 * acn.isqrt() + 1) as f64
}

/// How close an estimate is to the truth.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Measures {
    /// Eq. 4, weighted as in Eq. 5. 1 is perfect.
    pub coherence: f64,
    /// Eq. 6.
    pub magnitude_error_db: f64,
    /// Le Roux et al.'s, averaged over the channels.
    pub si_sdr_db: f64,
    /// Eq. 7, relative to the mean of the true map.
    pub spme_db: f64,
    pub octaves: [Octave; OCTAVES_HZ.len()],
}

/// How close the spectrum is in one octave, averaged over the channels.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Octave {
    /// Eq. 6, over its bins.
    pub magnitude_error_db: f64,
    /// The size of the error in each channel's level over the whole scene.
    pub level_error_db: f64,
    /// That error with its sign: below zero is too quiet.
    pub level_db: f64,
}

/// Calls `each` with every STFT frame of the signals, \[channel]\[bin].
pub fn for_each_frame(signals: &[Vec<f32>], mut each: impl FnMut(&[C32])) {
    let mut stft = Stft::new(signals.len(), 0, Framing::half_overlap(WINDOW_FRAMES));
    stft.process(&signals.concat(), &mut [], |spectra, _| each(spectra));
}

fn dot(first: &[f32], second: &[f32]) -> f64 {
    first.iter().zip(second).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
}

/// The titles of [`Measures::cells`].
pub const HEADING: &str = "Coherence ↑ | Magnitude error, dB ↓ | SI-SDR, dB ↑ | SPME, dB ↓";

impl Measures {
    /// The paper's four, for a table.
    pub fn cells(&self) -> [String; 4] {
        [(self.coherence, 3), (self.magnitude_error_db, 2), (self.si_sdr_db, 1), (self.spme_db, 1)]
            .map(|(value, decimals)| number(value, decimals))
    }

    /// In a scene that `is_horizontal` the true Z channel is silent, and the estimate's counts in the map alone.
    pub fn of(estimate: &[Vec<f32>], truth: &[Vec<f32>], is_horizontal: bool) -> Self {
        let channels: &[usize] = if is_horizontal { &[0, 1, 3] } else { &[0, 1, 2, 3] };
        let spectra = BinSums::of(estimate, truth, channels);
        let si_sdr_db = |&channel: &usize| {
            let (estimate, truth) = (&estimate[channel], &truth[channel]);
            let wanted = dot(estimate, truth).powi(2) / dot(truth, truth);
            power_db(wanted / (dot(estimate, estimate) - wanted).max(1e-12 * wanted))
        };
        let (map, true_map) = (power_map(estimate), power_map(truth));
        let map_error: f64 =
            map.iter().zip(&true_map).map(|(found, expected)| (found - expected).abs()).sum();
        Self {
            coherence: coherence(&spectra, channels),
            magnitude_error_db: mean(spectra.iter().flatten().map(|sums| sums.magnitude_error_db)),
            si_sdr_db: mean(channels.iter().map(si_sdr_db)),
            spme_db: 2.0 * power_db(map_error / true_map.iter().sum::<f64>()),
            octaves: OCTAVES_HZ.map(|centre_hz| Octave::of(&spectra, centre_hz)),
        }
    }

    pub fn mean(all: &[Self]) -> Self {
        let over = |part: &dyn Fn(&Self) -> f64| mean(all.iter().map(part));
        Self {
            coherence: over(&|measures| measures.coherence),
            magnitude_error_db: over(&|measures| measures.magnitude_error_db),
            si_sdr_db: over(&|measures| measures.si_sdr_db),
            spme_db: over(&|measures| measures.spme_db),
            octaves: std::array::from_fn(|index| Octave {
                magnitude_error_db: over(&|measures| measures.octaves[index].magnitude_error_db),
                level_error_db: over(&|measures| measures.octaves[index].level_error_db),
                level_db: over(&|measures| measures.octaves[index].level_db),
            }),
        }
    }
}

/// One bin of one channel, over all frames.
#[derive(Clone, Copy, Default)]
struct BinSums {
    cross: C64,
    energy: f64,
    true_energy: f64,
    /// The mean, not the sum.
    magnitude_error_db: f64,
}

impl BinSums {
    /// As \[channel]\[bin].
    fn of(estimate: &[Vec<f32>], truth: &[Vec<f32>], channels: &[usize]) -> Vec<[Self; BINS]> {
        // By Parseval, with a window whose squares sum to half its length.
        let floor =
            FLOOR_POWER * dot(&truth[0], &truth[0]) / truth[0].len() as f64 * (WINDOW_FRAMES / 2) as f64;
        let (mut sums, mut frames) = (vec![[Self::default(); BINS]; channels.len()], 0.0);
        let chosen =
            |signals: &[Vec<f32>]| channels.iter().map(|&acn| signals[acn].clone()).collect::<Vec<_>>();
        for_each_frame(&[chosen(estimate), chosen(truth)].concat(), |spectra| {
            let (estimate, truth) = spectra.split_at(spectra.len() / 2);
            for ((sums, &estimate), &truth) in sums.iter_mut().flatten().zip(estimate).zip(truth) {
                let [estimate, truth] = [estimate, truth].map(widen);
                sums.cross += truth.conj() * estimate;
                sums.energy += estimate.norm_sqr();
                sums.true_energy += truth.norm_sqr();
                sums.magnitude_error_db +=
                    power_db((estimate.norm_sqr() + floor) / (truth.norm_sqr() + floor)).abs();
            }
            frames += 1.0;
        });
        sums.iter_mut().flatten().for_each(|sums| sums.magnitude_error_db /= frames);
        sums
    }
}

fn coherence(spectra: &[[BinSums; BINS]], channels: &[usize]) -> f64 {
    let (mut sum, mut weights) = (0.0, 0.0);
    for (bins, &acn) in spectra.iter().zip(channels) {
        for (bin, sums) in bins.iter().enumerate() {
            let weight = channel_weight(acn) * coherence_weight(bin);
            sum += weight * sums.cross.norm_sqr() / (sums.energy * sums.true_energy).max(f64::MIN_POSITIVE);
            weights += weight;
        }
    }
    sum / weights
}

impl Octave {
    fn of(spectra: &[[BinSums; BINS]], centre_hz: f64) -> Self {
        let bin = |edge_hz: f64| (edge_hz / RATE_HZ * WINDOW_FRAMES as f64).ceil() as usize;
        let span = bin(centre_hz / SQRT_2)..bin(centre_hz * SQRT_2);
        let floor = LEVEL_FLOOR_POWER * mean(spectra[0].iter().map(|sums| sums.true_energy));
        let over = |part: fn(&BinSums) -> f64| {
            let span = span.clone();
            spectra.iter().map(move |bins| mean(bins[span.clone()].iter().map(part)))
        };
        let energies = || over(|sums| sums.energy).zip(over(|sums| sums.true_energy));
        let levels_db =
            || energies().map(|(energy, true_energy)| power_db((energy + floor) / (true_energy + floor)));
        Self {
            magnitude_error_db: mean(over(|sums| sums.magnitude_error_db)),
            level_error_db: mean(levels_db().map(f64::abs)),
            level_db: mean(levels_db()),
        }
    }
}

/// Γ of Eq. 8, with orthonormal harmonics.
fn power_map(signals: &[Vec<f32>]) -> Vec<f64> {
    let products: Vec<_> = signals.iter().flat_map(|a| signals.iter().map(|b| dot(a, b))).collect();
    let amplitude = |direction| {
        let gains = harmonics::n3d(1, &direction);
        let gain = |acn: usize| gains[acn] * harmonics::n3d_from_sn3d(acn);
        let terms = products
            .iter()
            .enumerate()
            .map(|(pair, product)| gain(pair / CHANNELS) * gain(pair % CHANNELS) * product);
        terms.sum::<f64>().max(0.0).sqrt()
    };
    grid::fibonacci(MAP_DIRECTIONS).into_iter().map(amplitude).collect()
}

#[cfg(test)]
mod tests {
    use earframe_dsp::math::Random;

    use super::*;

    fn noises(seed: u64) -> Vec<Vec<f32>> {
        (0..4).map(|channel| Random::new(4 * seed + channel).noise(96_000, 1.0)).collect()
    }

    fn blend(first: f32, second: f32) -> Measures {
        let mix =
            |(a, b): (&Vec<f32>, Vec<f32>)| a.iter().zip(b).map(|(a, b)| first * a + second * b).collect();
        let truth = noises(1);
        Measures::of(&truth.iter().zip(noises(2)).map(mix).collect::<Vec<_>>(), &truth, false)
    }

    #[test]
    fn a_wrong_gain_shows_in_magnitude_and_map_alone() {
        let halved = blend(0.5, 0.0);
        assert!((halved.coherence - 1.0).abs() < 1e-6 && halved.si_sdr_db > 100.0);
        assert!((halved.magnitude_error_db - 6.02).abs() < 0.01 && (halved.spme_db + 6.02).abs() < 0.01);
    }

    #[test]
    fn a_dull_treble_shows_in_its_own_octaves() {
        // The mean of two samples has the gain cos(πf / rate): 1.45 dB down over the 8 kHz octave, and 6.4 over the next.
        let (truth, dull) = (noises(1), |signal: &Vec<f32>| {
            signal.iter().zip(signal.iter().cycle().skip(1)).map(|(a, b)| 0.5 * (a + b)).collect()
        });
        let octaves = Measures::of(&truth.iter().map(dull).collect::<Vec<_>>(), &truth, false).octaves;
        for (octave, expected_db) in [(4, 0.0), (7, -1.45), (8, -6.4)] {
            let Octave { level_db, level_error_db, .. } = octaves[octave];
            assert!((level_db - expected_db).abs() < 0.15, "{level_db} dB in octave {octave}");
            assert!((level_error_db + level_db).abs() < 0.01);
        }
        assert!(octaves[4].magnitude_error_db < 0.2 && octaves[8].magnitude_error_db > 6.0);
    }

    #[test]
    fn in_a_level_scene_a_false_height_shows_in_the_map_alone() {
        let (estimate, mut truth) = (noises(1), noises(1));
        truth[2].fill(0.0);
        let found = Measures::of(&estimate, &truth, true);
        assert!((found.coherence - 1.0).abs() < 1e-6 && found.si_sdr_db > 100.0);
        assert!(found.magnitude_error_db < 1e-3 && found.spme_db > -20.0);
    }

    #[test]
    fn added_noise_gives_the_textbook_figures() {
        let noisy = blend(1.0, 0.5);
        assert!((noisy.coherence - 0.8).abs() < 0.01 && (noisy.si_sdr_db - 6.02).abs() < 0.1);
        // The log ratio of two Rayleigh magnitudes is logistic, with a mean size of 2 ln 2 nepers of power.
        let unrelated = blend(0.0, 1.0);
        assert!(unrelated.coherence < 0.01 && (unrelated.magnitude_error_db - 6.02).abs() < 0.05);
    }
}
