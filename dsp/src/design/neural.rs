//! Joins the neural encoder to a design: its residual enters the filters as four more inputs.

use std::sync::Arc;

use super::{Design, Plan, Setup, fir};
use crate::acoustics::{Array, Spectra};
use crate::enhance::neural::{self, Model, Neural};
use crate::math::C32;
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

/// The stage that each renderer copies, if the setup has one.
pub(super) fn stage(setup: &Setup) -> Result<Option<Neural>> {
    let Some(array) = setup.array.as_deref().filter(|_| setup.settings.enhance == Enhance::Neural) else {
        return Ok(None);
    };
    let Settings { fit, cutoff_hz, snr_db, gain_cap_db, .. } = setup.settings;
    let settings = Settings { fit, cutoff_hz, snr_db, gain_cap_db, ..neural::linear_settings() };
    let linear = Setup { settings, model: None, input_channels: None, ..setup.clone() };
    let encoder = Design::new(&linear)?.filters(&linear.settings.controls());
    Neural::new(model(setup, array)?, array, &encoder, fir::block_frames(setup.rate_hz)).map(Some)
}

/// An encoder with one more input for each channel, which it passes straight through.
pub(super) fn with_residual_inputs(encoder: &Spectra) -> Spectra {
    let (channels, microphones) = (encoder.rows(), encoder.columns());
    Spectra::from_fn(encoder.bins(), channels, microphones + channels, |bin, channel, input| {
        let wire = if input == microphones + channel { C32::ONE } else { C32::ZERO };
        encoder.row(bin, channel).get(input).copied().unwrap_or(wire)
    })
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
