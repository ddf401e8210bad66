//! Finished filters.

use std::sync::Arc;

use crate::{Controls, Error, Filters, Plan, Setup, Supervisor};

/// Everything that a renderer needs. Clones share it.
#[derive(Clone)]
pub struct Design {
    setup: Arc<Setup>,
    pub(crate) inner: earframe_dsp::design::Design,
}

impl Design {
    /// Designs the filters, or refuses with the reason.
    pub fn new(setup: &Setup) -> Result<Self, Error> {
        Self::supervised(setup, &())
    }

    /// The same, with progress, cancelling and a cache.
    pub fn supervised(setup: &Setup, supervisor: &dyn Supervisor) -> Result<Self, Error> {
        let inner = earframe_dsp::design::Design::supervised(&setup.inner(), supervisor)?;
        Ok(Self { setup: Arc::new(setup.clone()), inner })
    }

    /// What it was made from.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// What the settings resolved to.
    pub fn plan(&self) -> &Plan {
        self.inner.plan()
    }

    /// What a user should know, those of the array and the HRTF included.
    pub fn warnings(&self) -> &[String] {
        self.inner.warnings()
    }

    /// The whole delay of a real-time renderer.
    pub fn latency_frames(&self) -> usize {
        self.inner.latency_frames()
    }

    /// How long a real-time renderer may sound after its input stops, the latency included.
    pub fn tail_frames(&self) -> usize {
        self.inner.tail_frames()
    }

    /// The linear filters that play at `controls`, with rotation, trims and gain in them. Their inputs
    /// are the channels of [`Plan::routing`], in that order.
    pub fn filters(&self, controls: &Controls) -> Filters {
        Filters(self.inner.filters(controls))
    }

    pub(crate) fn wrap(inner: earframe_dsp::design::Design) -> Self {
        Self { setup: Arc::new(Setup::wrap(inner.setup())), inner }
    }
}

impl std::fmt::Debug for Design {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.inner.fmt(f)
    }
}
