//! Joins adaptive rendering to a design: its refusals, its timing and its tables.

use std::sync::Arc;

use super::capture::harmonic_gains;
use super::{Design, Feed, Plan, Setup, fir};
use crate::acoustics::{Bins, Spectra};
use crate::enhance::Framing;
use crate::enhance::adaptive::{Adaptive, Ears, Manifold, Target};
use crate::math::grid::Grid;
use crate::settings::{Enhance, Input, Method, Output};
use crate::{Error, Result, Settings};

/// The highest order of input that is analysed: as many channels as the largest array has.
const MAX_INPUT_ORDER: usize = 7;

/// Frames are as long as the filters, and overlap by half or, to fall on whole blocks, a little more.
pub(crate) fn framing(rate_hz: f64) -> Framing {
    let (frame_frames, block_frames) = (Bins::for_rate(rate_hz).fft_frames(), fir::block_frames(rate_hz));
    Framing {
        frame_frames,
        hop_frames: frame_frames / 2 / block_frames * block_frames,
        call_frames: block_frames,
    }
}

/// Refuses what cannot be enhanced. Returns the frames of latency that the stage adds to the plan's.
pub(super) fn check(setup: &Setup, plan: &Plan) -> Result<usize> {
    let refuse = |reason: String| Err(Error::Settings(format!("the adaptive enhancement {reason}")));
    if setup.settings.from == Input::Bilateral {
        return refuse("needs microphones or Ambisonics, not bilateral input; turn it off".into());
    }
    if setup.settings.to == Output::Bilateral {
        return refuse("makes no bilateral output; choose ambix or binaural, or turn it off".into());
    }
    if let Some(order) = plan.input_order.filter(|&order| order > MAX_INPUT_ORDER) {
        return refuse(format!("takes input up to order {MAX_INPUT_ORDER}, not {order}; give a lower order"));
    }
    let framing = framing(setup.rate_hz);
    Ok(framing.call_frames + framing.latency_frames() - plan.latency_frames)
}

/// What the renderers of one design share.
pub(crate) struct Tables {
    pub manifold: Arc<Manifold>,
    target: Arc<Target>,
}

impl Tables {
    /// `None` unless the setup asks for the stage.
    pub(super) fn new(setup: &Setup, plan: &Plan, feeds: &[Feed]) -> Result<Option<Self>> {
        if setup.settings.enhance != Enhance::Adaptive {
            return Ok(None);
        }
        let manifold = manifold(setup, plan, feeds)?;
        let target = match (setup.settings.to, plan.order) {
            (Output::Ambix, Some(order)) => Target::Harmonics(order),
            _ => Target::Ears(Ears::new(&manifold, &setup.hrtf)),
        };
        Ok(Some(Self { manifold: Arc::new(manifold), target: Arc::new(target) }))
    }

    /// A stage that has heard nothing yet.
    pub fn stage(&self, rate_hz: f64) -> Adaptive {
        Adaptive::new(self.manifold.clone(), self.target.clone(), framing(rate_hz))
    }
}

/// What the feeds make of plane waves. They are microphones or Ambisonics, not bilateral.
pub(crate) fn manifold(setup: &Setup, plan: &Plan, feeds: &[Feed]) -> Result<Manifold> {
    let (bins, count) = (Bins::for_rate(setup.rate_hz), Manifold::direction_count(feeds.len()));
    let array = setup.array.as_deref().filter(|_| plan.why_unused("array").is_none());
    let grid = array.map_or_else(|| Grid::sphere(count), |array| array.grid(count));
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
    // A beam amplifies noise by about as much as the noise that it assumes is low.
    Ok(Manifold::new(&bins, &grid, &responses, setup.settings.snr_db.min(setup.settings.gain_cap_db)))
}

/// The encoder that AmbiX input is said to have come through.
fn encoder(setup: &Setup, order: usize, bins: &Bins) -> Result<Spectra> {
    let Settings { fit, cutoff_hz, snr_db, gain_cap_db, .. } = setup.settings;
    let (to, method, order) = (Output::Ambix, Some(Method::Asm), Some(order));
    let settings = Settings { to, method, order, fit, cutoff_hz, snr_db, gain_cap_db, ..Settings::default() };
    let design = Design::new(&Setup { settings, input_channels: None, ..setup.clone() })?;
    Ok(design.filters(&design.setup().settings.controls()).response(bins))
}
