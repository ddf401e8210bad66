//! The arrays that Earframe knows by name. Each is a geometry file in `assets/arrays`.

use std::path::Path;
use std::sync::LazyLock;

use earframe_assets::ARRAYS;
use earframe_dsp::acoustics::Array;

use super::geometry::{self, Geometry};

/// Where the first release put the head's centre in the presets whose head has since been refitted. Its radius was
/// 80 mm in all of them.
const FIRST_CENTRES_MM: [(&str, &str); 5] = [
    ("aria", "[-75, 0, 0]"),
    ("aria-small", "[-75, 0, 0]"),
    ("aria2", "[-75, 0, 0]"),
    ("aria2-small", "[-75, 0, 0]"),
    ("easycom", "[-60, 0, 0]"),
];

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

/// The array of every preset.
pub fn preset_arrays() -> &'static [Array] {
    static READ: LazyLock<Vec<Array>> = LazyLock::new(|| presets().map(|preset| preset.array()).collect());
    &READ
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

    /// The array as the first release had it, if that was on another head. Models were trained for those.
    pub(crate) fn first_release_array(&self) -> Option<Array> {
        let (_, centre_mm) = FIRST_CENTRES_MM.iter().find(|(name, _)| *name == self.name)?;
        let line = |line: &str| match line.split(' ').next() {
            Some("radius_m") => "radius_m = 0.08\n".into(),
            Some("centre_mm") => format!("centre_mm = {centre_mm}\n"),
            _ => format!("{line}\n"),
        };
        geometry(&self.text.lines().map(line).collect::<String>()).array(self.name).ok()
    }

    fn new(&(name, text): &(&'static str, &'static str)) -> Self {
        let Geometry { description, source, .. } = geometry(text);
        Self { name, description, source, text }
    }
}

fn geometry(text: &str) -> Geometry {
    geometry::parse(text).expect("a test loads every preset")
}
