//! What the stage refuses, and where it takes the mouth from.

use std::sync::Arc;

use super::stage::OwnVoice;
use super::tables::Tables;
use crate::acoustics::{Array, Spectra, point_sources};
use crate::linear::LinearDesign;
use crate::math::Orientation;
use crate::plan::{Plan, Setup, Supervisor};
use crate::settings::Setting;
use crate::stages::stage::{Definition, Designed, Stage, StageDesign, Timing, microphone_array};
use crate::{Refusal, Result};

pub(crate) const DEFINITION: Definition = Definition { check, design };

/// A mouth that is more like some plane wave than this cannot be told from it.
const MOST_LIKENESS: f64 = 0.85;

/// A geometry's mouth is sought where it is, and this far below and above. Faces differ most in their length.
const PITCHES_DEG: [f64; 3] = [0.0, -12.0, 12.0];

fn check(setup: &Setup, plan: &Plan) -> Result<Option<Timing>, Refusal> {
    let Some(array) = microphone_array(setup, plan, Setting::Voice)? else { return Ok(None) };
    let (name, expected) = (array.name().into(), array.microphone_count());
    match setup.mouth.as_ref().map(|mouth| mouth.microphone_count()) {
        Some(found) if found != expected => Err(Refusal::WrongMouth { found, expected, array: name }),
        None if array.mouth_m().is_none() => Err(Refusal::NoMouth { array: name }),
        _ => Ok(Some(Timing::SharedStft)),
    }
}

struct VoiceDesign {
    linear: Arc<LinearDesign>,
    tables: Arc<Tables>,
}

fn design(linear: &Arc<LinearDesign>, _: &dyn Supervisor) -> Result<Designed> {
    let array = linear.setup.array.as_deref().ok_or(Refusal::NoArray)?;
    let mouth = mouth(linear, array).ok_or_else(|| Refusal::NoMouth { array: array.name().into() })?;
    Ok(Box::new(VoiceDesign { linear: linear.clone(), tables: Arc::new(Tables::new(linear, array, &mouth)) }))
}

/// What the feeds hear of the mouth, as \[bin]\[feed]\[place]. A recording was made before the trims; the model is
/// what they trim the microphones to.
fn mouth(linear: &LinearDesign, array: &Array) -> Option<Spectra> {
    let (bins, feeds, learnt) = (linear.bins(), &linear.feeds, linear.setup.mouth.as_ref());
    let heard = match learnt {
        Some(mouth) => mouth.spectra(&bins),
        None => {
            let mouth_m = array.mouth_m()?.into();
            let places_m =
                PITCHES_DEG.map(|pitch_deg| Orientation::from_degrees(0.0, pitch_deg, 0.0).rotate(&mouth_m));
            point_sources(array, &bins, &places_m)?
        }
    };
    Some(Spectra::from_fn(bins.count(), feeds.len(), heard.columns(), |bin, feed, place| {
        heard.at(bin, feeds[feed].input, place) * if learnt.is_some() { feeds[feed].gain } else { 1.0 }
    }))
}

impl StageDesign for VoiceDesign {
    fn stage(&self, block_frames: usize) -> Box<dyn Stage> {
        Box::new(OwnVoice::new(&self.linear, self.tables.clone(), block_frames))
    }

    fn warning(&self) -> Option<String> {
        (self.tables.likeness > MOST_LIKENESS).then(|| {
            "to these microphones the mouth sounds like a distant source, so other talkers may be taken for the \
             wearer; learn it from the wearer alone, wearing the array"
                .into()
        })
    }
}
