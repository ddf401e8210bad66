//! The noise that the loudspeaker plays.

use std::f64::consts::TAU;

use crate::math::{Random, smooth_step};

/// The noise is white up to this frequency and falls by 6 dB an octave above, which spares the ears and the tweeter.
const CORNER_HZ: f64 = 500.0;
/// The gain at which that fall levels off, so that the treble stays above a room's noise.
const TREBLE_GAIN: f64 = 0.15;

/// −20 dBFS.
const RMS: f64 = 0.1;

/// It starts slowly, so that there is time to turn it down.
const FADE_S: f64 = 1.0;

/// Steady noise of this duration. Any other steady, broad noise serves as well.
pub fn signal(rate_hz: f64, duration_s: f64) -> Vec<f32> {
    let (mut random, mut bass, rate) = (Random::new(1), 0.0, 1.0 - (-TAU * CORNER_HZ / rate_hz).exp());
    let shaped = |white: f32| {
        bass += (f64::from(white) - bass) * rate;
        bass + TREBLE_GAIN * f64::from(white)
    };
    let noise: Vec<_> = random.noise((duration_s * rate_hz) as usize, 1.0).into_iter().map(shaped).collect();
    let gain = RMS / (noise.iter().map(|x| x * x).sum::<f64>() / noise.len() as f64).sqrt();
    let fade = |frame: usize| smooth_step(frame.min(noise.len() - 1 - frame) as f64 / (FADE_S * rate_hz));
    noise.iter().enumerate().map(|(frame, sample)| (gain * fade(frame) * sample) as f32).collect()
}
