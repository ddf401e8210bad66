//! The input of a design.

use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::acoustics::{Array, HeadphoneEq, Hrtf, Mouth};
use crate::settings::{Fit, Focus, Input, Method, Output, Settings};
use crate::stages::neural::Model;

/// The sample rates that can be played.
pub const RATE_RANGE_HZ: RangeInclusive<f64> = 8000.0..=192_000.0;

/// Everything that a design is made from.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Setup {
    /// What to do.
    pub settings: Settings,
    /// The listener's head.
    pub hrtf: Arc<Hrtf>,
    /// The sample rate, within [`RATE_RANGE_HZ`].
    pub rate_hz: f64,
    /// The microphones. With AmbiX input, the array that Earframe encoded it from by `asm`, if it did.
    pub array: Option<Arc<Array>>,
    /// The neural enhancement's model. `None` takes the one of `shipped_models` that suits the array.
    pub model: Option<Arc<Model>>,
    /// A function, so that the models are read only when one is needed. `earframe_io::setup` fills it in.
    pub shipped_models: fn() -> &'static [Arc<Model>],
    /// The wearer's mouth, for the own voice. `None` takes the model of the array's own.
    pub mouth: Option<Arc<Mouth>>,
    /// The equaliser for binaural output.
    pub headphone_eq: Option<Arc<HeadphoneEq>>,
    /// How many channels the input has, if that is known. It gives the order of Ambisonics input.
    pub input_channels: Option<usize>,
    /// Whether the head is known to stay where the settings put it, which spares iMagLS its search at every other yaw.
    pub is_head_still: bool,
}

impl Setup {
    /// With no array and no models yet.
    pub fn new(settings: Settings, hrtf: Arc<Hrtf>, rate_hz: f64) -> Self {
        Self {
            settings,
            hrtf,
            rate_hz,
            array: None,
            model: None,
            mouth: None,
            headphone_eq: None,
            shipped_models: || &[],
            input_channels: None,
            is_head_still: false,
        }
    }

    /// The high-pass filter's cutoff, if there is one: the settings', or else the one that the array asks for.
    pub fn highpass_hz(&self) -> Option<f64> {
        let array = self.array.as_ref().filter(|_| self.settings.from == Input::Mics);
        self.settings.highpass_hz.or_else(|| array?.highpass_hz())
    }

    /// Whether DC is kept from the filters.
    pub fn blocks_dc(&self) -> bool {
        self.highpass_hz().is_some_and(|cutoff_hz| cutoff_hz > 0.0)
    }

    /// With AmbiX in place of N3D output. The filters and the stages make SN3D, which is scaled last of all.
    pub(crate) fn in_sn3d(&self) -> Self {
        let mut setup = self.clone();
        if setup.settings.to == Output::N3d {
            setup.settings.to = Output::Ambix;
        }
        setup
    }

    /// Whether the focus or the ambience is on.
    pub(crate) fn remixes(&self) -> bool {
        self.settings.focus != Focus::Off || self.settings.ambience_db.is_some()
    }

    /// Ambisonics to Ambisonics needs no filters.
    pub(crate) fn only_rotates(&self) -> bool {
        self.settings.from != Input::Mics && self.settings.to == Output::Ambix
    }

    /// Whether the decoder is fitted through the array's encoder.
    pub(crate) fn decodes_through_array(&self, method: Option<Method>) -> bool {
        let Settings { from, to, fit, .. } = self.settings;
        let from_asm = match from {
            Input::Mics => method == Some(Method::Asm),
            Input::Ambix => matches!(self.settings.method, None | Some(Method::Asm)),
            _ => false,
        };
        from_asm && to == Output::Binaural && fit != Fit::Ls && self.array.is_some()
    }
}
