//! Sounds made from a seed, for scenes that need no files.

use std::f64::consts::{PI, TAU};

use earframe_dsp::math::{C64, Random, smooth_step};

/// One sample of white noise with unit variance: the sum of four uniform numbers, which is nearly
/// Gaussian and ten times as quick.
pub fn hiss(random: &mut Random) -> f32 {
    let bits = random.bits();
    let sum: i32 = [0, 16, 32, 48].map(|shift| i32::from((bits >> shift) as i16)).iter().sum();
    (sum + 2) as f32 * (3f32.sqrt() / 65536.0)
}

/// Babble at −26 dB RMS: syllables of a gliding voice and of hiss, with pauses. Like speech, it is
/// sparse in time and frequency, and falls towards the treble.
pub fn talker(rate_hz: f64, frames: usize, seed: u64) -> Vec<f32> {
    let mut random = Random::new(seed);
    let voice_hz = random.range(95.0, 230.0);
    let mut signal = Vec::with_capacity(frames);
    while signal.len() < frames {
        if random.below(2) == 0 {
            signal.extend(consonant(rate_hz, &mut random));
        }
        signal.extend(vowel(rate_hz, voice_hz, &mut random));
        let pause_s = if random.below(4) == 0 { random.range(0.1, 0.4) } else { random.range(0.0, 0.04) };
        signal.resize(signal.len() + (pause_s * rate_hz) as usize, 0.0);
    }
    signal.truncate(frames);
    at_rms(&signal, 0.05).map(|x| x as f32).collect()
}

fn vowel(rate_hz: f64, voice_hz: f64, random: &mut Random) -> Vec<f64> {
    let frames = (random.range(0.08, 0.25) * rate_hz) as usize;
    let [from_hz, to_hz] = [(); 2].map(|()| voice_hz * random.range(0.85, 1.2));
    let ranges_hz = [(300.0, 800.0), (900.0, 2200.0), (2400.0, 3100.0), (3400.0, 4500.0)];
    let mut formants =
        ranges_hz.map(|(low, high)| Resonator::new(rate_hz, random.range(low, high), 0.1 * high));
    let mut phase = 1.0;
    let sample = |frame: usize| {
        phase += (from_hz + (to_hz - from_hz) * frame as f64 / frames as f64) / rate_hz;
        let pulse = phase.floor() + 0.004 * f64::from(hiss(random));
        phase = phase.fract();
        let voiced: f64 =
            formants.iter_mut().zip([1.0, 1.0, 0.5, 0.3]).map(|(f, gain)| gain * f.next(pulse)).sum();
        voiced * envelope(frame, frames)
    };
    let signal: Vec<_> = (0..frames).map(sample).collect();
    at_rms(&signal, random.range(0.4, 1.0)).collect()
}

fn consonant(rate_hz: f64, random: &mut Random) -> Vec<f64> {
    let frames = (random.range(0.03, 0.1) * rate_hz) as usize;
    let mut mouth = Resonator::new(rate_hz, random.range(3000.0, 7000.0), 2500.0);
    let sample = |frame| mouth.next(f64::from(hiss(random))) * envelope(frame, frames);
    let signal: Vec<_> = (0..frames).map(sample).collect();
    at_rms(&signal, random.range(0.1, 0.3)).collect()
}

/// A quick rise and a slower fall.
fn envelope(frame: usize, frames: usize) -> f64 {
    let progress = frame as f64 / frames as f64;
    smooth_step(8.0 * progress) * smooth_step(2.5 * (1.0 - progress))
}

fn at_rms(signal: &[f64], rms: f64) -> impl Iterator<Item = f64> {
    let power = signal.iter().map(|x| x * x).sum::<f64>() / signal.len() as f64;
    signal.iter().map(move |x| x * rms / power.sqrt().max(1e-30))
}

/// A decaying complex oscillation, struck by its input.
struct Resonator {
    pole: C64,
    state: C64,
}

impl Resonator {
    fn new(rate_hz: f64, centre_hz: f64, width_hz: f64) -> Self {
        Self { pole: C64::new(-PI * width_hz / rate_hz, TAU * centre_hz / rate_hz).exp(), state: C64::ZERO }
    }

    fn next(&mut self, input: f64) -> f64 {
        self.state = self.state * self.pole + input;
        self.state.re
    }
}
