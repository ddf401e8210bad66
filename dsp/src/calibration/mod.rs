//! Learning a device's responses from its own sound.
//!
//! A [`take`] is cut into stretches of a tenth of a second. The bass, where the model holds, gives the microphones'
//! gains, the head's size and each stretch's direction ([`fit`]). The stretches from one direction give the responses
//! there, in all bins ([`heard`]), and those are [joined](join) to the model. `docs/calibration.md` is the manual.

mod directions;
mod fit;
mod heard;
mod join;
mod model;
mod scores;
mod signal;
mod take;
mod unusable;

use std::ops::Range;

use fit::Fit;
use heard::HeardResponses;
pub use signal::signal;
use take::Take;
pub use unusable::Unusable;

use crate::acoustics::{Array, Responses};
use crate::math::{PoseTrack, Vec3, grid, power_db};
use crate::measure::errors::mean;
use crate::measure::{WiringCheck, WiringFault};
use crate::plan::Setup;
use crate::{Refusal, Settings};

/// The most samples of a recording that are needed, over all channels: three minutes of seven at 48 kHz.
pub const MOST_SAMPLES: usize = 64 << 20;

/// The bands in which the gain is judged.
pub const JUDGED_HZ: [Range<f64>; 2] = [300.0..2500.0, 2500.0..8000.0];

/// A direction counts as covered within this angle of one that was heard.
const COVERED_DEG: f64 = 10.0;

/// What was learnt of a device.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Calibration {
    /// From all round: the device's own where it was heard, and elsewhere the fitted model's.
    pub responses: Responses,
    /// Each microphone's gain against the model. It is negative for one that is inverted.
    pub gains: Vec<f64>,
    /// The size of the head against the model's, if there is a head.
    pub size: Option<f64>,
    /// Where the loudspeaker stood in the room, if poses were given and the sound followed them.
    pub loudspeaker: Option<Vec3>,
    /// The directions that were heard, in the array's axes.
    pub directions: Vec<Vec3>,
    /// How much of the recording was one clear source.
    pub clear_s: f64,
    /// For each of [`JUDGED_HZ`], the share of the sound that the given array leaves unexplained, and the share that a
    /// calibration does, in dB. That calibration is made from one half of the sound, and tried on the other. `None` if
    /// the band holds no clear sound.
    pub unexplained_db: [Option<[f64; 2]>; 2],
}

impl Calibration {
    /// The share of the horizon that was covered.
    pub fn horizon_share(&self) -> f64 {
        let is_covered = |probe: &Vec3| {
            probe.angle(&self.directions[grid::nearest(&self.directions, probe)]).to_degrees() <= COVERED_DEG
        };
        mean(grid::ring(360, 0.0).iter().map(|probe| f64::from(is_covered(probe))))
    }
}

/// Learns the array of `setup` from a recording's `channels`. `wearer` gives the array's orientation in the room, on
/// the recording's clock. `others` are the arrays that it might be instead, such as the presets.
pub fn calibrate(
    setup: &Setup,
    channels: &[impl AsRef<[f32]>],
    wearer: Option<&PoseTrack>,
    others: &[Array],
) -> Result<Calibration, Unusable> {
    // Only the routing matters, so that the responses are those of the device as it records.
    let settings = Settings { channels: setup.settings.channels.clone(), ..Settings::default() };
    let setup = Setup { settings, input_channels: Some(channels.len()), ..setup.clone() };
    let (plan, array) = (setup.plan()?, setup.array.as_deref().ok_or(Refusal::NoArray)?);
    let take =
        Take::new(plan.routing.iter().map(|&channel| channels[channel].as_ref()).collect(), setup.rate_hz)?;

    let mut check = WiringCheck::new(&setup, &plan).ok_or(Refusal::NoArray)?;
    check.add(channels, take.frames());
    let mut polarities = vec![1.0; plan.routing.len()];
    for fault in check.faults(others) {
        let WiringFault::Inverted(inverted) = fault else { return Err(Unusable::Wiring(fault)) };
        polarities
            .iter_mut()
            .zip(&plan.routing)
            .filter(|pair| pair.1 + 1 == inverted)
            .for_each(|pair| *pair.0 = -1.0);
    }

    let Fit { model, loudspeaker, clear } = Fit::new(&take, array, polarities, wearer)?;
    let [whole, taught, held_out] = HeardResponses::all(&take, &model, &clear);
    let tried = Array::measured(array.name(), join::responses(&model, &taught))?;
    let unexplained_db = JUDGED_HZ.map(|band_hz| {
        let [before, after] =
            [array, &tried].map(|array| held_out.unexplained(array, &band_hz).map(power_db));
        Some([before?, after?])
    });
    Ok(Calibration {
        responses: join::responses(&model, &whole),
        size: model.size(),
        gains: model.gains,
        loudspeaker,
        directions: whole.directions,
        clear_s: clear.len() as f64 * take::STRETCH_S,
        unexplained_db,
    })
}
