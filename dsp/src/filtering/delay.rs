//! Holding a block's channels back, so that they meet a stage that takes longer.

/// A delay of whole frames, for blocks of \[channel]\[frame].
pub(crate) struct Delay {
    delay_frames: usize,
    block_frames: usize,
    /// \[channel]\[frame]: the frames that are waiting, then room for a block.
    waiting: Vec<f32>,
}

impl Delay {
    pub fn new(channels: usize, delay_frames: usize, block_frames: usize) -> Self {
        Self { delay_frames, block_frames, waiting: vec![0.0; channels * (delay_frames + block_frames)] }
    }

    pub fn reset(&mut self) {
        self.waiting.fill(0.0);
    }

    /// Delays one block in place.
    pub fn process(&mut self, block: &mut [f32]) {
        let lines = self.waiting.chunks_mut(self.delay_frames + self.block_frames);
        for (line, channel) in lines.zip(block.chunks_mut(self.block_frames)) {
            line[self.delay_frames..].copy_from_slice(channel);
            channel.copy_from_slice(&line[..self.block_frames]);
            line.copy_within(self.block_frames.., 0);
        }
    }
}
