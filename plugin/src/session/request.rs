//! Everything that shapes a design, as one value that can be compared.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use earframe_dsp::Settings;
use earframe_dsp::acoustics::Array;
use earframe_dsp::design::{Plan, Setup};
use earframe_dsp::settings::Input;
use parking_lot::Mutex;

use crate::audio::MAX_CHANNELS;
use crate::params::{ArrayChoice, Choices, Parameters};
use crate::project::Equipment;

/// Equal requests give equal filters.
#[derive(Clone, PartialEq)]
pub struct Request {
    pub choices: Choices,
    pub equipment: Equipment,
    pub rate_hz: f64,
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
            ArrayChoice::Preset(name) => preset(name)?,
            ArrayChoice::File => {
                let file = self
                    .equipment
                    .array
                    .as_ref()
                    .context("no array file is loaded; load one, or choose a preset")?;
                Arc::clone(&file.value)
            }
        }))
    }

    /// The settings, with the wiring where it applies.
    pub fn wired_settings(&self) -> Settings {
        let (mut settings, wiring) = (self.choices.settings.clone(), self.equipment.wiring.clone());
        if settings.from == Input::Mics {
            (settings.channels, settings.trim_db, settings.mute) =
                (wiring.channels, wiring.trim_db, wiring.mute);
        }
        settings
    }

    /// What to design and how it will play, or why it cannot. Quick.
    pub fn plan(&self) -> Result<(Setup, Plan)> {
        let setup = self.setup()?;
        let plan = setup.plan()?;
        check_width("output", plan.outputs)?;
        Ok((setup, plan))
    }

    /// The track's width has no part in this, so a host that changes it never causes a design.
    pub fn setup(&self) -> Result<Setup> {
        let harmonics = (self.choices.input_order + 1).pow(2);
        let array = self.array()?;
        let inputs = match self.choices.settings.from {
            Input::Mics => array.as_ref().map_or(0, |array| array.microphone_count()),
            Input::Bilateral => 2 * harmonics,
            _ => harmonics,
        };
        check_width("input", inputs)?;

        let hrtf = self
            .equipment
            .hrtf
            .as_ref()
            .map_or_else(earframe_io::hrtf::builtin, |file| Arc::clone(&file.value));
        let mut setup = earframe_io::setup(self.wired_settings(), hrtf, self.rate_hz);
        setup.input_channels =
            Some(if self.choices.settings.from == Input::Mics { MAX_CHANNELS } else { inputs });
        setup.model = self.equipment.model.as_ref().map(|file| Arc::clone(&file.value));
        setup.mouth = self.equipment.mouth.as_ref().map(|file| Arc::clone(&file.value));
        setup.headphone_eq = self.equipment.headphone_eq.as_ref().map(|file| Arc::clone(&file.value));
        setup.array = array;
        Ok(setup)
    }

    /// The input channel of each microphone, counted from 0, even while there is no mouth for the own voice.
    pub fn microphone_channels(&self) -> Result<Vec<usize>> {
        let mut request = self.clone();
        request.choices.settings.voice_db = None;
        Ok(request.plan()?.1.routing)
    }

    /// The delay of its sound, known before any design. Settings that are refused have that of the
    /// defaults, so that passing through them does not make the host restart its audio.
    pub fn latency_frames(&self) -> usize {
        let defaults =
            || Self { choices: Parameters::default().choices(), equipment: Equipment::default(), ..*self };
        self.plan().or_else(|_| defaults().plan()).map_or(0, |(_, plan)| plan.latency_frames)
    }
}

fn check_width(side: &str, channels: usize) -> Result<()> {
    ensure!(
        channels <= MAX_CHANNELS,
        "the {side} has {channels} channels and a plugin can have {MAX_CHANNELS}; lower the order, or use the \
         earframe command"
    );
    Ok(())
}

/// A preset, read once.
pub fn preset(name: &'static str) -> Result<Arc<Array>> {
    static READ: Mutex<BTreeMap<&str, Arc<Array>>> = Mutex::new(BTreeMap::new());
    let mut read = READ.lock();
    if !read.contains_key(name) {
        read.insert(name, earframe_io::array::load(name)?.value);
    }
    Ok(Arc::clone(&read[name]))
}
