//! What a geometry file says of a device besides its acoustics, as Earframe's own attributes of a SOFA file.

use earframe_dsp::acoustics::Array;
use earframe_dsp::measure::channel_list;
use earframe_dsp::settings::{Field, Setting};

use super::hdf5::Hdf5;
use crate::error::{quoted, refuse};
use crate::{Result, parse_channels};

const CHANNELS: &str = "EarframeChannels";
const HIGHPASS: &str = "EarframeHighpassHz";

/// See [`Array::channels`] and [`Array::highpass_hz`].
#[derive(Debug, Clone, Default)]
pub(crate) struct Device {
    channels: Vec<usize>,
    highpass_hz: Option<f64>,
}

impl Device {
    pub(super) fn of(array: &Array) -> Self {
        Self { channels: array.channels().into(), highpass_hz: array.highpass_hz() }
    }

    pub(super) fn read(file: &Hdf5) -> Result<Self> {
        let [channels, highpass] =
            [CHANNELS, HIGHPASS].map(|name| Some(file.attribute(name)).filter(|text| !text.is_empty()));
        let Ok(highpass_hz) = highpass.as_deref().map(str::parse).transpose() else {
            refuse!("its {HIGHPASS} is {}; give a number of hertz", quoted(&highpass.unwrap_or_default()));
        };
        Setting::Highpass.check(&highpass_hz.to_value())?;
        Ok(Self {
            channels: channels.as_deref().map(parse_channels).transpose()?.unwrap_or_default(),
            highpass_hz,
        })
    }

    pub(super) fn attributes(&self) -> impl Iterator<Item = (&'static str, String)> {
        let channels = (!self.channels.is_empty()).then(|| (CHANNELS, channel_list(&self.channels)));
        channels.into_iter().chain(self.highpass_hz.map(|cutoff_hz| (HIGHPASS, cutoff_hz.to_string())))
    }

    /// `array`, as this device.
    pub fn describe(self, array: Array) -> Result<Array> {
        let (found, expected) = (self.channels.len(), array.microphone_count());
        if found != 0 && found != expected {
            refuse!(
                "its {CHANNELS} names {found} channels for {expected} receivers; correct or remove that attribute"
            );
        }
        Ok(array.with_channels(self.channels).with_highpass(self.highpass_hz))
    }
}
