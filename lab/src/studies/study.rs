//! What the studies share: designs by their flags, and the form of a result.

use anyhow::{Context, Result};
use earframe_dsp::design::{Design, Setup};
use earframe_dsp::math::Orientation;
use earframe_dsp::measure::{BinauralErrors, Evaluator};
use earframe_dsp::settings::{Controls, Setting};
use earframe_io::{SettingsFile, array, hrtf, settings};

use super::page::table;
use crate::chart::{self, Chart, number};

/// A study's result.
pub struct Exhibit {
    /// Its tables.
    pub markdown: String,
    /// SVG.
    pub figure: Option<String>,
}

impl Exhibit {
    /// A table whose rows are `|`-separated cells, and any charts.
    pub(super) fn new(heading: &str, rows: impl IntoIterator<Item = String>, charts: &[Chart]) -> Self {
        Self { markdown: table(heading, rows), figure: (!charts.is_empty()).then(|| chart::figure(charts)) }
    }
}

/// Numbers to one decimal, with `between` between them.
pub fn numbers(values: impl IntoIterator<Item = f64>, between: &str) -> String {
    values.into_iter().map(|value| number(value, 1)).collect::<Vec<_>>().join(between)
}

/// `|found − truth|`, point by point.
pub fn absolute_errors(found: &[f64], truth: &[f64]) -> Vec<f64> {
    found.iter().zip(truth).map(|(found, truth)| (found - truth).abs()).collect()
}

/// What `earframe render` would play with these flags at 48 kHz.
pub fn setup(flags: &str) -> Result<Setup> {
    let mut file = SettingsFile::default();
    for flag in flags.split("--").map(str::trim).filter(|flag| !flag.is_empty()) {
        let (setting, text) =
            (flag.split_once(' ').and_then(|(name, text)| Some((Setting::named(name)?, text))))
                .with_context(|| format!("--{flag} is not a setting and its value"))?;
        file.set(setting, settings::parse_value(setting, text)?);
    }
    let mut setup = earframe_io::setup(file.settings, hrtf::builtin(), 48_000.0);
    setup.array = file.array.map(array::load).transpose()?.map(|loaded| loaded.value);
    Ok(setup)
}

/// A design, ready to be scored.
pub struct Subject {
    pub evaluator: Evaluator,
    controls: Controls,
}

impl Subject {
    pub fn new(flags: &str) -> Result<Self> {
        Self::of(&Design::new(&setup(flags)?)?)
    }

    pub fn of(design: &Design) -> Result<Self> {
        Ok(Self { evaluator: Evaluator::new(design, &())?, controls: design.setup().settings.controls() })
    }

    pub fn controls(&self, yaw_deg: f64) -> Controls {
        let mut controls = self.controls;
        controls.head = Orientation::from_degrees(yaw_deg, 0.0, 0.0);
        controls
    }

    pub fn at(&self, yaw_deg: f64) -> BinauralErrors {
        self.evaluator.binaural(&self.controls(yaw_deg))
    }

    /// The frequencies of its curves.
    pub fn hz(&self) -> Vec<f64> {
        let bins = self.evaluator.bins();
        (0..bins.count()).map(|bin| bins.hz(bin)).collect()
    }
}
