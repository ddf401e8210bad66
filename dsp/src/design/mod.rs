//! Settings in, finished filters out. Design may allocate, take time and fail.
//!
//! A [`Setup`] is checked into a [`Plan`], which picks a recipe: an encoder and a decoder. Whatever the
//! method, they are multiplied into one matrix of FIR filters, so that one convolver plays them all at
//! one latency. The last steps, from the recipe to taps for the present controls, are cheap enough to
//! be repeated on the audio thread.

pub(crate) mod adaptive;
pub(crate) mod capture;
mod ears;
mod encoder;
pub(crate) mod enhancement;
mod feeds;
pub(crate) mod fir;
mod joint;
mod neural;
mod plan;
mod recipe;
mod steering;

use std::sync::Arc;

pub use crate::acoustics::Filters;
pub(crate) use feeds::Feed;
pub use plan::{Plan, Setup};
use recipe::{Decoder, Recipe};
pub(crate) use steering::Steering;

use crate::Result;
use crate::acoustics::Bins;
use crate::math::wigner::Wigner;
use crate::math::{gain_from_db, harmonics};
use crate::settings::{Controls, Input, Output};

/// Watches over a slow design. `()` lets it run, and remembers nothing.
pub trait Supervisor {
    /// Hears of progress, from 0 to 1. Returning `false` cancels the design.
    fn proceed(&self, _progress: f64) -> bool {
        true
    }

    /// The bytes remembered under `key`, if there are any.
    fn recall(&self, _key: &[u8; 32]) -> Option<Vec<u8>> {
        None
    }

    /// Is offered the result of a slow search. The key covers everything that shaped it.
    fn remember(&self, _key: &[u8; 32], _bytes: &[u8]) {}
}

impl Supervisor for () {}

/// Everything that a renderer needs. Clones share it.
#[derive(Clone)]
pub struct Design(Arc<Parts>);

struct Parts {
    setup: Setup,
    plan: Plan,
    adaptive: Option<adaptive::Tables>,
    feeds: Vec<Feed>,
    recipe: Recipe,
    neural: Option<neural::Stage>,
    warnings: Vec<String>,
}

/// Where Ambisonics signals are rotated, if the filters do not follow the head themselves.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Rotation {
    /// Before the filters, at this order.
    Input(usize),
    /// After them.
    Output(usize),
}

impl Design {
    /// Designs the filters, or refuses with the reason.
    pub fn new(setup: &Setup) -> Result<Self> {
        Self::supervised(setup, &())
    }

    /// The same, with progress, cancelling and a cache.
    pub fn supervised(setup: &Setup, supervisor: &dyn Supervisor) -> Result<Self> {
        let plan = setup.plan()?;
        let feeds = feeds::feeds(&setup.settings, &plan);
        let microphones: Vec<usize> = match (&setup.array, setup.settings.from) {
            (Some(array), Input::Ambix) => (0..array.microphone_count()).collect(),
            _ => feeds.iter().map(|feed| feed.input).collect(),
        };
        let recipe = Recipe::new(setup, &plan, &microphones, supervisor)?;
        let adaptive = adaptive::Tables::new(setup, &plan, &feeds)?;
        let neural = neural::Stage::new(setup, supervisor)?;
        let warnings = warnings(setup, &plan, feeds.len());
        Ok(Self(Arc::new(Parts { setup: setup.clone(), plan, adaptive, feeds, recipe, neural, warnings })))
    }

    /// What it was made from.
    pub fn setup(&self) -> &Setup {
        &self.0.setup
    }

    /// What the settings resolved to.
    pub fn plan(&self) -> &Plan {
        &self.0.plan
    }

    /// What a user should know, those of the array and the HRTF included.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// The whole delay of a real-time renderer.
    pub fn latency_frames(&self) -> usize {
        self.0.plan.latency_frames
    }

    /// How long a real-time renderer may sound after its input stops, the latency included.
    pub fn tail_frames(&self) -> usize {
        2 * self.latency_frames() + self.bins().fft_frames()
    }

    /// The linear filters that play at `controls`, with rotation, trims and gain in them. Their inputs
    /// are the channels of [`Plan::routing`], in that order.
    pub fn filters(&self, controls: &Controls) -> Filters {
        let (bins, plan, feeds) = (self.bins(), self.plan(), self.feeds());
        let core = self.core_filters(controls);
        let mut wigner = Wigner::new(plan.order.max(plan.input_order).unwrap_or(0));
        wigner.set(controls.head.inverse());
        let mixture = |is_rotated: bool, acn: usize| {
            let (first, weights) = if is_rotated { wigner.row(acn) } else { (acn, &[1.0][..]) };
            (first..).zip(weights.iter().copied())
        };
        let mut filters = Filters::silent(plan.outputs, plan.routing.len(), &bins, core.delay_frames());
        let (rotation, gain) = (self.rotation(), self.gain(controls));
        for (output, column) in
            (0..plan.outputs).flat_map(|output| (0..feeds.len()).map(move |c| (output, c)))
        {
            for (row, after) in mixture(matches!(rotation, Some(Rotation::Output(_))), output) {
                for (feed, before) in mixture(matches!(rotation, Some(Rotation::Input(_))), column) {
                    let Feed { input, gain: trim } = feeds[feed];
                    filters.add(
                        output,
                        input,
                        gain * after * before * f64::from(trim),
                        core.filter(row, column),
                    );
                }
            }
        }
        filters
    }

    /// What the convolver holds at `controls`; plain wires where there is no convolver.
    fn core_filters(&self, controls: &Controls) -> Filters {
        let bins = self.bins();
        let Some(mut steering) = Steering::new(self) else {
            let mut wires = Filters::silent(self.plan().outputs, self.feeds().len(), &bins, 0);
            (0..wires.inputs()).for_each(|channel| wires.filter_mut(channel, channel)[0] = 1.0);
            return wires;
        };
        let inputs = steering.inputs();
        let mut core = Filters::silent(steering.outputs(), inputs, &bins, fir::delay_frames(bins.rate_hz()));
        steering.update(*controls, |filters, taps| {
            for (filter, taps) in filters.zip(taps.chunks(bins.fft_frames())) {
                core.filter_mut(filter / inputs, filter % inputs).copy_from_slice(taps);
            }
        });
        core
    }

    pub(crate) fn adaptive(&self) -> Option<&adaptive::Tables> {
        self.0.adaptive.as_ref()
    }

    pub(crate) fn bins(&self) -> Bins {
        Bins::for_rate(self.setup().rate_hz)
    }

    /// The signals that the filters take, in order.
    pub(crate) fn feeds(&self) -> &[Feed] {
        &self.0.feeds
    }

    pub(crate) fn neural(&self) -> Option<&neural::Stage> {
        self.0.neural.as_ref()
    }

    pub(crate) fn rotation(&self) -> Option<Rotation> {
        match (&self.0.recipe, self.setup().settings.to) {
            (_, Output::Ambix) => self.plan().order.map(Rotation::Output),
            (Recipe { encoder: None, decoder: Some(Decoder::Fixed(_)), .. }, _) => {
                self.plan().order.map(Rotation::Input)
            }
            _ => None,
        }
    }

    /// The broadband gain after the filters.
    pub(crate) fn gain(&self, controls: &Controls) -> f64 {
        let Setup { settings, hrtf, .. } = self.setup();
        let is_raw = settings.raw_hrtf_level && settings.to == Output::Binaural;
        gain_from_db(controls.gain_db) * if is_raw { hrtf.raw_gain() } else { 1.0 }
    }
}

impl std::fmt::Debug for Design {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Design").field("plan", self.plan()).finish_non_exhaustive()
    }
}

fn warnings(setup: &Setup, plan: &Plan, inputs: usize) -> Vec<String> {
    let mut warnings = Vec::from_iter(neural::warning(&setup.settings));
    if let Some(array) = setup.array.as_ref().filter(|_| plan.why_unused("array").is_none()) {
        warnings.extend(array.warnings().iter().map(|warning| format!("{}: {warning}", array.name())));
    }
    if plan.why_unused("hrtf").is_none() {
        warnings
            .extend(setup.hrtf.warnings().iter().map(|warning| format!("{}: {warning}", setup.hrtf.name())));
    }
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
