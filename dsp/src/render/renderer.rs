//! The audio path's front door: any number of frames in, and as many out.

use super::chain::Chain;
use super::extrapolator::PoseExtrapolator;
use crate::design::Design;
use crate::math::simd::FlushDenormals;
use crate::settings::Controls;

/// Samples beyond this are damage, not sound: 120 dB over full scale. Their squares would soon overflow.
const LOUDEST: f32 = 1e6;

/// Samples below this are silence. They would decay into denormals, which are slow.
const QUIETEST: f32 = 1e-20;

/// Plays a [`Design`]. Once it is made it never allocates, locks or fails, and its output does not
/// depend on how the input is cut into calls.
pub struct Renderer {
    design: Design,
    chain: Chain,
    controls: Controls,
    poses: PoseExtrapolator,
    block_frames: usize,
    /// Frames since the last reset.
    frames: u64,
    /// The block being gathered, as \[feed]\[frame].
    input: Vec<f32>,
    /// The last block's result, as \[output]\[frame].
    output: Vec<f32>,
    bad_samples: u64,
}

impl Renderer {
    /// For real time, starting at the design's own settings.
    pub fn new(design: &Design) -> Self {
        Self::with_block(design, design.linear.setup.block_frames())
    }

    /// For controls that do not move: the same sound for less work, with more latency.
    pub fn offline(design: &Design) -> Self {
        let factor = if design.stages.needs_real_time_blocks() { 1 } else { 8 };
        Self::with_block(design, (factor * design.linear.setup.block_frames()).min(1024))
    }

    fn with_block(design: &Design, block_frames: usize) -> Self {
        let controls = design.setup().settings.controls();
        Self {
            design: design.clone(),
            chain: Chain::new(design, block_frames),
            controls,
            poses: PoseExtrapolator::new(design.setup().rate_hz, block_frames, controls.head),
            block_frames,
            frames: 0,
            input: vec![0.0; design.linear.feeds.len() * block_frames],
            output: vec![0.0; design.plan().outputs * block_frames],
            bad_samples: 0,
        }
    }

    /// What it plays.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The frames that it works on at a time. A moving head is best set at every multiple of this.
    pub fn block_frames(&self) -> usize {
        self.block_frames
    }

    /// The exact delay from input to output.
    pub fn latency_frames(&self) -> usize {
        self.design.latency_frames() + self.extra_frames()
    }

    /// How long it may sound after its input stops, the latency included.
    pub fn tail_frames(&self) -> usize {
        self.design.tail_frames() + self.extra_frames()
    }

    /// How many input samples were NaN, infinite or absurdly loud, and were silenced.
    pub fn bad_samples(&self) -> u64 {
        self.bad_samples
    }

    /// Each input channel that is played, counted from 0, and how surely wind or a knock is on it now, from 0 to 1.
    /// That is 0 unless the settings ask for wind control.
    pub fn wind(&self) -> impl Iterator<Item = (usize, f32)> {
        self.design.played_channels().zip(self.chain.side().wind.iter().copied())
    }

    /// Follows `controls` from the next frame on, smoothly; at once if nothing has played since a reset.
    /// Numbers are held to their ranges, and one that is not finite keeps its last value.
    pub fn set_controls(&mut self, controls: Controls) {
        self.controls = controls.made_safe(self.controls);
        self.poses.set(self.frames, self.controls.head);
    }

    /// Forgets all sound and motion. The controls stay.
    pub fn reset(&mut self) {
        self.frames = 0;
        self.output.fill(0.0);
        self.poses.reset(self.controls.head);
    }

    /// Renders as many frames as the shortest channel has. It picks its channels from `inputs` by
    /// [`Plan::routing`](crate::design::Plan::routing), and hears silence from any that are missing.
    /// Spare outputs are set to zero.
    pub fn process(&mut self, inputs: &[impl AsRef<[f32]>], outputs: &mut [impl AsMut<[f32]>]) {
        self.process_with_voice(inputs, outputs, &mut []);
    }

    /// The same, and writes the wearer's voice alone to as much of `voice` as those frames reach. It is in time with
    /// the outputs, and at the level that it has there at 0 dB. It is silence unless the settings separate it.
    pub fn process_with_voice(
        &mut self,
        inputs: &[impl AsRef<[f32]>],
        outputs: &mut [impl AsMut<[f32]>],
        voice: &mut [f32],
    ) {
        self.process_following(inputs, outputs, voice, |_| None);
    }

    /// The same, and at the start of each of its own blocks it sets any controls that `controls_at` gives for that frame,
    /// counted from the last reset.
    pub fn process_following(
        &mut self,
        inputs: &[impl AsRef<[f32]>],
        outputs: &mut [impl AsMut<[f32]>],
        voice: &mut [f32],
        mut controls_at: impl FnMut(u64) -> Option<Controls>,
    ) {
        let _denormals = FlushDenormals::new();
        let lengths = inputs.iter().map(|channel| channel.as_ref().len());
        let frames =
            lengths.chain(outputs.iter_mut().map(|channel| channel.as_mut().len())).min().unwrap_or(0);
        let mut done = 0;
        while done < frames {
            let filled = (self.frames % self.block_frames as u64) as usize;
            if let Some(controls) = (filled == 0).then(|| controls_at(self.frames)).flatten() {
                self.set_controls(controls);
            }
            if self.frames == 0 {
                self.chain.start(&self.controls);
            }
            let count = (self.block_frames - filled).min(frames - done);
            for (feed, block) in
                self.design.linear.feeds.iter().zip(self.input.chunks_exact_mut(self.block_frames))
            {
                let gathered = &mut block[filled..][..count];
                match inputs.get(self.design.plan().routing[feed.input]) {
                    Some(channel) => {
                        self.bad_samples += admit(&channel.as_ref()[done..][..count], feed.gain, gathered)
                    }
                    None => gathered.fill(0.0),
                }
            }
            let mut results = self.output.chunks_exact(self.block_frames);
            for channel in outputs.iter_mut().map(|channel| &mut channel.as_mut()[done..][..count]) {
                match results.next() {
                    Some(result) => channel.copy_from_slice(&result[filled..][..count]),
                    None => channel.fill(0.0),
                }
            }
            let stem = &self.chain.side().voice[filled..][..count];
            voice.iter_mut().skip(done).zip(stem).for_each(|(slot, sample)| *slot = *sample);
            done += count;
            self.frames += count as u64;
            if filled + count == self.block_frames {
                let head = self.poses.at(self.frames - self.block_frames as u64);
                self.chain.process(&Controls { head, ..self.controls }, &mut self.input, &mut self.output);
            }
        }
    }

    /// Renders a whole recording, from a reset, into outputs as long as it and time-aligned with it.
    /// Unlike the rest, this allocates.
    pub fn render(&mut self, inputs: &[impl AsRef<[f32]>]) -> Vec<Vec<f32>> {
        let frames = inputs.iter().map(|channel| channel.as_ref().len()).min().unwrap_or(0);
        let mut outputs = vec![vec![0.0; frames + self.latency_frames()]; self.design.plan().outputs];
        let (mut body, mut tail): (Vec<_>, Vec<_>) =
            outputs.iter_mut().map(|channel| channel.split_at_mut(frames)).unzip();
        self.reset();
        self.process(inputs, &mut body);
        self.process(&[[]; 0], &mut tail);
        outputs.iter_mut().for_each(|channel| _ = channel.drain(..self.latency_frames()));
        outputs
    }

    fn extra_frames(&self) -> usize {
        self.block_frames - self.design.linear.setup.block_frames()
    }
}

/// Copies the samples that are sound, times `gain`. Returns how many were damaged.
fn admit(samples: &[f32], gain: f32, admitted: &mut [f32]) -> u64 {
    let mut sound = 0u32;
    for (slot, &sample) in admitted.iter_mut().zip(samples) {
        let is_sound = sample.abs() <= LOUDEST;
        sound += u32::from(is_sound);
        *slot = gain * if is_sound & (sample.abs() >= QUIETEST) { sample } else { 0.0 };
    }
    samples.len() as u64 - u64::from(sound)
}
