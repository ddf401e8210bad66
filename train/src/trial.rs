//! Encoders side by side on the same scenes, through the renderer that users hear.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use earframe_dsp::Settings;
use earframe_dsp::acoustics::Array;
use earframe_dsp::design::Design;
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::{Enhance, Fit};
use earframe_dsp::stages::neural::bands::RATE_HZ;
use earframe_dsp::stages::neural::{Model, linear_settings};
use rayon::prelude::*;

use crate::corpus::Corpus;
use crate::domains::Domain;
use crate::measures::Measures;
use crate::scenes::{Devices, Recording, Studio};

pub const SCENE_S: f64 = 4.0;

pub struct Trial {
    /// The array that the encoders are for, and the one that records.
    pub array: Arc<Array>,
    pub device: Arc<Array>,
    /// Each with its name. The first is the equalised linear encoder.
    pub encoders: Vec<(String, Design)>,
}

impl Trial {
    /// For scenes that `array` records, or else `through`.
    pub fn new(array: &Path, through: Option<&Path>) -> Result<Self> {
        let array = crate::load_array(array)?;
        let device = through.map_or_else(|| Ok(array.clone()), crate::load_array)?;
        let (name, found, expected) = (device.name(), device.microphone_count(), array.microphone_count());
        ensure!(
            found == expected,
            "{name}: it has {found} microphones, and {} has {expected}; give the responses of that device",
            array.name()
        );
        Self { array, device, encoders: Vec::new() }.with("linear, equalised", |_| {}, None)
    }

    pub fn with_plain_encoder(self) -> Result<Self> {
        self.with("linear, plain", |settings| settings.fit = Fit::Ls, None)
    }

    /// With these model files, or if there are none, with the model that ships for the array.
    pub fn with_models(self, paths: &[PathBuf]) -> Result<Self> {
        let neural = |settings: &mut Settings| settings.enhance = Enhance::Neural;
        if paths.is_empty() {
            return self.with("shipped", neural, None);
        }
        paths.iter().try_fold(self, |trial, path| {
            let model = earframe_io::model::load(path)?.value;
            trial.with(model.name(), neural, Some(model.clone()))
        })
    }

    fn with(mut self, name: &str, change: fn(&mut Settings), model: Option<Arc<Model>>) -> Result<Self> {
        let mut settings = linear_settings();
        change(&mut settings);
        self.encoders.push((name.into(), crate::design(&self.array, settings, model)?));
        Ok(self)
    }

    /// Each encoder's mean measures over this many scenes, counted from the one that `seed` names.
    pub fn score(&self, corpus: &Corpus, domain: Domain, scenes: usize, seed: u64) -> Result<Vec<Measures>> {
        let devices = Devices::new(domain, &self.device, &self.array)?;
        let studio = Studio::new(&devices, corpus);
        let score = |scene: usize| -> Result<Vec<_>> {
            let Recording { microphones, truth } =
                studio.record(seed.wrapping_add(scene as u64), (SCENE_S * RATE_HZ) as usize)?;
            let outputs =
                self.encoders.iter().map(|(_, design)| Renderer::offline(design).render(&microphones));
            Ok(outputs.map(|output| Measures::of(&output, &truth, devices.is_horizontal())).collect())
        };
        let scores: Vec<_> = (0..scenes).into_par_iter().map(score).collect::<Result<_>>()?;
        let mean =
            |encoder: usize| Measures::mean(&Vec::from_iter(scores.iter().map(|scene| scene[encoder])));
        Ok((0..self.encoders.len()).map(mean).collect())
    }
}
