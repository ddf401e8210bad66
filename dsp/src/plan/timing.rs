//! The timing that all designs share.

use super::setup::Setup;
use crate::acoustics::Bins;

/// The shortest block that the convolver takes.
const LEAST_BLOCK_FRAMES: usize = 16;

/// The usual block: 64 frames at 44.1 and 48 kHz, and about as long at other rates.
pub fn block_frames(rate_hz: f64) -> usize {
    1 << ((64.0 * rate_hz / 44_100.0) as usize).max(LEAST_BLOCK_FRAMES).ilog2()
}

/// The filters' usual modelling delay: a quarter of their length.
pub fn lookahead_frames(rate_hz: f64) -> usize {
    Bins::for_rate(rate_hz).fft_frames() / 4
}

/// A tick is the time over which a change of the controls is faded in: four usual blocks, which at 48 kHz is 5.3 ms.
/// This gives it in blocks of `frames`, of which it is never fewer than four.
pub fn tick_blocks(rate_hz: f64, frames: usize) -> usize {
    4 * block_frames(rate_hz).div_ceil(frames)
}

impl Setup {
    /// A real-time renderer's block.
    pub(crate) fn block_frames(&self) -> usize {
        (block_frames(self.rate_hz) >> u8::from(self.settings.low_latency)).max(LEAST_BLOCK_FRAMES)
    }

    /// The filters' modelling delay, or 0 if there are none.
    pub(crate) fn lookahead_frames(&self) -> usize {
        if self.only_rotates() {
            0
        } else {
            lookahead_frames(self.rate_hz) >> u8::from(self.settings.low_latency)
        }
    }
}
