//! Settings in, all that a renderer needs out. Design may allocate, take time and fail.

use std::sync::Arc;

pub use crate::acoustics::Filters;
use crate::linear::LinearDesign;
use crate::math::harmonics;
pub use crate::plan::{Plan, RATE_RANGE_HZ, Setup, Supervisor};
use crate::settings::{Controls, Setting};
use crate::stages::{self, RackDesign};
use crate::{Refusal, Result, filtering};

impl Setup {
    /// Resolves the defaults, or refuses with the reason.
    pub fn plan(&self) -> Result<Plan, Refusal> {
        let mut plan = Plan::linear(self)?;
        plan.latency_frames += RackDesign::check(stages::ALL, self, &plan)?;
        Ok(plan)
    }
}

/// The linear filters, and the stages around them. Clones share it.
#[derive(Clone)]
pub struct Design {
    pub(crate) linear: Arc<LinearDesign>,
    pub(crate) stages: Arc<RackDesign>,
    warnings: Arc<[String]>,
}

impl Design {
    /// Designs the filters, or refuses with the reason.
    pub fn new(setup: &Setup) -> Result<Self> {
        Self::supervised(setup, &())
    }

    /// The same, with progress, cancelling and a cache.
    pub fn supervised(setup: &Setup, supervisor: &dyn Supervisor) -> Result<Self> {
        let linear = LinearDesign::new(setup.clone(), setup.plan()?, supervisor)?;
        let stages = Arc::new(RackDesign::new(stages::ALL, &linear, supervisor)?);
        Ok(Self { warnings: stages.warnings().chain(warnings(&linear)).collect(), linear, stages })
    }

    /// What it was made from.
    pub fn setup(&self) -> &Setup {
        &self.linear.setup
    }

    /// What the settings resolved to.
    pub fn plan(&self) -> &Plan {
        &self.linear.plan
    }

    /// The input channels that are heard, counted from 0: those of [`Plan::routing`] that are not muted.
    pub fn played_channels(&self) -> impl Iterator<Item = usize> {
        self.linear.feeds.iter().map(|feed| self.plan().routing[feed.input])
    }

    /// What a user should know, those of the array and the HRTF included.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The whole delay of a real-time renderer.
    pub fn latency_frames(&self) -> usize {
        self.plan().latency_frames
    }

    /// How long a real-time renderer may sound after its input stops, the latency included. A high-pass filter
    /// rings on below its cutoff, which is not counted.
    pub fn tail_frames(&self) -> usize {
        2 * self.latency_frames() + self.linear.bins().fft_frames()
    }

    /// The linear filters that play at `controls`, with rotation, trims and gain in them. Their inputs
    /// are the channels of [`Plan::routing`], in that order.
    pub fn filters(&self, controls: &Controls) -> Filters {
        filtering::export(&self.linear, controls)
    }
}

impl std::fmt::Debug for Design {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Design").field("plan", self.plan()).finish_non_exhaustive()
    }
}

fn warnings(LinearDesign { setup, plan, feeds, .. }: &LinearDesign) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Some(array) = setup.array.as_ref().filter(|_| Setting::Array.is_used(plan)) {
        warnings.extend(array.warnings().iter().map(|warning| format!("{}: {warning}", array.name())));
    }
    if Setting::Hrtf.is_used(plan) {
        warnings
            .extend(setup.hrtf.warnings().iter().map(|warning| format!("{}: {warning}", setup.hrtf.name())));
    }
    let inputs = feeds.len();
    if let Some(order) =
        plan.order.filter(|&order| plan.method.is_some() && harmonics::channels(order) > inputs)
    {
        let channels = harmonics::channels(order);
        warnings.push(format!(
            "order {order} has {channels} channels, and {inputs} inputs cannot keep them all apart"
        ));
    }
    warnings
}
