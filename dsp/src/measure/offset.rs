//! Finding DC in a recording.

use crate::math::power_db;

/// DC is strong from −60 dBFS, and from 20 dB below the rest of its channel.
const LEAST_POWER: f64 = 1e-6;
const LEAST_SHARE: f64 = 0.01;

/// One cycle of 10 Hz. In less time, DC cannot be told from bass.
const SHORTEST_S: f64 = 0.1;
/// Over T seconds, the squared mean of a 10 Hz tone is at most its power times this / T².
const BASS_SHARE_S2: f64 = 2e-3;

/// Samples are summed in this many independent lanes, which the compiler can vectorise.
const LANES: usize = 16;

/// The DC offset of one channel.
#[derive(Debug, Clone, Copy, Default)]
pub struct OffsetMeter {
    frames: f64,
    sum: f64,
    squares: f64,
}

impl OffsetMeter {
    /// Takes in more of the channel, a few thousand samples at a time. A block with a damaged sample is passed over.
    pub fn add(&mut self, samples: &[f32]) {
        let (mut sums, mut squares) = ([0.0f32; LANES], [0.0f32; LANES]);
        let (whole, rest) = samples.as_chunks::<LANES>();
        let mut add = |lanes: &[f32]| {
            for ((sum, square), sample) in sums.iter_mut().zip(&mut squares).zip(lanes) {
                (*sum, *square) = (*sum + sample, *square + sample * sample);
            }
        };
        whole.iter().for_each(|lanes| add(lanes));
        add(rest);
        let [sum, squares] = [sums, squares].map(|lanes| lanes.iter().copied().map(f64::from).sum::<f64>());
        if squares.is_finite() {
            *self = Self {
                frames: self.frames + samples.len() as f64,
                sum: self.sum + sum,
                squares: self.squares + squares,
            };
        }
    }

    /// The offset in dBFS, if it is strong, and more than bass could pass for in so short a time.
    pub fn strong_db(&self, rate_hz: f64) -> Option<f64> {
        let (power, time_s) = ((self.sum / self.frames).powi(2), self.frames / rate_hz);
        let masking = LEAST_SHARE.max(BASS_SHARE_S2 / time_s.powi(2)) * (self.squares / self.frames - power);
        (time_s >= SHORTEST_S && power > LEAST_POWER.max(masking)).then(|| power_db(power))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn measured_db(offset: f32, tone_hz: f32, frames: usize) -> Option<f64> {
        let tone = |frame| offset + 0.1 * (std::f32::consts::TAU * tone_hz * frame as f32 / 48e3).sin();
        let mut meter = OffsetMeter::default();
        (0..frames).map(tone).collect::<Vec<_>>().chunks(1001).for_each(|block| meter.add(block));
        meter.add(&[f32::NAN]);
        meter.strong_db(48e3)
    }

    #[test]
    fn an_offset_is_measured_and_bass_is_not_taken_for_one() {
        assert!((measured_db(-0.01, 1000.0, 48_000).unwrap() + 40.0).abs() < 0.01);
        assert_eq!(measured_db(0.005, 1000.0, 48_000), None);
        for frames in [0, 1200, 6000, 13_200] {
            assert_eq!(measured_db(0.0, 20.0, frames), None, "{frames}");
        }
    }
}
