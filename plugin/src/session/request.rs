//! Everything that shapes a design, as one value that can be compared.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use earframe_dsp::Settings;
use earframe_dsp::acoustics::Array;
use earframe_dsp::design::{Plan, Setup};
use earframe_dsp::settings::Input;
use parking_lot::Mutex;

use crate::params::{ArraySource, Choices};
use crate::project::Sources;

/// Equal requests give equal filters.
#[derive(Clone, PartialEq)]
pub struct Request {
    pub choices: Choices,
    pub sources: Sources,
    pub rate_hz: f64,
    pub bus_channels: usize,
}

impl Request {
    /// Whether the input is the array's microphones, or was encoded from them.
    pub fn has_array(&self) -> bool {
        self.choices.settings.from == Input::Mics
            || (self.choices.settings.from == Input::Ambix && self.choices.array_aware)
    }

    /// The array, if it has a part to play.
    pub fn array(&self) -> Result<Option<Arc<Array>>> {
        if !self.has_array() {
            return Ok(None);
        }
        Ok(Some(match self.choices.array {
            ArraySource::Preset(name) => preset(name)?,
            ArraySource::File => {
                let file = self
                    .sources
                    .array
                    .as_ref()
                    .context("no array file is loaded; load one, or choose a preset")?;
                Arc::clone(&file.value)
            }
        }))
    }

    /// The settings, with the wiring where it applies.
    pub fn wired_settings(&self) -> Settings {
        let (mut settings, wiring) = (self.choices.settings.clone(), self.sources.wiring.clone());
        if settings.from == Input::Mics {
            (settings.channels, settings.trim_db, settings.mute) =
                (wiring.channels, wiring.trim_db, wiring.mute);
        }
        settings
    }

    /// What to design and how it will play, or why it cannot. Quick.
    pub fn plan(&self) -> Result<(Setup, Plan)> {
        let bus = self.bus_channels;
        let harmonics = (self.choices.input_order + 1).pow(2);
        let array = self.array()?;
        let inputs = match self.choices.settings.from {
            Input::Mics => array.as_ref().map_or(0, |array| array.microphone_count()),
            Input::Bilateral => 2 * harmonics,
            _ => harmonics,
        };
        ensure!(
            inputs <= bus,
            "the input has {inputs} channels and this plugin's bus has {bus}; {}",
            self.way_out()
        );

        let hrtf = self
            .sources
            .hrtf
            .as_ref()
            .map_or_else(earframe_io::hrtf::builtin, |file| Arc::clone(&file.value));
        let mut setup = Setup::new(self.wired_settings(), hrtf, self.rate_hz);
        setup.input_channels = Some(if self.choices.settings.from == Input::Mics { bus } else { inputs });
        setup.model = self.sources.model.as_ref().map(|file| Arc::clone(&file.value));
        setup.array = array;
        let plan = setup.plan()?;
        let outputs = plan.outputs;
        ensure!(
            outputs <= bus,
            "the output has {outputs} channels and this plugin's bus has {bus}; {}",
            self.way_out()
        );
        Ok((setup, plan))
    }

    fn way_out(&self) -> &'static str {
        if self.bus_channels < crate::audio::MAX_CHANNELS {
            "the CLAP version has 64"
        } else {
            "lower the order, or use the earframe command"
        }
    }
}

/// A preset, read once.
fn preset(name: &'static str) -> Result<Arc<Array>> {
    static READ: Mutex<BTreeMap<&str, Arc<Array>>> = Mutex::new(BTreeMap::new());
    let mut read = READ.lock();
    if !read.contains_key(name) {
        read.insert(name, earframe_io::array::load(name)?.value);
    }
    Ok(Arc::clone(&read[name]))
}
