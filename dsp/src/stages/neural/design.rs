//! What the stage refuses, which model it plays, and the decoder that follows it.

use std::sync::Arc;

use super::encoder::Encoder;
use super::model::Model;
use super::stage::Neural;
use crate::acoustics::Array;
use crate::linear::LinearDesign;
use crate::plan::{Plan, Setup, Supervisor, timing};
use crate::settings::{Enhance, Input, Method, Output, Setting};
use crate::stages::stage::{Definition, Designed, Stage, StageDesign, Timing};
use crate::{Refusal, Result, Settings};

pub(crate) const DEFINITION: Definition = Definition { check, design };

/// The settings of the linear encoder that models are trained on.
pub fn linear_settings() -> Settings {
    Settings { to: Output::Ambix, method: Some(Method::Asm), order: Some(1), ..Settings::default() }
}

fn check(setup: &Setup, plan: &Plan) -> Result<Option<Timing>, Refusal> {
    let Settings { from, to, enhance, ref mute, .. } = setup.settings;
    let because = |reason: &str| format!("the neural enhancement {reason}");
    match (plan.method, plan.order) {
        _ if enhance != Enhance::Neural => Ok(None),
        _ if from != Input::Mics => {
            let explanation =
                because(&format!("needs microphones, not {from}; use the adaptive one, or none"));
            Err(Setting::From.conflict(from, "mics", explanation))
        }
        (Some(Method::Asm), Some(1)) if mute.is_empty() => {
            model(setup)?;
            let framing = Encoder::framing(setup.rate_hz, timing::block_frames(setup.rate_hz));
            Ok(Some(Timing::Blocks { latency_frames: framing.latency_frames() }))
        }
        (Some(Method::Asm), Some(1)) => {
            let explanation = because("needs every microphone that its model was trained with; unmute them");
            Err(Setting::Mute.conflict(format!("{mute:?}"), "none", explanation))
        }
        (Some(Method::Asm), Some(order)) => Err(Setting::Order.conflict(
            order,
            "1",
            because(&format!("makes order 1, not {order}; leave the order out")),
        )),
        _ if to == Output::Bilateral => {
            let explanation = because("makes no bilateral output; choose ambix or binaural");
            Err(Setting::To.conflict(to, "ambix or binaural", explanation))
        }
        (method, _) => {
            let explanation = because("works with method asm alone; choose that, or leave the method out");
            Err(Setting::Method.conflict(method.unwrap_or_default(), "asm", explanation))
        }
    }
}

/// The array, and the model that was given or else the shipped one for it.
fn model(setup: &Setup) -> Result<(&Array, Arc<Model>), Refusal> {
    let array = setup.array.as_deref().ok_or(Refusal::NoArray)?;
    if let Some(model) = &setup.model {
        return model.check(array).map(|()| (array, model.clone()));
    }
    let shipped = (setup.shipped_models)();
    let model = shipped.iter().find(|model| model.suits(array)).ok_or_else(|| Refusal::NoModel {
        found: array.name().into(),
        expected: shipped.iter().map(|model| model.description().array.clone()).collect(),
    })?;
    Ok((array, model.clone()))
}

struct NeuralDesign {
    encoder: Encoder,
    /// From the encoder's Ambisonics to the output. The linear path's decoder will not do: it is fitted
    /// to make up for errors that the model has removed.
    decoder: Arc<LinearDesign>,
}

fn design(linear: &Arc<LinearDesign>, supervisor: &dyn Supervisor) -> Result<Designed> {
    let Setup { settings, hrtf, rate_hz, .. } = &linear.setup;
    let settings = Settings {
        from: Input::Ambix,
        method: None,
        order: Some(1),
        enhance: Enhance::Off,
        low_latency: false,
        channels: Vec::new(),
        trim_db: Vec::new(),
        ..settings.clone()
    };
    let decoder = LinearDesign::alone(Setup::new(settings, hrtf.clone(), *rate_hz), supervisor)?;
    let (array, model) = model(&linear.setup)?;
    let encoder = Encoder::new(model, array, *rate_hz, timing::block_frames(*rate_hz))?;
    Ok(Box::new(NeuralDesign { encoder, decoder }))
}

impl StageDesign for NeuralDesign {
    fn stage(&self, block_frames: usize) -> Box<dyn Stage> {
        Box::new(Neural::new(self.encoder.fresh(), &self.decoder, block_frames))
    }

    fn warning(&self) -> Option<String> {
        let encoder = |settings: &Settings| (settings.fit, settings.snr_db, settings.gain_cap_db);
        (encoder(&self.decoder.setup.settings) != encoder(&Settings::default())).then(|| {
            "the neural model brings its own encoder: fit, snr and the gain cap shape the Ambisonics \
             only as the amount falls below 1"
                .into()
        })
    }
}
