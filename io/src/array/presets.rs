//! The arrays that Earframe knows by name. Each is a geometry file in `assets/arrays`.

use std::path::Path;

use earframe_assets::ARRAYS;
use earframe_dsp::acoustics::Array;

use super::geometry::{self, Geometry};

/// A built-in geometry. It is a model of its device, not a measurement.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Preset {
    /// What `--array` calls it.
    pub name: &'static str,
    /// The device, in a few words.
    pub description: String,
    /// Where its coordinates come from.
    pub source: String,
    /// Its geometry file, to copy and change.
    pub text: &'static str,
}

/// Every preset.
pub fn presets() -> impl Iterator<Item = Preset> {
    ARRAYS.iter().map(Preset::new)
}

impl Preset {
    /// The preset of this name, in any letter case.
    pub fn named(name: impl AsRef<Path>) -> Option<Self> {
        ARRAYS.iter().find(|file| name.as_ref().as_os_str().eq_ignore_ascii_case(file.0)).map(Self::new)
    }

    /// The array that it describes.
    pub fn array(&self) -> Array {
        geometry(self.text).array(self.name).expect("a test loads every preset")
    }

    fn new(&(name, text): &(&'static str, &'static str)) -> Self {
        let Geometry { description, source, .. } = geometry(text);
        Self { name, description, source, text }
    }
}

fn geometry(text: &str) -> Geometry {
    geometry::parse(text).expect("a test loads every preset")
}
