//! Wind: turbulence at each microphone's port, which no other microphone hears.

use std::f64::consts::TAU;

use earframe_dsp::math::{Random, gain_from_db, smooth_step};

use super::{Fault, sounds};

/// The noise is flat between these, and falls by 12 dB an octave above.
const BAND_HZ: [f64; 2] = [20.0, 130.0];

/// Each is a time between independent levels, and their standard deviation in decibels. Gusts reach all the
/// microphones at once, and each flutters for itself.
const GUSTS: (f64, f64) = (0.4, 8.0);
const FLUTTER: (f64, f64) = (0.05, 4.0);

/// Gusty wind on an array.
#[derive(Debug, Clone, PartialEq)]
pub struct Wind {
    /// Its mean power at the microphones, against that of the sound.
    pub level_db: f64,
    /// Its amplitude at each microphone, on any scale. With none given, all are alike.
    pub exposures: Vec<f64>,
}

impl Wind {
    /// Adds it to `microphones`, whose sound has the mean power `sound_power`.
    pub(super) fn blow(
        &self,
        microphones: &mut [Vec<f32>],
        sound_power: f64,
        rate_hz: f64,
        seed: u64,
    ) -> Result<(), Fault> {
        let (found, expected, frames) = (self.exposures.len(), microphones.len(), microphones[0].len());
        if found != 0 && found != expected {
            return Err(Fault::Exposures { found, expected });
        }
        // Not the sequence of the hiss or of the room, which have the same seed.
        let mut random = Random::new(seed.rotate_left(32) ^ 1);
        let gusts = envelope(GUSTS, rate_hz, frames, &mut random);
        let [low, high] = BAND_HZ.map(|corner_hz| 1.0 - (-TAU * corner_hz / rate_hz).exp());
        let turbulence = |microphone: usize| {
            let (exposure, mut poles) = (self.exposures.get(microphone).unwrap_or(&1.0), [0.0; 3]);
            let flutter = envelope(FLUTTER, rate_hz, frames, &mut random);
            let sample = |(gust, flutter): (&f32, f32)| {
                poles[0] += high * (f64::from(sounds::hiss(&mut random)) - poles[0]);
                poles[1] += high * (poles[0] - poles[1]);
                poles[2] += low * (poles[1] - poles[2]);
                (exposure * (poles[1] - poles[2])) as f32 * gust * flutter
            };
            gusts.iter().zip(flutter).map(sample).collect::<Vec<_>>()
        };
        let noise: Vec<_> = (0..expected).flat_map(turbulence).collect();
        let power = crate::signals::energy(&noise) / noise.len() as f64;
        let gain = if power > 0.0 { gain_from_db(self.level_db) * (sound_power / power).sqrt() } else { 0.0 };
        microphones
            .iter_mut()
            .flatten()
            .zip(noise)
            .for_each(|(sample, noise)| *sample += gain as f32 * noise);
        Ok(())
    }
}

/// A gain that wanders between log-normal levels.
fn envelope(
    (step_s, deviation_db): (f64, f64),
    rate_hz: f64,
    frames: usize,
    random: &mut Random,
) -> Vec<f32> {
    let step = (step_s * rate_hz) as usize;
    let levels_db: Vec<_> = (0..frames / step + 2).map(|_| deviation_db * random.normal()).collect();
    let gain = |frame: usize| {
        let (from_db, to_db) = (levels_db[frame / step], levels_db[frame / step + 1]);
        gain_from_db(from_db + (to_db - from_db) * smooth_step((frame % step) as f64 / step as f64)) as f32
    };
    (0..frames).map(gain).collect()
}
