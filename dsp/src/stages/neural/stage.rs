//! The stage as it plays: a second way from the microphones to the output, beside the linear one.

use std::sync::Arc;

use super::encoder::Encoder;
use super::mix::CHANNELS;
use crate::filtering::{Delay, FilterPath};
use crate::linear::LinearDesign;
use crate::plan::timing;
use crate::settings::Controls;
use crate::stages::stage::{SideOutputs, Stage};

/// The most that the amount moves in one block: from 0 to 1 in about 20 ms.
const AMOUNT_STEP: f32 = 1.0 / 16.0;

pub(super) struct Neural {
    encoder: Encoder,
    /// Rotates, and decodes if the output is binaural.
    decoder: FilterPath,
    /// Holds the linear path back by the encoder's latency.
    linear_delay: Delay,
    /// Stands in for the filters' look-ahead where `decoder` only rotates, and so has none.
    ambisonics_delay: Delay,
    block_frames: usize,
    amount: f32,
    /// One block of each, as \[channel]\[frame].
    ambisonics: Vec<f32>,
    output: Vec<f32>,
}

impl Neural {
    pub fn new(encoder: Encoder, decoder: &Arc<LinearDesign>, block_frames: usize) -> Self {
        let setup = &decoder.setup;
        let wait_frames = if setup.only_rotates() { timing::lookahead_frames(setup.rate_hz) } else { 0 };
        Self {
            decoder: FilterPath::new(decoder, block_frames),
            linear_delay: Delay::new(encoder.microphones(), encoder.latency_frames(), block_frames),
            ambisonics_delay: Delay::new(CHANNELS, wait_frames, block_frames),
            encoder,
            block_frames,
            amount: 1.0,
            ambisonics: vec![0.0; CHANNELS * block_frames],
            output: vec![0.0; decoder.plan.outputs * block_frames],
        }
    }
}

impl Stage for Neural {
    fn start(&mut self, controls: &Controls, _: &mut FilterPath) {
        self.encoder.reset();
        self.decoder.start(controls);
        self.linear_delay.reset();
        self.ambisonics_delay.reset();
        self.amount = controls.amount as f32;
    }

    fn before_filters(&mut self, controls: &Controls, _: &mut FilterPath, microphones: &mut [f32]) {
        self.encoder.process(microphones, &mut self.ambisonics);
        self.linear_delay.process(microphones);
        self.ambisonics_delay.process(&mut self.ambisonics);
        self.decoder.follow(controls);
        self.decoder.filter(&mut self.ambisonics, &mut self.output);
        self.decoder.finish(&mut self.output);
    }

    /// Crossfades from the linear path's block to its own, by the amount.
    fn at_output(&mut self, controls: &Controls, linear: &mut [f32], _: &mut SideOutputs) {
        let start = self.amount;
        self.amount = (controls.amount as f32).clamp(start - AMOUNT_STEP, start + AMOUNT_STEP);
        let slope = (self.amount - start) / self.block_frames as f32;
        for (linear, neural) in
            linear.chunks_mut(self.block_frames).zip(self.output.chunks(self.block_frames))
        {
            for ((linear, neural), frame) in linear.iter_mut().zip(neural).zip(1..) {
                *linear += (start + slope * frame as f32) * (neural - *linear);
            }
        }
    }
}
