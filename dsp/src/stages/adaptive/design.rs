//! What the stage refuses, and the tables that it needs.

use std::sync::Arc;

use super::manifold::Manifold;
use super::stage::Adaptive;
use super::target::{BandHrtf, Target};
use crate::acoustics::{Bins, Spectra};
use crate::filtering::{self, Response};
use crate::linear::LinearDesign;
use crate::linear::signal_model::harmonic_gains;
use crate::math::grid::Grid;
use crate::plan::{Plan, Setup, Supervisor};
use crate::settings::{Enhance, Input, Method, Output, Setting};
use crate::stages::stage::{Definition, Designed, Stage, StageDesign, Timing, shared_framing};
use crate::{Refusal, Result, Settings};

pub(crate) const DEFINITION: Definition = Definition { check, design };

/// The highest order of input that is analysed: as many channels as the largest array has.
const MAX_INPUT_ORDER: usize = 7;

fn check(setup: &Setup, plan: &Plan) -> Result<Option<Timing>, Refusal> {
    let Settings { from, to, enhance, .. } = setup.settings;
    let because = |reason: &str| format!("the adaptive enhancement {reason}");
    if enhance != Enhance::Adaptive {
        Ok(None)
    } else if from == Input::Bilateral {
        let explanation = because("needs microphones or Ambisonics, not bilateral input; turn it off");
        Err(Setting::From.conflict(from, "mics, ambix or fuma", explanation))
    } else if to == Output::Bilateral {
        let explanation = because("makes no bilateral output; choose ambix or binaural, or turn it off");
        Err(Setting::To.conflict(to, "ambix or binaural", explanation))
    } else if let Some(order) = plan.input_order.filter(|&order| order > MAX_INPUT_ORDER) {
        let explanation =
            because(&format!("takes input up to order {MAX_INPUT_ORDER}, not {order}; give a lower order"));
        Err(Setting::Order.conflict(order, &format!("1 to {MAX_INPUT_ORDER}"), explanation))
    } else {
        Ok(Some(Timing::SharedStft))
    }
}

pub(crate) struct AdaptiveDesign {
    linear: Arc<LinearDesign>,
    pub manifold: Arc<Manifold>,
    target: Arc<Target>,
}

fn design(linear: &Arc<LinearDesign>, _: &dyn Supervisor) -> Result<Designed> {
    let manifold = Arc::new(manifold(linear)?);
    let target = match (linear.setup.settings.to, linear.plan.order) {
        (Output::Ambix, Some(order)) => Target::Harmonics(order),
        _ => Target::Ears(BandHrtf::new(&manifold, &linear.setup.hrtf)),
    };
    Ok(Box::new(AdaptiveDesign { linear: linear.clone(), manifold, target: Arc::new(target) }))
}

impl StageDesign for AdaptiveDesign {
    fn stage(&self, _: usize) -> Box<dyn Stage> {
        let hop_frames = shared_framing(self.linear.setup.rate_hz).hop_frames;
        Box::new(Adaptive::new(
            self.manifold.clone(),
            self.target.clone(),
            Response::new(&self.linear),
            hop_frames,
        ))
    }
}

/// What the feeds make of plane waves. They are microphones or Ambisonics, not bilateral.
pub(crate) fn manifold(LinearDesign { setup, plan, feeds, .. }: &LinearDesign) -> Result<Manifold> {
    let (bins, count) = (Bins::for_rate(setup.rate_hz), Manifold::direction_count(feeds.len()));
    let array = setup.array.as_deref().filter(|_| Setting::Array.is_used(plan));
    let grid = Grid::sphere(count);
    let responses = match (array.map(|array| array.spectra(&bins, &grid.directions)), plan.input_order) {
        (Some(microphones), None) => {
            microphones.select_rows(&feeds.iter().map(|feed| feed.input).collect::<Vec<_>>())
        }
        (Some(microphones), Some(order)) => encoder(setup, order, &bins)?.after(&microphones),
        (None, order) => {
            let gains = harmonic_gains(order.unwrap_or(1), &grid);
            Spectra::from_fn(bins.modelled(), gains.rows(), gains.columns(), |_, acn, q| gains.at(0, acn, q))
        }
    };
    // A beamformer's white-noise gain is about as high as the noise that it assumes is low.
    Ok(Manifold::new(&bins, &grid, &responses, array, setup.settings.snr_db.min(setup.settings.gain_cap_db)))
}

/// The encoder that AmbiX input is said to have come through.
fn encoder(setup: &Setup, order: usize, bins: &Bins) -> Result<Spectra> {
    let Settings { fit, cutoff_hz, snr_db, gain_cap_db, .. } = setup.settings;
    let (to, method, order) = (Output::Ambix, Some(Method::Asm), Some(order));
    let settings = Settings { to, method, order, fit, cutoff_hz, snr_db, gain_cap_db, ..Settings::default() };
    let design = LinearDesign::alone(Setup { settings, input_channels: None, ..setup.clone() }, &())?;
    Ok(filtering::export(&design, &design.setup.settings.controls()).response(bins))
}
