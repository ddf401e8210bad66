//! The paper's four measures (its section 4.3), on first-order AmbiX signals at 48 kHz.

use earframe_dsp::math::{C32, C64, grid, harmonics, power_db};
use earframe_dsp::spatial::{Framing, Stft};
use earframe_dsp::stages::neural::CHANNELS;
use earframe_dsp::stages::neural::bands::WINDOW_FRAMES;

/// Added to both powers in Eq. 6, as a share of the true W channel's mean: −60 dB. Without it, bands in
/// which the sources are silent would decide the result.
pub const FLOOR_POWER: f64 = 1e-6;
const MAP_DIRECTIONS: usize = 1296;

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
}

/// Calls `each` with every STFT frame of the signals, \[channel]\[bin].
pub fn for_each_frame(signals: &[Vec<f32>], mut each: impl FnMut(&[C32])) {
    let mut stft = Stft::new(signals.len(), 0, Framing::half_overlap(WINDOW_FRAMES));
    stft.process(&signals.concat(), &mut [], |spectra, _| each(spectra));
}

fn dot(first: &[f32], second: &[f32]) -> f64 {
    first.iter().zip(second).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
}

impl Measures {
    pub fn of(estimate: &[Vec<f32>], truth: &[Vec<f32>]) -> Self {
        let (coherence, magnitude_error_db) = spectral(estimate, truth);
        let si_sdr_db = |(estimate, truth): (&Vec<f32>, &Vec<f32>)| {
            let wanted = dot(estimate, truth).powi(2) / dot(truth, truth);
            power_db(wanted / (dot(estimate, estimate) - wanted).max(1e-12 * wanted))
        };
        let (map, true_map) = (power_map(estimate), power_map(truth));
        let map_error: f64 =
            map.iter().zip(&true_map).map(|(found, expected)| (found - expected).abs()).sum();
        Self {
            coherence,
            magnitude_error_db,
            si_sdr_db: estimate.iter().zip(truth).map(si_sdr_db).sum::<f64>() / CHANNELS as f64,
            spme_db: 2.0 * power_db(map_error / true_map.iter().sum::<f64>()),
        }
    }

    pub fn mean(all: &[Self]) -> Self {
        let mean = |part: fn(&Self) -> f64| all.iter().map(part).sum::<f64>() / all.len() as f64;
        Self {
            coherence: mean(|measures| measures.coherence),
            magnitude_error_db: mean(|measures| measures.magnitude_error_db),
            si_sdr_db: mean(|measures| measures.si_sdr_db),
            spme_db: mean(|measures| measures.spme_db),
        }
    }
}

/// The coherence and the magnitude error.
fn spectral(estimate: &[Vec<f32>], truth: &[Vec<f32>]) -> (f64, f64) {
    let bins = WINDOW_FRAMES / 2 + 1;
    // By Parseval, with a window whose squares sum to half its length.
    let floor = FLOOR_POWER * dot(&truth[0], &truth[0]) / truth[0].len() as f64 * (WINDOW_FRAMES / 2) as f64;
    let mut sums = vec![(C64::ZERO, 0.0, 0.0); CHANNELS * bins];
    let (mut errors_db, mut count) = (0.0, 0);
    for_each_frame(&[estimate, truth].concat(), |spectra| {
        let (estimate, truth) = spectra.split_at(sums.len());
        for ((sums, estimate), truth) in sums.iter_mut().zip(estimate).zip(truth) {
            let [estimate, truth] = [estimate, truth].map(|x| C64::new(x.re.into(), x.im.into()));
            *sums =
                (sums.0 + truth.conj() * estimate, sums.1 + estimate.norm_sqr(), sums.2 + truth.norm_sqr());
            errors_db += power_db((estimate.norm_sqr() + floor) / (truth.norm_sqr() + floor)).abs();
        }
        count += sums.len();
    });
    let weighted = |(index, &(cross, energy, true_energy)): (usize, &(C64, f64, f64))| {
        let coherence = cross.norm_sqr() / (energy * true_energy).max(f64::MIN_POSITIVE);
        channel_weight(index / bins) * coherence_weight(index % bins) * coherence
    };
    let total_weight: f64 = (0..bins).map(coherence_weight).sum();
    (sums.iter().enumerate().map(weighted).sum::<f64>() / total_weight, errors_db / count as f64)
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
        Measures::of(&truth.iter().zip(noises(2)).map(mix).collect::<Vec<_>>(), &truth)
    }

    #[test]
    fn a_wrong_gain_shows_in_magnitude_and_map_alone() {
        let halved = blend(0.5, 0.0);
        assert!((halved.coherence - 1.0).abs() < 1e-6 && halved.si_sdr_db > 100.0);
        assert!((halved.magnitude_error_db - 6.02).abs() < 0.01 && (halved.spme_db + 6.02).abs() < 0.01);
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
