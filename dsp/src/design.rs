//! Settings in, all that a renderer needs out. Design may allocate, take time and fail.

use std::sync::Arc;

pub use crate::acoustics::Filters;
use crate::linear::LinearDesign;
use crate::math::harmonics;
pub use crate::plan::{Plan, RATE_RANGE_HZ, Setup, Supervisor};
use crate::settings::{Controls, Output, Setting};
use crate::stages::{self, RackDesign};
use crate::{Refusal, Result, filtering};

/// How far sound travels in the halved look-ahead, less the rise of the filters' window.
const LOW_LATENCY_REACH_M: f64 = 0.34;

impl Setup {
    /// Resolves the defaults, or refuses with the reason.
    pub fn plan(&self) -> Result<Plan, Refusal> {
        Ok(self.resolve()?.1)
    }

    /// The setup that the filters and the stages are made for, and its plan. A stage that adds latency cuts its frames to
    /// fit the usual block and look-ahead, so it overrules low latency.
    fn resolve(&self) -> Result<(Self, Plan), Refusal> {
        let mut setup = self.in_sn3d();
        let plan = Plan::linear(&setup)?;
        match RackDesign::check(stages::ALL, &setup, &plan)? {
            1.. if setup.settings.low_latency => {
                setup.settings.low_latency = false;
                setup.resolve()
            }
            latency_frames => Ok((setup, plan.with_stages(latency_frames))),
        }
    }
}

/// The linear filters, and the stages around them. Clones share it.
#[derive(Clone)]
pub struct Design {
    setup: Arc<Setup>,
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
        let (resolved, plan) = setup.resolve()?;
        let linear = LinearDesign::new(resolved, plan, supervisor)?;
        let stages = Arc::new(RackDesign::new(stages::ALL, &linear, supervisor)?);
        let warnings = stages.warnings().chain(warnings(&linear)).collect();
        Ok(Self { setup: Arc::new(setup.clone()), linear, stages, warnings })
    }

    /// What it was made from.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// The same design with AmbiX in place of N3D output, as the measures take it.
    #[must_use]
    pub fn in_sn3d(&self) -> Self {
        Self { setup: Arc::new(self.setup.in_sn3d()), ..self.clone() }
    }

    /// The last gain on each output, if they differ.
    pub(crate) fn output_gains(&self) -> Vec<f32> {
        let scaled = if self.setup.settings.to == Output::N3d { self.plan().outputs } else { 0 };
        (0..scaled).map(|acn| harmonics::n3d_from_sn3d(acn) as f32).collect()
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

    /// How long a real-time renderer may sound after its input stops, the latency included. A high-pass filter and
    /// the bands of an equaliser ring on, which is not counted.
    pub fn tail_frames(&self) -> usize {
        2 * self.latency_frames() + self.linear.bins().fft_frames() + self.stages.tail_frames()
    }

    /// The linear filters that play at `controls`, with rotation, trims and gain in them. Their inputs
    /// are the channels of [`Plan::routing`], in that order.
    pub fn filters(&self, controls: &Controls) -> Filters {
        let mut filters = filtering::export(&self.linear, controls);
        for (output, gain) in self.output_gains().into_iter().enumerate() {
            for input in 0..filters.inputs() {
                filters.filter_mut(output, input).iter_mut().for_each(|tap| *tap *= gain);
            }
        }
        filters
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
        let reach_m = array.reach_m();
        if setup.settings.low_latency && reach_m > LOW_LATENCY_REACH_M {
            warnings.push(format!(
                "{}: a microphone lies {reach_m:.2} m from the centre, and low latency is accurate only up to \
                 {LOW_LATENCY_REACH_M} m; turn it off",
                array.name()
            ));
        }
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
