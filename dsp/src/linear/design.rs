//! The linear half of a design.

use std::sync::Arc;

use super::recipe::{Decoder, Recipe};
use crate::Result;
use crate::acoustics::Bins;
use crate::math::gain_from_db;
use crate::plan::{self, Feed, Plan, Setup, Supervisor};
use crate::settings::{Controls, Input, Method, Output};

/// The filters for a setup, as a function of the controls.
pub(crate) struct LinearDesign {
    pub setup: Setup,
    pub plan: Plan,
    /// The signals that the filters take, in order.
    pub feeds: Vec<Feed>,
    pub recipe: Recipe,
}

/// Where Ambisonics signals are rotated, if the filters do not follow the head themselves.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Rotation {
    /// Before the filters, at this order.
    Input(usize),
    /// After them.
    Output(usize),
}

impl LinearDesign {
    pub fn new(setup: Setup, plan: Plan, supervisor: &dyn Supervisor) -> Result<Arc<Self>> {
        let feeds = plan::feeds(&setup.settings, &plan);
        let microphones: Vec<usize> = match (&setup.array, setup.settings.from) {
            (Some(array), Input::Ambix) => (0..array.microphone_count()).collect(),
            _ => feeds.iter().map(|feed| feed.input).collect(),
        };
        let recipe = Recipe::new(&setup, &plan, &microphones, supervisor)?;
        Ok(Arc::new(Self { setup, plan, feeds, recipe }))
    }

    /// For filters that a stage needs besides the main ones.
    pub fn alone(setup: Setup, supervisor: &dyn Supervisor) -> Result<Arc<Self>> {
        let plan = Plan::linear(&setup)?;
        Self::new(setup, plan, supervisor)
    }

    /// The encoder inside a binaural design, as a design of its own.
    pub fn encoder_alone(&self) -> Option<Arc<Self>> {
        let (recipe, mut setup) = (self.recipe.encoder_alone()?, self.setup.clone());
        setup.settings.to =
            if self.plan.method == Some(Method::Bilateral) { Output::Bilateral } else { Output::Ambix };
        (setup.settings.method, setup.settings.order) = (self.plan.method, self.plan.order);
        Some(Arc::new(Self { plan: Plan::linear(&setup).ok()?, setup, feeds: self.feeds.clone(), recipe }))
    }

    pub fn bins(&self) -> Bins {
        Bins::for_rate(self.setup.rate_hz)
    }

    pub fn rotation(&self) -> Option<Rotation> {
        match (&self.recipe, self.setup.settings.to) {
            (_, Output::Ambix) => self.plan.order.map(Rotation::Output),
            (Recipe { encoder: None, decoder: Some(Decoder::Fixed(_)), .. }, _) => {
                self.plan.order.map(Rotation::Input)
            }
            _ => None,
        }
    }

    /// The broadband gain after the filters.
    pub fn gain(&self, controls: &Controls) -> f64 {
        let Setup { settings, hrtf, .. } = &self.setup;
        let is_raw = settings.raw_hrtf_level && settings.to == Output::Binaural;
        gain_from_db(controls.gain_db) * if is_raw { hrtf.raw_gain() } else { 1.0 }
    }
}
