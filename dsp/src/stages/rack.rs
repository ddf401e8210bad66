//! The stages that are on, in order, and the STFT that they share.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use super::stage::{Definition, Designed, Frame, SideOutputs, Stage, Timing, shared_framing};
use crate::filtering::{Delay, FilterPath};
use crate::linear::LinearDesign;
use crate::math::C32;
use crate::plan::{Plan, Setup, Supervisor};
use crate::settings::Controls;
use crate::spatial::{Analyser, Synthesiser};
use crate::{Refusal, Result};

/// The designs of the stages that are on.
pub(crate) struct RackDesign {
    linear: Arc<LinearDesign>,
    stages: Vec<(Timing, Designed)>,
}

impl RackDesign {
    /// Refuses what a stage cannot do. Returns the frames of latency that the stages add to the filters'.
    pub fn check(definitions: &[Definition], setup: &Setup, plan: &Plan) -> Result<usize, Refusal> {
        let (mut block_latency_frames, mut stft_latency_frames) = (0, 0);
        for definition in definitions {
            match (definition.check)(setup, plan)? {
                Some(Timing::Blocks { latency_frames }) => block_latency_frames += latency_frames,
                Some(Timing::SharedStft) => stft_latency_frames = SharedStft::added_latency_frames(setup),
                None => {}
            }
        }
        Ok(block_latency_frames + stft_latency_frames)
    }

    pub fn new(
        definitions: &[Definition],
        linear: &Arc<LinearDesign>,
        supervisor: &dyn Supervisor,
    ) -> Result<Self> {
        let mut stages = Vec::new();
        for definition in definitions {
            if let Some(timing) = (definition.check)(&linear.setup, &linear.plan)? {
                stages.push((timing, (definition.design)(linear, supervisor)?));
            }
        }
        Ok(Self { linear: linear.clone(), stages })
    }

    /// Whether a stage cuts its frames to fit the real-time block, and so needs that block.
    pub fn needs_real_time_blocks(&self) -> bool {
        self.stages.iter().any(|stage| stage.0 != Timing::Blocks { latency_frames: 0 })
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.stages.iter().filter_map(|(_, design)| design.warning())
    }

    pub fn tail_frames(&self) -> usize {
        self.stages.iter().map(|(_, design)| design.tail_frames()).sum()
    }

    /// One stage's design, if that stage is on.
    pub fn find<T: Any>(&self) -> Option<&T> {
        self.stages.iter().find_map(|(_, design)| (&**design as &dyn Any).downcast_ref())
    }

    pub fn rack(&self, block_frames: usize) -> Rack {
        let shares = |stage: &(Timing, _)| stage.0 == Timing::SharedStft;
        let ends = self.stages.iter().position(shares).zip(self.stages.iter().rposition(shares));
        Rack {
            side: SideOutputs { voice: vec![0.0; block_frames], wind: vec![0.0; self.linear.feeds.len()] },
            stages: self.stages.iter().map(|(_, design)| design.stage(block_frames)).collect(),
            stft: ends.map(|(first, last)| SharedStft::new(&self.linear, first..last + 1, block_frames)),
        }
    }
}

/// The stages of one renderer. With none, it does nothing.
pub(crate) struct Rack {
    stages: Vec<Box<dyn Stage>>,
    stft: Option<SharedStft>,
    pub side: SideOutputs,
}

impl Rack {
    pub fn start(&mut self, controls: &Controls, filters: &mut FilterPath) {
        self.stft.iter_mut().for_each(SharedStft::reset);
        self.side.voice.fill(0.0);
        self.side.wind.fill(0.0);
        self.stages.iter_mut().for_each(|stage| stage.start(controls, filters));
    }

    /// Replaces a block of feeds by the one that the filters should take now.
    pub fn before_filters(&mut self, controls: &Controls, filters: &mut FilterPath, feeds: &mut [f32]) {
        for index in 0..self.stages.len() {
            self.stages[index].before_filters(controls, filters, feeds);
            if let Some(stft) = self.stft.as_mut().filter(|stft| stft.members.end == index + 1) {
                stft.process(controls, &mut self.stages, feeds);
            }
        }
    }

    /// Adds the frames' residual to the filters' output.
    pub fn add_residual(&self, output: &mut [f32]) {
        if let Some(stft) = &self.stft {
            output.iter_mut().zip(&stft.residual).for_each(|(sample, residual)| *sample += residual);
        }
    }

    pub fn at_output(&mut self, controls: &Controls, output: &mut [f32]) {
        self.stages.iter_mut().rev().for_each(|stage| stage.at_output(controls, output, &mut self.side));
    }
}

/// It runs beside the filters, so their look-ahead is a part of its latency and does not add to it.
///
/// The feeds themselves never pass through it. They wait in a delay, and only what the stages changed is added to them,
/// so stages that change nothing leave every sample as it was. That change has to come back before the filters, and so
/// has the shorter synthesis window.
struct SharedStft {
    /// Its stages' places in the rack.
    members: Range<usize>,
    block_frames: usize,
    analyser: Analyser,
    /// It is the filters' input that waits, so that they follow the head as soon as ever.
    delay: Delay,
    /// For the change to the feeds and for the residual: the spectra, their way back, and one block of the result.
    change_spectra: Vec<C32>,
    residual_spectra: Vec<C32>,
    synthesisers: [Synthesiser; 2],
    change: Vec<f32>,
    residual: Vec<f32>,
}

impl SharedStft {
    fn added_latency_frames(setup: &Setup) -> usize {
        shared_framing(setup.rate_hz).latency_frames() - setup.lookahead_frames()
    }

    fn new(linear: &LinearDesign, members: Range<usize>, block_frames: usize) -> Self {
        let (feeds, outputs) = (linear.feeds.len(), linear.plan.outputs);
        let (framing, wait_frames) =
            (shared_framing(linear.setup.rate_hz), Self::added_latency_frames(&linear.setup));
        Self {
            members,
            block_frames,
            analyser: Analyser::new(feeds, framing),
            delay: Delay::new(feeds, wait_frames, block_frames),
            change_spectra: vec![C32::ZERO; feeds * framing.bins()],
            residual_spectra: vec![C32::ZERO; outputs * framing.bins()],
            synthesisers: [
                Synthesiser::new(feeds, framing, wait_frames),
                Synthesiser::new(outputs, framing, framing.latency_frames()),
            ],
            change: vec![0.0; feeds * block_frames],
            residual: vec![0.0; outputs * block_frames],
        }
    }

    fn reset(&mut self) {
        self.analyser.reset();
        self.delay.reset();
        self.synthesisers.iter_mut().for_each(Synthesiser::reset);
    }

    fn process(&mut self, controls: &Controls, stages: &mut [Box<dyn Stage>], feeds: &mut [f32]) {
        let ([for_change, for_residual], frames) = (&mut self.synthesisers, self.block_frames);
        if let Some(spectra) = self.analyser.hear(feeds, frames, 0..frames) {
            self.change_spectra.copy_from_slice(spectra);
            self.residual_spectra.fill(C32::ZERO);
            let mut frame = Frame { feeds: &mut self.change_spectra, residual: &mut self.residual_spectra };
            stages[self.members.clone()].iter_mut().for_each(|stage| stage.frame(controls, &mut frame));
            self.change_spectra.iter_mut().zip(&*spectra).for_each(|(changed, heard)| *changed -= heard);
            for_change.add(&mut self.change_spectra);
            for_residual.add(&mut self.residual_spectra);
        }
        for_change.read(&mut self.change, frames, 0..frames);
        for_residual.read(&mut self.residual, frames, 0..frames);
        self.delay.process(feeds);
        feeds.iter_mut().zip(&self.change).for_each(|(sample, change)| *sample += change);
    }
}
