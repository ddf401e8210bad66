//! What the stage refuses, and the tables that it needs.

use std::sync::Arc;

use super::analysis::SceneAnalysis;
use super::correction::Correction;
use super::manifold::Manifold;
use super::remixer::Remixer;
use super::stage::Adaptive;
use super::target::{BandHrtf, Target};
use crate::acoustics::{Bins, Spectra};
use crate::filtering::{self, Response};
use crate::linear::LinearDesign;
use crate::linear::signal_model::harmonic_gains;
use crate::math::grid::Grid;
use crate::math::simd::Level;
use crate::plan::{Plan, Setup, Supervisor};
use crate::settings::{Enhance, Focus, Input, Method, Output, Setting};
use crate::stages::stage::{Definition, Designed, Stage, StageDesign, Timing, shared_framing};
use crate::{Refusal, Result, Settings};

pub(crate) const DEFINITION: Definition = Definition { check, design };

/// The highest order of input that is analysed: as many channels as the largest array has.
const MAX_INPUT_ORDER: usize = 7;

fn check(setup: &Setup, plan: &Plan) -> Result<Option<Timing>, Refusal> {
    let Settings { from, to, enhance, focus, ambience_db, .. } = setup.settings;
    let users = [
        (enhance == Enhance::Adaptive, "the adaptive enhancement"),
        (focus != Focus::Off, "the focus"),
        (ambience_db.is_some(), "the ambience control"),
    ];
    let Some((_, user)) = users.into_iter().find(|user| user.0) else { return Ok(None) };
    if from == Input::Bilateral {
        let explanation = format!("{user} needs microphones or Ambisonics, not bilateral input; turn it off");
        Err(Setting::From.conflict(from, "mics, ambix or fuma", explanation))
    } else if to == Output::Bilateral && enhance == Enhance::Adaptive {
        let explanation =
            format!("{user} makes no bilateral output; choose ambix or binaural, or turn it off");
        Err(Setting::To.conflict(to, "ambix or binaural", explanation))
    } else if let Some(order) = plan.input_order.filter(|&order| order > MAX_INPUT_ORDER) {
        let explanation =
            format!("{user} takes input up to order {MAX_INPUT_ORDER}, not {order}; give a lower order");
        Err(Setting::Order.conflict(order, &format!("1 to {MAX_INPUT_ORDER}"), explanation))
    } else {
        Ok(Some(Timing::SharedStft))
    }
}

pub(crate) struct AdaptiveDesign {
    linear: Arc<LinearDesign>,
    pub manifold: Arc<Manifold>,
    /// `None` where the scene is only remixed, and left to the linear filters.
    target: Option<Arc<Target>>,
}

fn design(linear: &Arc<LinearDesign>, _: &dyn Supervisor) -> Result<Designed> {
    let (manifold, settings) = (Arc::new(manifold(linear)?), &linear.setup.settings);
    let target = (settings.enhance == Enhance::Adaptive).then(|| match (settings.to, linear.plan.order) {
        (Output::Ambix, Some(order)) => Target::Harmonics(order),
        _ => Target::Ears(BandHrtf::new(&manifold, &linear.setup.hrtf)),
    });
    Ok(Box::new(AdaptiveDesign { linear: linear.clone(), manifold, target: target.map(Arc::new) }))
}

impl StageDesign for AdaptiveDesign {
    fn stage(&self, _: usize) -> Box<dyn Stage> {
        let (setup, manifold) = (&self.linear.setup, &self.manifold);
        let correction = |target| Correction::new(manifold, target, Response::new(&self.linear));
        Box::new(Adaptive {
            level: Level::best(),
            analysis: SceneAnalysis::new(manifold.clone(), shared_framing(setup.rate_hz).hop_frames),
            remixer: setup.remixes().then(|| Remixer::new(manifold, &setup.settings)),
            correction: self.target.clone().map(correction),
        })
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
