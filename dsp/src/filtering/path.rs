//! One block's way from the feeds to the outputs: rotation, filters, rotation, gain.

use std::sync::Arc;

use super::bank::FilterBank;
use super::rotator::Rotator;
use crate::linear::{LinearDesign, Rotation};
use crate::plan::timing;
use crate::settings::Controls;

/// Plays a [`LinearDesign`] on blocks of \[channel]\[frame]. Each block goes through [`Self::follow`],
/// [`Self::filter`] and [`Self::finish`], so that stages can act between them.
pub(crate) struct FilterPath {
    pub(super) design: Arc<LinearDesign>,
    block_frames: usize,
    /// The rotation and the gain are read once in each tick, and faded in over it.
    tick_blocks: usize,
    /// This block's place in its tick.
    phase: usize,
    /// `None` where Ambisonics is only rotated.
    pub(super) bank: Option<FilterBank>,
    pub(super) rotator: Option<Rotator>,
    /// The gain at the start of this tick, and at its end.
    gains: [f32; 2],
}

impl FilterPath {
    pub fn new(design: &Arc<LinearDesign>, block_frames: usize) -> Self {
        let tick_blocks = timing::tick_blocks(design.setup.rate_hz, block_frames);
        let rotator = design
            .rotation()
            .map(|(Rotation::Input(order) | Rotation::Output(order))| Rotator::new(order, block_frames));
        Self {
            design: design.clone(),
            block_frames,
            tick_blocks,
            phase: 0,
            bank: FilterBank::new(design, block_frames, tick_blocks),
            rotator,
            gains: [1.0; 2],
        }
    }

    /// Forgets all sound, and goes straight to `controls`, with no fade.
    pub fn start(&mut self, controls: &Controls) {
        self.phase = 0;
        self.bank.iter_mut().for_each(|bank| bank.start(controls));
        self.rotator.iter_mut().for_each(|rotator| rotator.turn(controls.head, 0));
        self.gains = [self.design.gain(controls) as f32; 2];
    }

    /// Begins a block.
    pub fn follow(&mut self, controls: &Controls) {
        self.bank.iter_mut().for_each(|bank| bank.follow(controls, self.phase));
        if self.phase == 0 {
            self.rotator.iter_mut().for_each(|rotator| rotator.turn(controls.head, self.tick_blocks));
            self.gains = [self.gains[1], self.design.gain(controls) as f32];
        }
    }

    /// How long it will take until the latest filters are heard alone.
    pub fn fade_frames_left(&self) -> usize {
        self.bank.as_ref().map_or(0, |bank| bank.convolver.fade_frames_left())
    }

    /// Overwrites `output`. `feeds` is scratch afterwards.
    pub fn filter(&mut self, feeds: &mut [f32], output: &mut [f32]) {
        if let (Some(Rotation::Input(_)), Some(rotator)) = (self.design.rotation(), &mut self.rotator) {
            rotator.process(feeds);
        }
        match &mut self.bank {
            Some(bank) => bank.convolver.process(feeds, output),
            None => {
                output[..feeds.len()].copy_from_slice(feeds);
                output[feeds.len()..].fill(0.0);
            }
        }
    }

    /// Ends a block: rotates Ambisonics output, and applies the gain.
    pub fn finish(&mut self, output: &mut [f32]) {
        if let (Some(Rotation::Output(_)), Some(rotator)) = (self.design.rotation(), &mut self.rotator) {
            rotator.process(output);
        }
        self.amplify(output);
        self.phase = (self.phase + 1) % self.tick_blocks;
    }

    fn amplify(&self, output: &mut [f32]) {
        let [from, to] = self.gains;
        if from == 1.0 && to == 1.0 {
            return;
        }
        let slope = (to - from) / (self.tick_blocks * self.block_frames) as f32;
        for channel in output.chunks_exact_mut(self.block_frames) {
            for (sample, frame) in channel.iter_mut().zip((self.phase * self.block_frames) as i32 + 1..) {
                *sample *= from + slope * frame as f32;
            }
        }
    }
}
