//! What records and what listens: arrays, heads, mouths and headphones.

use std::path::Path;
use std::sync::Arc;

use earframe_dsp::acoustics::{self, Baffle, Responses};

use crate::{Defect, Error, FileError, Loaded};

/// From 2 to 64 microphones, and what each makes of a plane wave. Clones share it.
#[derive(Debug, Clone)]
pub struct Array(pub(crate) Arc<acoustics::Array>);

/// Head-related transfer functions. They get one broadband gain and lose the delay that all of them share; nothing else is
/// done to them. Clones share them.
#[derive(Debug, Clone)]
pub struct Hrtf(pub(crate) Arc<acoustics::Hrtf>);

/// The relative transfer function from a wearer's mouth to each microphone, learnt from a recording.
#[derive(Debug, Clone, PartialEq)]
pub struct Mouth(pub(crate) Arc<acoustics::Mouth>);

/// A correction for each ear of a pair of headphones.
#[derive(Debug, Clone, PartialEq)]
pub struct HeadphoneEq(pub(crate) Arc<acoustics::HeadphoneEq>);

/// One capsule of a modelled array.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Microphone(acoustics::Microphone);

/// The preset of that name, or else the geometry or the measured responses in that file, or the glasses that
/// recorded it if it is VRS.
pub fn load_array(name_or_path: impl AsRef<Path>) -> Result<Loaded<Array>, FileError> {
    Ok(earframe_io::array::load(name_or_path)?.map(Array))
}

/// Reads a SOFA file of two ears.
pub fn load_hrtf(path: impl AsRef<Path>) -> Result<Loaded<Hrtf>, FileError> {
    Ok(earframe_io::hrtf::load(path)?.map(Hrtf))
}

/// The Neumann KU100.
pub fn builtin_hrtf() -> Arc<Hrtf> {
    Arc::new(Hrtf(earframe_io::hrtf::builtin()))
}

/// Learns the mouth from a recording of `array`'s wearer alone, or reads one that the plugin saved. The recording has the
/// microphones on `channels`, counted from 1, or with none given on the array's own.
pub fn load_mouth(
    path: impl AsRef<Path>,
    array: &Array,
    channels: &[usize],
) -> Result<Loaded<Mouth>, FileError> {
    Ok(earframe_io::mouth::load(path, &array.0, channels)?.map(Mouth))
}

/// Learns the mouth from a few seconds of the wearer alone, with one channel for each microphone.
pub fn learn_mouth(microphones: &[impl AsRef<[f32]>], rate_hz: f64) -> Result<Mouth, Defect> {
    Ok(Mouth(earframe_dsp::stages::learn_mouth(microphones, rate_hz)?.into()))
}

/// Reads AutoEq's or Equalizer APO's parametric text, or an impulse response.
pub fn load_headphone_eq(path: impl AsRef<Path>) -> Result<Loaded<HeadphoneEq>, FileError> {
    Ok(earframe_io::headphones::load(path)?.map(HeadphoneEq))
}

/// An array of omnidirectional microphones: in the open, or on or outside a rigid sphere about the origin.
///
/// ```
/// let pair = earframe::omni_array("ears", &[[0.0, 0.09, 0.0], [0.0, -0.09, 0.0]], Some(0.09))?;
/// assert_eq!(pair.microphone_count(), 2);
/// # Ok::<(), earframe::Error>(())
/// ```
pub fn omni_array(
    name: &str,
    positions_m: &[[f64; 3]],
    sphere_radius_m: Option<f64>,
) -> Result<Arc<Array>, Error> {
    let microphones = Vec::from_iter(positions_m.iter().copied().map(Microphone::omni));
    Ok(Arc::new(Array::from_microphones(name, &microphones, sphere_radius_m)?))
}

impl Microphone {
    /// An omnidirectional capsule, this far from the array's centre.
    pub fn omni(position_m: [f64; 3]) -> Self {
        Self(acoustics::Microphone::omni(position_m.into()))
    }

    /// A first-order capsule. Its `pattern` is 1 for omnidirectional, 0.5 for cardioid and 0 for a figure of eight.
    pub fn directional(position_m: [f64; 3], facing: [f64; 3], pattern: f64) -> Self {
        Self(acoustics::Microphone { position_m: position_m.into(), pattern, facing: facing.into() })
    }
}

impl Array {
    /// A model: in the open, or on or outside a rigid sphere about the origin. Only the open one may have directional
    /// capsules. `name` is for messages.
    pub fn from_microphones(
        name: &str,
        microphones: &[Microphone],
        sphere_radius_m: Option<f64>,
    ) -> Result<Self, Defect> {
        let baffle = sphere_radius_m.map_or(Baffle::Open, |radius_m| Baffle::RigidSphere { radius_m });
        let microphones = microphones.iter().map(|microphone| microphone.0).collect();
        Ok(Self(acoustics::Array::model(name, baffle, microphones)?.into()))
    }

    /// From impulse responses at any rate and level. `directions` point to the sources, and `samples` is
    /// \[direction]\[microphone]\[tap].
    pub fn from_responses(
        name: &str,
        rate_hz: f64,
        directions: &[[f64; 3]],
        microphones: usize,
        samples: &[f32],
    ) -> Result<Self, Defect> {
        Ok(Self(
            acoustics::Array::measured(name, responses(rate_hz, directions, microphones, samples))?.into(),
        ))
    }

    /// A modelled array, with its wearer's mouth this far from its centre.
    pub fn with_mouth(self, mouth_m: [f64; 3]) -> Result<Self, Defect> {
        Ok(Self(Arc::unwrap_or_clone(self.0).with_mouth(mouth_m)?.into()))
    }

    /// The name it was loaded under.
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// How many microphones it has.
    pub fn microphone_count(&self) -> usize {
        self.0.microphone_count()
    }

    /// The device's own input channel of each microphone, counted from 1; empty if they come in order.
    pub fn channels(&self) -> &[usize] {
        self.0.channels()
    }

    /// Where its wearer's mouth is, if it is worn.
    pub fn mouth_m(&self) -> Option<[f64; 3]> {
        self.0.mouth_m()
    }

    /// For a device whose recordings carry DC, the cutoff of the high-pass that they get by default.
    pub fn highpass_hz(&self) -> Option<f64> {
        self.0.highpass_hz()
    }

    /// What a user should know about it.
    pub fn warnings(&self) -> &[String] {
        self.0.warnings()
    }
}

impl Hrtf {
    /// From impulse responses at any rate. `directions` point to the sources, and `samples` is \[direction]\[ear]\[tap], with
    /// the left ear first. `name` is for messages.
    pub fn from_responses(
        name: &str,
        rate_hz: f64,
        directions: &[[f64; 3]],
        samples: &[f32],
    ) -> Result<Self, Defect> {
        Ok(Self(acoustics::Hrtf::new(name, responses(rate_hz, directions, 2, samples))?.into()))
    }

    /// The name it was loaded under.
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// What a listener should know about it.
    pub fn warnings(&self) -> &[String] {
        self.0.warnings()
    }
}

impl Mouth {
    /// How many microphones it was learnt for.
    pub fn microphone_count(&self) -> usize {
        self.0.microphone_count()
    }
}

fn responses(rate_hz: f64, directions: &[[f64; 3]], receivers: usize, samples: &[f32]) -> Responses {
    Responses {
        rate_hz,
        directions: directions.iter().map(|&direction| direction.into()).collect(),
        receivers,
        taps: samples.len().checked_div(directions.len().saturating_mul(receivers)).unwrap_or(0),
        samples: samples.into(),
        delays_s: Vec::new(),
    }
}
