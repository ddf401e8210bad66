//! One design as it plays, with a bypass of the same latency.

use earframe_dsp::design::Design;
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::Controls;

use super::{Channels, Chunk, FADE_S, MAX_CHANNELS, MAX_CHUNK_FRAMES};

/// Made off the audio thread, and freed there.
pub struct Player {
    /// `None` plays silence, for settings that were refused or whose filters are not ready.
    renderer: Option<Renderer>,
    /// On a bus with fewer channels than these it plays silence too.
    needs: Channels,
    pub rate_hz: f64,
    latency_frames: usize,
    pub tail_frames: usize,
    /// Frames played since the last reset.
    pub age_frames: usize,
    /// The bus's recent input, a ring for each channel. Its length is a power of two.
    dry: Vec<Vec<f32>>,
    /// How far the fade to the dry signal has come, in frames.
    bypass_frames: usize,
}

impl Player {
    pub fn new(design: &Design) -> Self {
        let renderer = Renderer::new(design);
        let silent = Self::silent(design.setup().rate_hz, renderer.latency_frames());
        Self {
            needs: Channels::needed_by(design),
            tail_frames: renderer.tail_frames(),
            renderer: Some(renderer),
            ..silent
        }
    }

    pub fn silent(rate_hz: f64, latency_frames: usize) -> Self {
        Self {
            renderer: None,
            needs: Channels::default(),
            rate_hz,
            latency_frames,
            tail_frames: latency_frames,
            age_frames: 0,
            dry: vec![vec![0.0; (latency_frames + MAX_CHUNK_FRAMES).next_power_of_two()]; MAX_CHANNELS],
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

    /// How far it is into one of those blocks.
    pub fn phase_frames(&self) -> usize {
        self.age_frames % self.block_frames()
    }

    /// The progress of its fade-in, `frames_ago` frames back: negative for the first `tail_frames`, while its
    /// filters fill, and then rising to 1 over [`FADE_S`]. It is not clamped.
    pub fn fade_in(&self, frames_ago: usize) -> f64 {
        ((self.age_frames - frames_ago) as f64 - self.tail_frames as f64) / self.fade_frames() as f64
    }

    fn fade_frames(&self) -> usize {
        (FADE_S * self.rate_hz).ceil() as usize
    }

    /// How many channels, from the first, may have been given sound.
    pub fn width(&self) -> usize {
        if self.bypass_frames > 0 { MAX_CHANNELS } else { self.needs.outputs }
    }

    /// See [`Renderer::wind`].
    pub fn wind(&self) -> impl Iterator<Item = (usize, f32)> {
        self.renderer.iter().flat_map(Renderer::wind)
    }

    /// Writes every channel of `output`.
    pub fn process(&mut self, input: &Chunk, output: &mut Chunk, controls: Controls, bypass: bool) {
        let fits = Channels { inputs: input.len(), outputs: output.len() }.cover(self.needs);
        match self.renderer.as_mut().filter(|_| fits) {
            Some(renderer) => {
                renderer.set_controls(controls);
                renderer.process(input, output);
            }
            None => output.iter_mut().for_each(|channel| channel.fill(0.0)),
        }
        self.store_dry(input);
        if self.age_frames == 0 {
            self.bypass_frames = if bypass { self.fade_frames() } else { 0 };
        }
        if bypass || self.bypass_frames > 0 {
            self.mix_in_dry(input.len(), output, bypass);
        }
        self.age_frames += input[0].len();
    }

    fn store_dry(&mut self, input: &Chunk) {
        for (ring, samples) in self.dry.iter_mut().zip(input) {
            let start = self.age_frames & (ring.len() - 1);
            let (before_end, wrapped) = samples.split_at(samples.len().min(ring.len() - start));
            ring[start..][..before_end.len()].copy_from_slice(before_end);
            ring[..wrapped.len()].copy_from_slice(wrapped);
        }
    }

    /// Crossfades `output` linearly towards the delayed input while `bypass` is on, and back while it is off.
    fn mix_in_dry(&mut self, inputs: usize, output: &mut Chunk, bypass: bool) {
        let (start, whole) = (self.bypass_frames, self.fade_frames());
        let after =
            |frames: usize| if bypass { whole.min(start + frames) } else { start.saturating_sub(frames) };
        let first = self.age_frames.wrapping_sub(self.latency_frames);
        for (channel, (ring, samples)) in self.dry.iter().zip(output.iter_mut()).enumerate() {
            for (frame, sample) in samples.iter_mut().enumerate() {
                let dry = ring[first.wrapping_add(frame) & (ring.len() - 1)];
                let share = after(frame) as f32 / whole as f32;
                *sample = (1.0 - share) * *sample
                    + if channel < inputs && dry.is_finite() { share * dry } else { 0.0 };
            }
        }
        self.bypass_frames = after(output[0].len());
    }
}
