//! The stage as it plays.

use std::sync::Arc;

use super::separator::Separator;
use super::tables::Tables;
use crate::filtering::FilterPath;
use crate::linear::LinearDesign;
use crate::math::simd::Level;
use crate::math::{C32, gain_from_db};
use crate::settings::{Controls, Setting};
use crate::spatial::Synthesiser;
use crate::stages::stage::{Frame, SideOutputs, Stage, shared_framing};

/// How long the voice's level takes to move most of its way.
const GLIDE_S: f64 = 0.005;

pub(super) struct OwnVoice {
    level: Level,
    linear: Arc<LinearDesign>,
    tables: Arc<Tables>,
    separator: Separator,
    /// The voice goes round the filters and every later stage, so it has a way back from the STFT that is as long.
    spectrum: Vec<C32>,
    synthesiser: Synthesiser,
    /// Where the gains of the stem and of the voice in the output have glided to, and their step in each frame.
    gains: [f64; 2],
    glide: f64,
}

impl OwnVoice {
    pub fn new(linear: &Arc<LinearDesign>, tables: Arc<Tables>, block_frames: usize) -> Self {
        let (rate_hz, framing) = (linear.setup.rate_hz, shared_framing(linear.setup.rate_hz));
        Self {
            level: Level::best(),
            linear: linear.clone(),
            separator: Separator::new(tables.clone(), (framing.hop_frames as f64 / rate_hz) as f32),
            tables,
            spectrum: vec![C32::ZERO; framing.bins()],
            synthesiser: Synthesiser::new(1, framing, linear.plan.latency_frames - block_frames),
            gains: [0.0; 2],
            glide: 1.0 / (GLIDE_S * rate_hz),
        }
    }

    /// The bottom of the voice's range is silence.
    fn target_gains(&self, controls: &Controls) -> [f64; 2] {
        let is_off = Setting::Voice.spec().scale().is_some_and(|scale| controls.voice_db <= scale.limits[0]);
        let gain = self.linear.gain(controls);
        [gain, if is_off { 0.0 } else { gain * gain_from_db(controls.voice_db) }]
    }
}

impl Stage for OwnVoice {
    fn start(&mut self, controls: &Controls, _: &mut FilterPath) {
        self.separator.reset();
        self.synthesiser.reset();
        self.gains = self.target_gains(controls);
    }

    fn frame(&mut self, _: &Controls, frame: &mut Frame) {
        let bins = self.tables.bins.count();
        self.separator.microphones.gather(bins, |bin, microphone| frame.feeds[microphone * bins + bin]);
        if self.level.run(&mut self.separator) {
            self.separator.microphones.scatter(bins, frame.feeds);
            self.spectrum.fill(C32::ZERO);
            self.separator.voice.scatter(bins, &mut self.spectrum);
            self.synthesiser.add(&mut self.spectrum);
        }
    }

    fn at_output(&mut self, controls: &Controls, output: &mut [f32], side: &mut SideOutputs) {
        let (targets, frames) = (self.target_gains(controls), side.voice.len());
        self.synthesiser.read(&mut side.voice, frames, 0..frames);
        for (frame, voice) in side.voice.iter_mut().enumerate() {
            self.gains =
                [0, 1].map(|which| self.gains[which] + (targets[which] - self.gains[which]) * self.glide);
            for channel in &self.tables.outputs {
                output[channel * frames + frame] += *voice * self.gains[1] as f32;
            }
            *voice *= self.gains[0] as f32;
        }
    }
}
