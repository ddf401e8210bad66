//! A recording as one dry signal, for placing in a simulated scene.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler, WindowFunction};

use super::Sound;

/// Long enough that the passband reaches 97% of the lower Nyquist frequency.
const CHUNK_FRAMES: usize = 2048;

impl Sound {
    /// The mean of its channels, at `rate_hz`, with no delay.
    ///
    /// # Panics
    /// If `rate_hz` is zero.
    pub fn into_mono(self, rate_hz: u32) -> Vec<f32> {
        let share = 1.0 / self.channels.len() as f32;
        let mut mono = vec![0.0; self.channels.first().map_or(0, Vec::len)];
        for channel in &self.channels {
            mono.iter_mut().zip(channel).for_each(|(sum, sample)| *sum += share * sample);
        }
        if rate_hz == self.rate_hz || mono.is_empty() {
            return mono;
        }
        let (from, to, window) = (self.rate_hz as usize, rate_hz as usize, WindowFunction::BlackmanHarris2);
        let mut resampler = Fft::new_custom(from, to, CHUNK_FRAMES, 1, 1, window, FixedSync::Both)
            .expect("the rates are not zero");
        let input = InterleavedSlice::new(&mono, 1, mono.len()).expect("it is one whole channel");
        resampler.process_all(&input, mono.len(), None).expect("it is one whole channel").take_data()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_keeps_its_level_and_its_timing_at_another_rate() {
        let tone = |rate_hz: u32, gain: f64| -> Vec<f32> {
            let phase = |frame: u32| std::f64::consts::TAU * 200.0 * f64::from(frame) / f64::from(rate_hz);
            (0..rate_hz / 2).map(|frame| (gain * phase(frame).sin()) as f32).collect()
        };
        for (from_hz, to_hz) in [(44_100, 48_000), (96_000, 16_000), (48_000, 48_000)] {
            let sound = Sound {
                rate_hz: from_hz,
                channels: vec![tone(from_hz, 1.5), tone(from_hz, 0.5)],
                warnings: vec![],
            };
            let (found, expected) = (sound.into_mono(to_hz), tone(to_hz, 1.0));
            assert!(found.len().abs_diff(expected.len()) <= 1);
            // Half a frame at 16 kHz, which the resampler's delay is rounded to, is 0.04 of this tone.
            let middle = 1000..expected.len() - 1000;
            assert!(
                middle.into_iter().all(|frame| (found[frame] - expected[frame]).abs() < 0.041),
                "{from_hz} Hz"
            );
        }
    }
}
