//! A safety limiter for the listener's ears. It does nothing at all to any level that a mix could have.

use super::Chunk;

/// A sample above this, +12 dBFS, is taken for an accident.
const THRESHOLD: f32 = 4.0;
/// The output is then held under this, −12 dBFS, from that very sample.
const CEILING: f32 = 0.25;
/// How long after the last such sample it stays there, and how long the way back takes.
const HOLD_S: f32 = 0.5;
const RELEASE_S: f32 = 1.0;

/// Its attack is instant, and its channels are linked, so that directions are kept.
pub struct Limiter {
    gain: f32,
    hold_frames: u32,
}

impl Default for Limiter {
    fn default() -> Self {
        Self { gain: 1.0, hold_frames: 0 }
    }
}

impl Limiter {
    /// Whether a chunk that peaks at `peak` needs [`Self::process`].
    pub fn has_work(&self, peak: f32) -> bool {
        self.gain < 1.0 || peak > THRESHOLD
    }

    pub fn process(&mut self, chunk: &mut Chunk, rate_hz: f32) {
        for frame in 0..chunk.first().map_or(0, |samples| samples.len()) {
            let peak = chunk.iter().fold(0.0, |peak: f32, samples| peak.max(samples[frame].abs()));
            self.hold_frames =
                if peak > THRESHOLD { (HOLD_S * rate_hz) as u32 } else { self.hold_frames.saturating_sub(1) };
            self.gain = match self.hold_frames {
                0 => (self.gain + 1.0 / (RELEASE_S * rate_hz)).min(1.0),
                _ => self.gain.min(CEILING / peak),
            };
            chunk.iter_mut().for_each(|samples| samples[frame] *= self.gain);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loud_music_passes_and_an_accident_is_held_down_from_its_first_sample() {
        let mut left = vec![3.9; 2000];
        left[100..110].fill(1e30);
        let mut right = vec![1.0; 2000];
        Limiter::default().process(&mut [&mut left, &mut right], 1000.0);
        assert!(left[..100].iter().all(|&sample| sample == 3.9));
        assert!(left[100..600].iter().all(|&sample| sample <= CEILING * 1.0001));
        assert!(left[1700..].iter().all(|&sample| sample == 3.9));
        assert!((left[1000] / right[1000] - 3.9).abs() < 1e-5);
    }
}
