//! A device's responses, learnt from its own sound.

use std::path::Path;

use earframe_io::job;
use earframe_io::output::Existing;

use crate::{Array, FileError};

/// What [`Session::calibrate`](crate::Session::calibrate) learnt.
#[derive(Debug, Clone)]
pub struct Calibration(pub(crate) job::Calibration);

/// Noise for the loudspeaker of a calibration.
pub fn calibration_signal(rate_hz: u32, duration_s: f64) -> Vec<f32> {
    earframe_dsp::calibration::signal(rate_hz.into(), duration_s)
}

impl Calibration {
    /// The calibrated array. It has no mouth.
    pub fn array(&self) -> Result<Array, FileError> {
        Ok(Array(self.0.array()?.into()))
    }

    /// The array that it started from.
    pub fn uncalibrated(&self) -> Array {
        Array(self.0.device.clone().into())
    }

    /// What it covered and how much it gained, for people to read: a label and a text for each.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        self.0.facts()
    }

    /// Writes a SOFA file, for [`load_array`](crate::load_array). One that exists is refused, unless `replace` is set.
    pub fn save(&self, path: impl AsRef<Path>, replace: bool) -> Result<(), FileError> {
        self.0.save(path.as_ref(), Existing::replace_if(replace))
    }
}
