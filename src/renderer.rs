//! Playback.

use earframe_dsp::render;

use crate::{Controls, Design};

/// Plays a [`Design`]. Once it is made it never allocates, locks or fails, and its output does not
/// depend on how the input is cut into calls.
pub struct Renderer {
    design: Design,
    inner: render::Renderer,
}

impl Renderer {
    /// For real time, starting at the design's own settings.
    pub fn new(design: &Design) -> Self {
        Self { design: design.clone(), inner: render::Renderer::new(&design.inner) }
    }

    /// For controls that do not move: the same sound for less work, with more latency.
    pub fn offline(design: &Design) -> Self {
        Self { design: design.clone(), inner: render::Renderer::offline(&design.inner) }
    }

    /// What it plays.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The frames that it works on at a time. A moving head is best set at every multiple of this.
    pub fn block_frames(&self) -> usize {
        self.inner.block_frames()
    }

    /// The exact delay from input to output.
    pub fn latency_frames(&self) -> usize {
        self.inner.latency_frames()
    }

    /// How long it may sound after its input stops, the latency included.
    pub fn tail_frames(&self) -> usize {
        self.inner.tail_frames()
    }

    /// How many input samples were NaN, infinite or absurdly loud, and were silenced.
    pub fn bad_samples(&self) -> u64 {
        self.inner.bad_samples()
    }

    /// Follows `controls` from the next frame on, smoothly; at once if nothing has played since a reset.
    /// Numbers are held to their ranges, and one that is not finite keeps its last value.
    pub fn set_controls(&mut self, controls: Controls) {
        self.inner.set_controls(controls);
    }

    /// Forgets all sound and motion. The controls stay.
    pub fn reset(&mut self) {
        self.inner.reset();
    }

    /// Renders as many frames as the shortest channel has. It picks its channels from `inputs` by
    /// [`Plan::routing`](crate::Plan::routing), and hears silence from any that are missing.
    /// Spare outputs are set to zero.
    pub fn process(&mut self, inputs: &[impl AsRef<[f32]>], outputs: &mut [impl AsMut<[f32]>]) {
        self.inner.process(inputs, outputs);
    }

    /// The same, and writes the wearer's voice alone to as much of `voice` as those frames reach. It is in time with
    /// the outputs, and at the level that it has there at 0 dB. It is silence unless the settings separate it.
    pub fn process_with_voice(
        &mut self,
        inputs: &[impl AsRef<[f32]>],
        outputs: &mut [impl AsMut<[f32]>],
        voice: &mut [f32],
    ) {
        self.inner.process_with_voice(inputs, outputs, voice);
    }

    /// [`Self::process`], with controls that change as it goes. At the start of each of its own blocks, it sets those that
    /// `controls_at` gives for that frame, counted from the last reset.
    pub fn process_following(
        &mut self,
        inputs: &[impl AsRef<[f32]>],
        outputs: &mut [impl AsMut<[f32]>],
        mut controls_at: impl FnMut(u64) -> Controls,
    ) {
        self.inner.process_following(inputs, outputs, &mut [], |frame| Some(controls_at(frame)));
    }

    /// Each input channel that is played, counted from 0, and how surely wind or a knock is on it now, from 0 to 1.
    /// That is 0 unless the settings ask for wind control.
    pub fn wind(&self) -> impl Iterator<Item = (usize, f32)> {
        self.inner.wind()
    }

    /// Renders a whole recording, from a reset, into outputs as long as it and time-aligned with it.
    /// Unlike the rest, this allocates.
    pub fn render(&mut self, inputs: &[impl AsRef<[f32]>]) -> Vec<Vec<f32>> {
        self.inner.render(inputs)
    }
}
