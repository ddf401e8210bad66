//! The timing that all designs share.

use crate::acoustics::Bins;

/// The renderer's block: 64 frames at 44.1 and 48 kHz, and about as long at other rates.
pub fn block_frames(rate_hz: f64) -> usize {
    1 << ((64.0 * rate_hz / 44_100.0) as usize).max(16).ilog2()
}

/// The filters' modelling delay: a quarter of their length. Half as much costs 0.5 dB of error below 1 kHz.
pub fn lookahead_frames(rate_hz: f64) -> usize {
    Bins::for_rate(rate_hz).fft_frames() / 4
}
