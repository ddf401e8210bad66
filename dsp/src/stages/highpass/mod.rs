//! A second-order Butterworth high-pass on every feed, against DC and rumble. It adds no latency.

mod filter;

use std::sync::Arc;

use filter::{Coefficients, Filter};

use super::stage::{Definition, Designed, Stage, StageDesign, Timing};
use crate::filtering::FilterPath;
use crate::linear::LinearDesign;
use crate::plan::{Plan, Setup, Supervisor};
use crate::settings::Controls;
use crate::{Refusal, Result};

pub(crate) const DEFINITION: Definition = Definition { check, design };

/// A filter that is turned down to 0 Hz fades out, at this cutoff: at 0 Hz itself it would never forget.
const LOWEST_HZ: f64 = 2.0;

/// How long the cutoff takes to move most of its way, and the filter to fade in or out.
const GLIDE_S: f64 = 0.02;

fn check(setup: &Setup, _: &Plan) -> Result<Option<Timing>, Refusal> {
    Ok(setup.highpass_hz().map(|_| Timing::Blocks { latency_frames: 0 }))
}

#[derive(Clone, Copy)]
struct HighpassDesign {
    feeds: usize,
    rate_hz: f64,
    /// The array's own cutoff, where no setting overrides it.
    fixed_hz: Option<f64>,
}

fn design(linear: &Arc<LinearDesign>, _: &dyn Supervisor) -> Result<Designed> {
    let setup = &linear.setup;
    let fixed_hz = setup.highpass_hz().filter(|_| setup.settings.highpass_hz.is_none());
    Ok(Box::new(HighpassDesign { feeds: linear.feeds.len(), rate_hz: setup.rate_hz, fixed_hz }))
}

impl StageDesign for HighpassDesign {
    fn stage(&self, block_frames: usize) -> Box<dyn Stage> {
        let filters = vec![Filter::default(); self.feeds];
        Box::new(Highpass { design: *self, block_frames, filters, cutoff_hz: LOWEST_HZ, wet: 0.0 })
    }
}

struct Highpass {
    design: HighpassDesign,
    block_frames: usize,
    filters: Vec<Filter>,
    /// Where the glides have come to.
    cutoff_hz: f64,
    wet: f64,
}

impl Highpass {
    /// The cutoff, and how much of the filter is heard.
    fn target(&self, controls: &Controls) -> (f64, f64) {
        let cutoff_hz = self.design.fixed_hz.unwrap_or(controls.highpass_hz);
        (cutoff_hz.max(LOWEST_HZ), f64::from(cutoff_hz > 0.0))
    }
}

impl Stage for Highpass {
    fn start(&mut self, controls: &Controls, _: &mut FilterPath) {
        self.filters.fill(Filter::default());
        (self.cutoff_hz, self.wet) = self.target(controls);
    }

    fn before_filters(&mut self, controls: &Controls, _: &mut FilterPath, feeds: &mut [f32]) {
        let (cutoff_hz, wet) = self.target(controls);
        let step = (self.block_frames as f64 / self.design.rate_hz / GLIDE_S).min(1.0);
        self.cutoff_hz *= (cutoff_hz / self.cutoff_hz).powf(step);
        let fade = [self.wet, wet.clamp(self.wet - step, self.wet + step)];
        self.wet = fade[1];
        let coefficients = Coefficients::new(self.cutoff_hz / self.design.rate_hz);
        for (filter, block) in self.filters.iter_mut().zip(feeds.chunks_mut(self.block_frames)) {
            filter.process(coefficients, fade, block);
        }
    }
}
