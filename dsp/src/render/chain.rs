//! One block's way through the stages and the linear filters.

use crate::design::Design;
use crate::filtering::FilterPath;
use crate::settings::Controls;
use crate::stages::{Rack, SideOutputs};

/// Everything that works on whole blocks of \[channel]\[frame].
pub(super) struct Chain {
    filters: FilterPath,
    stages: Rack,
    block_frames: usize,
    /// From SN3D to N3D, or none.
    output_gains: Vec<f32>,
}

impl Chain {
    pub fn new(design: &Design, block_frames: usize) -> Self {
        Self {
            filters: FilterPath::new(&design.linear, block_frames),
            stages: design.stages.rack(block_frames),
            block_frames,
            output_gains: design.output_gains(),
        }
    }

    /// Those of the last block.
    pub fn side(&self) -> &SideOutputs {
        &self.stages.side
    }

    /// Forgets all sound, and goes straight to `controls`.
    pub fn start(&mut self, controls: &Controls) {
        self.filters.start(controls);
        self.stages.start(controls, &mut self.filters);
    }

    /// `feeds` is scratch afterwards.
    pub fn process(&mut self, controls: &Controls, feeds: &mut [f32], output: &mut [f32]) {
        let Self { filters, stages, block_frames, output_gains } = self;
        filters.follow(controls);
        stages.before_filters(controls, filters, feeds);
        filters.filter(feeds, output);
        stages.add_residual(output);
        filters.finish(output);
        stages.at_output(controls, output);
        for (channel, gain) in output.chunks_exact_mut(*block_frames).zip(output_gains) {
            channel.iter_mut().for_each(|sample| *sample *= *gain);
        }
    }
}
