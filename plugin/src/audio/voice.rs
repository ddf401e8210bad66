//! One design as it plays, with a bypass of the same latency.

use earframe_dsp::design::Design;
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::Controls;

use super::{Chunk, FADE_S, MAX_CHUNK_FRAMES};
use crate::params::Choices;

/// Made off the audio thread, and freed there.
pub struct Voice {
    /// `None` plays silence, for settings that were refused.
    renderer: Option<Renderer>,
    /// The parameters that it was made for.
    pub choices: Choices,
    pub rate_hz: f64,
    pub latency_frames: usize,
    pub tail_frames: usize,
    outputs: usize,
    /// Frames played since the last reset.
    pub age_frames: usize,
    /// The bus's recent input, a ring for each channel. Its length is a power of two.
    dry: Vec<Vec<f32>>,
    /// How far the fade to the dry signal has come, in frames.
    bypass_frames: usize,
}

impl Voice {
    pub fn new(design: &Design, choices: Choices, bus_channels: usize) -> Self {
        let renderer = Renderer::new(design);
        let latency_frames = renderer.latency_frames();
        Self {
            latency_frames,
            tail_frames: renderer.tail_frames(),
            outputs: design.plan().outputs,
            renderer: Some(renderer),
            dry: rings(latency_frames, bus_channels),
            ..Self::silent(choices, design.setup().rate_hz, 0)
        }
    }

    pub fn silent(choices: Choices, rate_hz: f64, bus_channels: usize) -> Self {
        let dry = rings(0, bus_channels);
        Self {
            renderer: None,
            choices,
            rate_hz,
            latency_frames: 0,
            tail_frames: 0,
            outputs: 0,
            age_frames: 0,
            dry,
            bypass_frames: 0,
        }
    }

    pub fn reset(&mut self) {
        self.renderer.iter_mut().for_each(Renderer::reset);
        self.dry.iter_mut().for_each(|ring| ring.fill(0.0));
        self.age_frames = 0;
    }

    /// The renderer takes controls at multiples of this since the last reset.
    pub fn block_frames(&self) -> usize {
        self.renderer.as_ref().map_or(MAX_CHUNK_FRAMES, Renderer::block_frames)
    }

    pub fn fade_frames(&self) -> usize {
        (FADE_S * self.rate_hz).ceil() as usize
    }

    /// How many channels, from the first, may have been given sound.
    pub fn width(&self) -> usize {
        if self.bypass_frames > 0 { self.dry.len() } else { self.outputs }
    }

    /// Writes every channel of `output`.
    pub fn process(&mut self, input: &Chunk, output: &mut Chunk, controls: Controls, bypass: bool) {
        match &mut self.renderer {
            Some(renderer) => {
                renderer.set_controls(controls);
                renderer.process(input, output);
            }
            None => output.iter_mut().for_each(|channel| channel.fill(0.0)),
        }
        self.remember(input);
        if self.age_frames == 0 {
            self.bypass_frames = if bypass { self.fade_frames() } else { 0 };
        }
        if bypass || self.bypass_frames > 0 {
            self.mix_in_dry(output, bypass);
        }
        self.age_frames += input[0].len();
    }

    fn remember(&mut self, input: &Chunk) {
        for (ring, samples) in self.dry.iter_mut().zip(input) {
            let start = self.age_frames & (ring.len() - 1);
            let (before_end, wrapped) = samples.split_at(samples.len().min(ring.len() - start));
            ring[start..][..before_end.len()].copy_from_slice(before_end);
            ring[..wrapped.len()].copy_from_slice(wrapped);
        }
    }

    fn mix_in_dry(&mut self, output: &mut Chunk, bypass: bool) {
        let (start, whole) = (self.bypass_frames, self.fade_frames());
        let after =
            |frames: usize| if bypass { whole.min(start + frames) } else { start.saturating_sub(frames) };
        let first = self.age_frames.wrapping_sub(self.latency_frames);
        for (ring, samples) in self.dry.iter().zip(output.iter_mut()) {
            for (frame, sample) in samples.iter_mut().enumerate() {
                let dry = ring[first.wrapping_add(frame) & (ring.len() - 1)];
                let share = after(frame) as f32 / whole as f32;
                *sample = (1.0 - share) * *sample + if dry.is_finite() { share * dry } else { 0.0 };
            }
        }
        self.bypass_frames = after(output[0].len());
    }
}

fn rings(latency_frames: usize, channels: usize) -> Vec<Vec<f32>> {
    vec![vec![0.0; (latency_frames + MAX_CHUNK_FRAMES).next_power_of_two()]; channels]
}
