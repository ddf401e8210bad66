//! How far a rendering of a scene is from the true ear signals, moment by moment.
//!
//! A signal-dependent stage has no response to measure. So both pairs of signals are cut into stretches of
//! about 50 ms and into the ear's bands, and their cues are compared wherever the truth is audible.

use std::ops::RangeInclusive;

use earframe_dsp::acoustics::{Bins, Spectra, hearing, widen};
use earframe_dsp::math::{C32, C64, power_db};
use earframe_dsp::measure::errors::{itd_us, mean};
use earframe_dsp::spatial::{Framing, Stft};

/// Frames to a stretch.
const STRETCH: usize = 10;

/// A stretch of a band counts if it is within 30 dB of the band's loudest.
const AUDIBLE: f64 = 1e-3;

/// Mean absolute errors.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RunningErrors {
    /// Of the level difference between the ears, in 14 bands from 1.5 to 10 kHz.
    pub ild_db: f64,
    /// Of the time difference between the ears, below 1.5 kHz.
    pub itd_us: f64,
    /// Of each ear's level, in 24 bands from 200 Hz to 10 kHz.
    pub magnitude_db: f64,
    /// Of the magnitude of the coherence between the ears, in the same bands.
    pub coherence: f64,
}

impl RunningErrors {
    /// Compares the left and right channel of `ears` with those of `truth`, which are aligned with them.
    pub fn of(ears: &[Vec<f32>], truth: &[Vec<f32>], rate_hz: f64) -> Self {
        let bins = Bins::for_rate(rate_hz);
        let [found, truth] = [ears, truth].map(|ears| stretches(ears, &bins));
        let compare = |span_hz: RangeInclusive<f64>, count: usize, error: fn(Cues, Cues) -> f64| {
            let span_hz = *span_hz.start()..=span_hz.end().min(rate_hz / 2.0);
            mean(hearing::gammatone(&bins, span_hz, count).iter().flat_map(|band| {
                let [found, truth] = [&found, &truth].map(|stretches| Cues::in_band(stretches, band));
                audible(&truth).map(|at| error(found[at], truth[at]).abs()).collect::<Vec<_>>()
            }))
        };
        let low: Vec<f64> = (0..bins.below(1500.0)).map(|_| 1.0).collect();
        let [found_us, true_us] = [&found, &truth].map(|stretches| {
            let pair = |bin: usize, ear, at: usize| if ear == 0 { stretches[at][bin].1 } else { C32::ONE };
            itd_us(&Spectra::from_fn(low.len(), 2, stretches.len(), pair), &bins)
        });
        Self {
            ild_db: compare(1500.0..=10_000.0, 14, |a, b| a.ild_db() - b.ild_db()),
            itd_us: mean(audible(&Cues::in_band(&truth, &low)).map(|at| (found_us[at] - true_us[at]).abs())),
            magnitude_db: compare(200.0..=10_000.0, 24, |a, b| {
                mean([0, 1].map(|ear| (power_db(a.powers[ear]) - power_db(b.powers[ear])).abs()))
            }),
            coherence: compare(200.0..=10_000.0, 24, |a, b| a.coherence() - b.coherence()),
        }
    }

    /// The mean of each error over several scenes.
    pub fn mean(all: &[Self]) -> Self {
        Self {
            ild_db: mean(all.iter().map(|errors| errors.ild_db)),
            itd_us: mean(all.iter().map(|errors| errors.itd_us)),
            magnitude_db: mean(all.iter().map(|errors| errors.magnitude_db)),
            coherence: mean(all.iter().map(|errors| errors.coherence)),
        }
    }
}

/// For each bin, the two ears' powers and their cross-spectrum.
type Stretch = Vec<([f32; 2], C32)>;

fn stretches(ears: &[Vec<f32>], bins: &Bins) -> Vec<Stretch> {
    let (mut stretches, mut frames) = (Vec::<Stretch>::new(), 0);
    Stft::new(2, 0, Framing::half_overlap(bins.fft_frames())).process(
        &ears[..2].concat(),
        &mut [],
        |spectra, _| {
            stretches.resize(frames / STRETCH + 1, vec![Default::default(); bins.count()]);
            let (left, right) = spectra.split_at(bins.count());
            for ((powers, cross), (left, right)) in
                stretches[frames / STRETCH].iter_mut().zip(left.iter().zip(right))
            {
                *powers = [powers[0] + left.norm_sqr(), powers[1] + right.norm_sqr()];
                *cross += left * right.conj();
            }
            frames += 1;
        },
    );
    stretches.truncate(frames / STRETCH);
    stretches
}

/// One stretch of one band.
#[derive(Clone, Copy)]
struct Cues {
    powers: [f64; 2],
    cross: C64,
}

impl Cues {
    fn in_band(stretches: &[Stretch], band: &[f64]) -> Vec<Self> {
        let cues = |stretch: &Stretch| Self {
            powers: [0, 1]
                .map(|ear| stretch.iter().zip(band).map(|(bin, gain)| f64::from(bin.0[ear]) * gain).sum()),
            cross: stretch.iter().zip(band).map(|(bin, gain)| widen(bin.1) * gain).sum(),
        };
        stretches.iter().map(cues).collect()
    }

    fn ild_db(self) -> f64 {
        power_db(self.powers[0]) - power_db(self.powers[1])
    }

    fn coherence(self) -> f64 {
        self.cross.norm() / (self.powers[0] * self.powers[1]).sqrt().max(f64::MIN_POSITIVE)
    }
}

fn audible(cues: &[Cues]) -> impl Iterator<Item = usize> {
    let power = |at: usize| cues[at].powers[0] + cues[at].powers[1];
    let loudest = (0..cues.len()).map(power).fold(0.0, f64::max);
    (0..cues.len()).filter(move |&at| power(at) > AUDIBLE * loudest)
}

#[cfg(test)]
mod tests {
    use super::*;
    use earframe_dsp::math::Random;

    #[test]
    fn a_known_gain_delay_and_loss_of_coherence_are_measured() {
        let mut random = Random::new(5);
        let noise = random.noise(24_012, 0.1);
        let truth = [noise[12..].to_vec(), noise[12..].to_vec()];
        let softer =
            RunningErrors::of(&[truth[0].clone(), truth[1].iter().map(|x| x / 2.0).collect()], &truth, 48e3);
        assert!(
            (softer.ild_db - 6.02).abs() < 0.01 && (softer.magnitude_db - 3.01).abs() < 0.01,
            "{softer:?}"
        );
        assert!(softer.itd_us == 0.0 && softer.coherence < 1e-5, "{softer:?}");

        let later = RunningErrors::of(&[truth[0].clone(), noise[..24_000].to_vec()], &truth, 48e3);
        assert!((later.itd_us - 250.0).abs() < 5.0 && later.ild_db < 0.1, "{later:?}");

        let unrelated = RunningErrors::of(&[truth[0].clone(), random.noise(24_000, 0.1)], &truth, 48e3);
        assert!(unrelated.coherence > 0.75, "{unrelated:?}");
    }
}
