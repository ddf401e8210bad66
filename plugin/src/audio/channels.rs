//! The width of a track, and the width that a design needs.

use earframe_dsp::design::Design;

/// The widest bus: seventh-order Ambisonics, the largest array, and all that VST3 can describe.
pub const MAX_CHANNELS: usize = 64;

/// A number of channels on each side of the plugin.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Channels {
    pub inputs: usize,
    pub outputs: usize,
}

impl Channels {
    /// Up to the last channel that the design listens to. A muted microphone needs none.
    pub fn needed_by(design: &Design) -> Self {
        Self {
            inputs: design.played_channels().max().map_or(0, |last| last + 1),
            outputs: design.plan().outputs,
        }
    }

    pub fn cover(self, needed: Self) -> bool {
        self.inputs >= needed.inputs && self.outputs >= needed.outputs
    }
}
