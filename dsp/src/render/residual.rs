//! The neural stage in a chain: it delays the microphones, and sets its residual beside them.

use super::delay::Delay;
use crate::enhance::neural::{CHANNELS, Neural};

/// The most that the amount moves in one block: from 0 to 1 in about 20 ms.
const AMOUNT_STEP: f32 = 1.0 / 16.0;

pub(super) struct Residual {
    neural: Neural,
    block_frames: usize,
    amount: f32,
    delay: Delay,
    /// The delayed microphones, then the residual, as \[channel]\[frame].
    block: Vec<f32>,
}

impl Residual {
    pub fn new(neural: Neural, microphones: usize, block_frames: usize) -> Self {
        let delay = Delay::new(microphones, neural.latency_frames(), block_frames);
        let block = vec![0.0; (microphones + CHANNELS) * block_frames];
        Self { neural, block_frames, amount: 1.0, delay, block }
    }

    pub fn reset(&mut self) {
        self.neural.reset();
        self.delay.reset();
    }

    /// Goes straight to `amount`.
    pub fn jump(&mut self, amount: f64) {
        self.amount = amount as f32;
    }

    /// From one block of microphones to the filters' inputs.
    pub fn process(&mut self, amount: f64, microphones: &[f32]) -> &mut [f32] {
        let (frames, (delayed, residual)) = (self.block_frames, self.block.split_at_mut(microphones.len()));
        delayed.copy_from_slice(microphones);
        self.delay.process(delayed);
        self.neural.process(microphones, residual);

        let start = self.amount;
        self.amount = (amount as f32).clamp(start - AMOUNT_STEP, start + AMOUNT_STEP);
        let slope = (self.amount - start) / frames as f32;
        for channel in residual.chunks_mut(frames) {
            channel.iter_mut().zip(1..).for_each(|(sample, frame)| *sample *= start + slope * frame as f32);
        }
        &mut self.block
    }
}
