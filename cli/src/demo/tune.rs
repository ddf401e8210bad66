//! The demo's music, synthesised. Sharp attacks and a bright shaker give the ear something to locate.

use std::f64::consts::TAU;

use earframe_dsp::math::{Random, smooth_step};

/// One quaver, at 100 beats a minute.
const QUAVER_S: f64 = 0.3;
/// Each bar's bass note and its eight quavers, as MIDI notes: C, G, A minor, F, G. Zero is a rest.
const BARS: [(u8, [u8; 8]); 5] = [
    (48, [72, 76, 79, 76, 84, 0, 79, 76]),
    (43, [71, 74, 79, 74, 83, 0, 81, 79]),
    (45, [69, 72, 76, 72, 81, 0, 76, 72]),
    (41, [69, 72, 77, 72, 81, 79, 77, 76]),
    (43, [74, 0, 79, 74, 77, 76, 74, 71]),
];
const LAST_CHORD: (u8, [u8; 4]) = (48, [60, 67, 76, 84]);
/// The silence before the first note.
const LEAD_S: f64 = 0.1;

pub const LAST_CHORD_S: f64 = LEAD_S + (8 * BARS.len()) as f64 * QUAVER_S;
pub const DURATION_S: f64 = LAST_CHORD_S + 2.9;

/// A plucked string, whose higher harmonics are softer and die sooner.
struct Timbre {
    harmonics: u8,
    /// The fundamental's time constant.
    decay_s: f64,
}

const HARP: Timbre = Timbre { harmonics: 12, decay_s: 0.4 };
const BASS: Timbre = Timbre { harmonics: 4, decay_s: 0.7 };

struct Track {
    rate_hz: f64,
    samples: Vec<f32>,
}

impl Track {
    fn new(rate_hz: f64) -> Self {
        Self { rate_hz, samples: vec![0.0; (DURATION_S * rate_hz) as usize] }
    }

    /// Adds `sound`, a function of the time since `start_s`, and fades it over the last third of `length_s`.
    fn add(&mut self, start_s: f64, length_s: f64, mut sound: impl FnMut(f64) -> f64) {
        let samples = self.samples.iter_mut().skip((start_s * self.rate_hz) as usize);
        for (frame, sample) in samples.take((length_s * self.rate_hz) as usize).enumerate() {
            let time_s = frame as f64 / self.rate_hz;
            *sample += (sound(time_s) * smooth_step(3.0 * (1.0 - time_s / length_s))) as f32;
        }
    }

    fn pluck(&mut self, start_s: f64, note: u8, gain: f64, timbre: &Timbre) {
        let pitch_hz = 440.0 * ((f64::from(note) - 69.0) / 12.0).exp2();
        for ratio in (1..=timbre.harmonics).map(f64::from) {
            let (amplitude, decay_s) =
                (ratio.recip() * (-0.08 * ratio).exp(), timbre.decay_s * ratio.powf(-0.6));
            // An attack of one period has no click at any pitch.
            self.add(start_s, (6.0 * decay_s).min(2.5), |time_s| {
                let envelope = smooth_step(time_s * pitch_hz) * (-time_s / decay_s).exp();
                gain * amplitude * envelope * (TAU * ratio * pitch_hz * time_s).sin()
            });
        }
    }

    fn shake(&mut self, start_s: f64, gain: f64, random: &mut Random) {
        let (mut last, mut smooth) = (0.0, 0.0);
        self.add(start_s, 0.15, |time_s| {
            // A difference and then a running mean leave a broad band around 6 kHz.
            let noise = random.normal();
            smooth += 0.5 * (noise - std::mem::replace(&mut last, noise) - smooth);
            gain * smooth * smooth_step(time_s / 0.012) * (-time_s / 0.03).exp()
        });
    }
}

pub fn melody(rate_hz: f64) -> Vec<f32> {
    let (mut track, mut random) = (Track::new(rate_hz), Random::new(1));
    for (quaver, &note) in BARS.iter().flat_map(|bar| &bar.1).enumerate() {
        let (start_s, on_beat) = (LEAD_S + quaver as f64 * QUAVER_S, quaver % 2 == 0);
        if note > 0 {
            track.pluck(start_s, note, if on_beat { 0.2 } else { 0.15 } * random.range(0.9, 1.1), &HARP);
        }
        track.shake(start_s, if on_beat { 0.035 } else { 0.07 }, &mut random);
        track.shake(start_s + 0.56 * QUAVER_S, 0.02, &mut random);
    }
    for (place, note) in LAST_CHORD.1.into_iter().enumerate() {
        track.pluck(LAST_CHORD_S + 0.05 * place as f64, note, 0.14, &HARP);
    }
    track.samples
}

pub fn bass(rate_hz: f64) -> Vec<f32> {
    let mut track = Track::new(rate_hz);
    for (bar, note) in BARS.iter().map(|bar| bar.0).chain([LAST_CHORD.0]).enumerate() {
        track.pluck(LEAD_S + (8 * bar) as f64 * QUAVER_S, note, 0.2, &BASS);
    }
    track.samples
}
