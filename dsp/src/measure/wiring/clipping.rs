//! Finding silence and clipping in one channel.

/// A clipped peak is this many equal samples in a row, at nearly the highest level so far.
const FLAT_FRAMES: usize = 3;
const NEAR_PEAK: f32 = 0.99;

/// The wave must run into it by at least this share of that level in one sample. The rounded top of a low tone is flat
/// too, but is reached gently.
const LEAST_STEP: f32 = 0.005;

/// Below −40 dBFS, flat peaks come from having few bits.
const LEAST_PEAK: f32 = 0.01;

/// Fewer clipped peaks than this are not heard.
const LEAST_CLIPS: usize = 3;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct ClipMeter {
    peak: f32,
    /// How many peaks were flat at that level.
    clips: usize,
}

impl ClipMeter {
    pub fn add(&mut self, samples: &[f32]) {
        // The bits of a float's magnitude sort as it does, and the compiler can vectorise their maximum.
        let finite_bits = |sample: &f32| if sample.is_finite() { sample.abs().to_bits() } else { 0 };
        let peak = f32::from_bits(samples.iter().map(finite_bits).max().unwrap_or(0));
        if NEAR_PEAK * peak > self.peak {
            self.clips = 0;
        }
        self.peak = self.peak.max(peak);
        if peak >= (NEAR_PEAK * self.peak).max(LEAST_PEAK) {
            let is_clip = |run: &&[f32]| {
                run[1].abs() >= NEAR_PEAK * self.peak
                    && run[2..].iter().all(|&sample| sample == run[1])
                    && (run[1] - run[0]).abs() > LEAST_STEP * self.peak
            };
            // Few blocks have even two equal samples in a row, and the compiler can vectorise the search for those.
            if samples.iter().zip(&samples[1..]).fold(false, |found, (a, b)| found | (a == b)) {
                self.clips += samples.windows(1 + FLAT_FRAMES).filter(is_clip).count();
            }
        }
    }

    pub fn is_silent(&self) -> bool {
        self.peak == 0.0
    }

    pub fn has_clipped(&self) -> bool {
        self.clips >= LEAST_CLIPS
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of a tone that is rounded to 16 bits, and then turned down.
    fn has_clipped(frequency_hz: f32, peak: f32) -> bool {
        let tone = |frame| peak * (std::f32::consts::TAU * frequency_hz * frame as f32 / 48e3).sin();
        let stored = |frame| 0.3 * (tone(frame).clamp(-1.0, 1.0) * 32767.0).round() / 32768.0;
        let mut meter = ClipMeter::default();
        (0..48_000).map(stored).collect::<Vec<_>>().chunks(1000).for_each(|block| meter.add(block));
        meter.has_clipped()
    }

    #[test]
    fn a_flat_peak_is_found_at_any_level_and_a_round_one_is_not() {
        assert!(has_clipped(440.0, 1.05) && has_clipped(100.0, 1.5));
        assert!(!has_clipped(440.0, 1.0) && !has_clipped(20.0, 0.1) && !has_clipped(50.0, 1.0));
    }
}
