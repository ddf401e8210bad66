//! The stage as it plays.

use std::sync::Arc;

use super::detector::{Detector, Neighbours};
use super::rebuilder::Rebuilder;
use crate::filtering::FilterPath;
use crate::math::simd::{ComplexLanes, Kernel, Level, Vector};
use crate::math::{Rows, gain_from_db};
use crate::settings::Controls;
use crate::stages::stage::{Frame, SideOutputs, Stage};

/// The setting runs about evenly in decibels over this range: a half takes 14 dB off the noise that is found.
const RANGE_DB: f64 = 24.0;

/// The depth moves by no more than this in a frame: from nothing to all in about 40 ms.
const DEPTH_STEP: f32 = 0.125;

pub(super) struct WindStage {
    level: Level,
    bins: usize,
    /// `[band][microphone]`
    frame: Rows<ComplexLanes>,
    detector: Detector,
    rebuilder: Rebuilder,
    /// The share of the noise that is subtracted.
    depth: f32,
}

impl WindStage {
    pub fn new(
        neighbours: Arc<Neighbours>,
        rebuilder: Rebuilder,
        bins: usize,
        bands: usize,
        hop_s: f32,
    ) -> Self {
        let frame = Rows::new(bands, neighbours.microphones());
        Self {
            level: Level::best(),
            bins,
            frame,
            detector: Detector::new(neighbours, bands, hop_s),
            rebuilder,
            depth: 0.0,
        }
    }
}

fn depth(controls: &Controls) -> f32 {
    ((1.0 - gain_from_db(-RANGE_DB * controls.wind)) / (1.0 - gain_from_db(-RANGE_DB))) as f32
}

impl Stage for WindStage {
    fn start(&mut self, controls: &Controls, _: &mut FilterPath) {
        self.detector.reset();
        self.depth = depth(controls);
    }

    fn frame(&mut self, controls: &Controls, frame: &mut Frame) {
        let (level, bins) = (self.level, self.bins);
        self.depth = depth(controls).clamp(self.depth - DEPTH_STEP, self.depth + DEPTH_STEP);
        self.frame.gather(bins, |bin, microphone| frame.feeds[microphone * bins + bin]);
        if level.run(&mut *self) {
            self.frame.scatter(bins, frame.feeds);
        }
    }

    fn at_output(&mut self, _: &Controls, _: &mut [f32], side: &mut SideOutputs) {
        for (hit, finding) in side.wind.iter_mut().zip(&self.detector.findings) {
            *hit = finding.wind.max(finding.knock);
        }
    }
}

impl Kernel for &mut WindStage {
    /// Whether the frame was changed.
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector>(self) -> bool {
        self.detector.listen::<V>(&self.frame);
        self.depth > 0.0 && self.rebuilder.rebuild::<V>(&self.detector, self.depth, &mut self.frame)
    }
}
