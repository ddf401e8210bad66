//! The neural stage in a chain: a second way from the microphones to the output, beside the linear one.

use super::chain::Chain;
use super::delay::Delay;
use crate::design::{Design, fir};
use crate::enhance::neural::{CHANNELS, Neural};
use crate::settings::Controls;

/// The most that the amount moves in one block: from 0 to 1 in about 20 ms.
const AMOUNT_STEP: f32 = 1.0 / 16.0;

pub(super) struct NeuralPath {
    encoder: Neural,
    /// Rotates, and decodes if the output is binaural.
    decoder: Box<Chain>,
    /// Holds the linear path back for the encoder, and the Ambisonics for the linear path's filters.
    delays: [Delay; 2],
    block_frames: usize,
    amount: f32,
    /// One block of each, as \[channel]\[frame].
    ambisonics: Vec<f32>,
    output: Vec<f32>,
}

impl NeuralPath {
    pub fn new(design: &Design, block_frames: usize) -> Option<Self> {
        let stage = design.neural()?;
        let setup = stage.decoder.setup();
        let wait_frames = if setup.only_rotates() { fir::delay_frames(setup.rate_hz) } else { 0 };
        Some(Self {
            encoder: stage.encoder.fresh(),
            decoder: Box::new(Chain::new(&stage.decoder, block_frames)),
            delays: [
                Delay::new(design.feeds().len(), stage.encoder.latency_frames(), block_frames),
                Delay::new(CHANNELS, wait_frames, block_frames),
            ],
            block_frames,
            amount: 1.0,
            ambisonics: vec![0.0; CHANNELS * block_frames],
            output: vec![0.0; design.plan().outputs * block_frames],
        })
    }

    pub fn reset(&mut self) {
        self.encoder.reset();
        self.decoder.reset();
        self.delays.iter_mut().for_each(Delay::reset);
    }

    /// Goes straight to `controls`.
    pub fn jump(&mut self, controls: Controls) {
        self.decoder.jump(controls);
        self.amount = controls.amount as f32;
    }

    /// Renders one block of microphones, and delays them in place for the linear path.
    pub fn listen(&mut self, controls: Controls, microphones: &mut [f32]) {
        self.encoder.process(microphones, &mut self.ambisonics);
        self.delays[0].process(microphones);
        self.delays[1].process(&mut self.ambisonics);
        self.decoder.process(controls, &mut self.ambisonics, &mut self.output);
    }

    /// Adds `amount` of the residual to the linear path's block.
    pub fn blend(&mut self, amount: f64, linear: &mut [f32]) {
        let start = self.amount;
        self.amount = (amount as f32).clamp(start - AMOUNT_STEP, start + AMOUNT_STEP);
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
