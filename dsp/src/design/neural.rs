//! Joins the neural encoder to a design.

use std::sync::Arc;

use super::{Design, Plan, Setup, Supervisor, fir};
use crate::acoustics::Array;
use crate::enhance::neural::{self, Model, Neural};
use crate::settings::{Enhance, Input, Method, Output};
use crate::{Error, Result, Settings};

/// Refuses what a model cannot do. Returns the frames of latency that it adds.
pub(super) fn check(setup: &Setup, plan: &Plan) -> Result<usize> {
    let refuse = |reason: String| Err(Error::Settings(format!("the neural enhancement {reason}")));
    let Settings { from, to, ref mute, .. } = setup.settings;
    let Some(array) = setup.array.as_deref().filter(|_| from == Input::Mics) else {
        return refuse(format!("needs microphones, not {from}; use the adaptive one, or none"));
    };
    match (plan.method, plan.order) {
        (Some(Method::Asm), Some(1)) => {}
        (Some(Method::Asm), Some(order)) => {
            return refuse(format!("makes order 1, not {order}; leave the order out"));
        }
        _ if to == Output::Bilateral => {
            return refuse("makes no bilateral output; choose ambix or binaural".into());
        }
        _ => return refuse("works with method asm alone; choose that, or leave the method out".into()),
    }
    if !mute.is_empty() {
        return refuse("needs every microphone that its model was trained with; unmute them".into());
    }
    model(setup, array)?;
    Ok(Neural::framing(setup.rate_hz, fir::block_frames(setup.rate_hz)).latency_frames())
}

/// The model that was given, or else the shipped one for the array.
fn model(setup: &Setup, array: &Array) -> Result<Arc<Model>> {
    if let Some(model) = &setup.model {
        return model.check(array).map(|()| model.clone());
    }
    neural::shipped().iter().find(|model| model.suits(array)).cloned().ok_or_else(|| {
        let names: Vec<_> = neural::shipped().iter().map(|model| model.array_name()).collect();
        Error::Settings(format!(
            "no neural model ships for the array {}, only for {}; train one with earframe-train, \
             or use the adaptive enhancement",
            array.name(),
            names.join(" and ")
        ))
    })
}

/// What each renderer copies.
pub(crate) struct Stage {
    pub encoder: Neural,
    /// From the encoder's Ambisonics to the output. The linear path's decoder will not do: it is fitted
    /// to make up for errors that the model has removed.
    pub decoder: Design,
}

impl Stage {
    /// `None` unless the setup asks for it.
    pub fn new(setup: &Setup, supervisor: &dyn Supervisor) -> Result<Option<Self>> {
        let Some(array) = setup.array.as_deref().filter(|_| setup.settings.enhance == Enhance::Neural) else {
            return Ok(None);
        };
        let settings = Settings {
            from: Input::Ambix,
            method: None,
            order: Some(1),
            enhance: Enhance::Off,
            channels: Vec::new(),
            trim_db: Vec::new(),
            ..setup.settings.clone()
        };
        let decoder =
            Design::supervised(&Setup::new(settings, setup.hrtf.clone(), setup.rate_hz), supervisor)?;
        let encoder =
            Neural::new(model(setup, array)?, array, setup.rate_hz, fir::block_frames(setup.rate_hz))?;
        Ok(Some(Self { encoder, decoder }))
    }
}

/// Says so when settings of the linear encoder are overruled.
pub(super) fn warning(settings: &Settings) -> Option<String> {
    let encoder = |settings: &Settings| (settings.fit, settings.snr_db, settings.gain_cap_db);
    let is_overruled =
        settings.enhance == Enhance::Neural && encoder(settings) != encoder(&Settings::default());
    is_overruled.then(|| {
        "the neural model brings its own encoder: fit, snr and the gain cap shape the Ambisonics \
         only as the amount falls below 1"
            .into()
    })
}
