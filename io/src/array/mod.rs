//! Microphone arrays: presets, geometry files and measured responses.

mod geometry;
mod microphone;
mod presets;

use std::path::Path;

use earframe_dsp::acoustics::Array;
pub(crate) use geometry::is_geometry;
pub use presets::{Preset, presets};

use crate::error::{refuse, with_file};
use crate::input::{Format, Input, file_name};
use crate::measured::{self, Measurement};
use crate::typed::text;
use crate::{Angles, Loaded, Result, limits};

/// The preset of that name, or else the geometry or the measured responses in that file.
pub fn load(name_or_path: impl AsRef<Path>) -> Result<Loaded<Array>> {
    load_with(name_or_path, None)
}

/// As [`load`], told what the angles of measured responses mean.
pub fn load_with(name_or_path: impl AsRef<Path>, angles: Option<Angles>) -> Result<Loaded<Array>> {
    let path = name_or_path.as_ref();
    let mut loaded = match Preset::named(path) {
        Some(preset) => Loaded::new(preset.array(), Vec::new()),
        None if with_file(path, || is_measured(path))? => {
            return from_measurement(path, measured::read(path, angles)?);
        }
        None => with_file(path, || {
            let geometry = geometry::parse(&text::read(path, "an array", limits::TYPED_BYTES)?)?;
            Ok(Loaded::new(geometry.array(&file_name(path))?, geometry.warnings))
        })?,
    };
    loaded.warnings.extend(angles.map(|angles| format!("it is not measured, so \"{angles}\" has no effect")));
    Ok(loaded)
}

/// Takes responses read from `path` as an array's.
pub fn from_measurement(path: &Path, measurement: Measurement) -> Result<Loaded<Array>> {
    with_file(path, || {
        Ok(Loaded::new(Array::measured(file_name(path), measurement.responses)?, measurement.warnings))
    })
}

fn is_measured(path: &Path) -> Result<bool> {
    if !path.exists() && path.extension().is_none() {
        let names: Vec<_> = presets().map(|preset| preset.name).collect();
        refuse!("there is no such preset or file; the presets are {}", names.join(", "));
    }
    Ok(matches!(Input::open(path)?.format, Format::Hdf5 | Format::Mat))
}

/// The input channel of each microphone, counted from 1: the array's own, or else all in order.
pub fn input_channels(array: &Array) -> Vec<usize> {
    if array.channels().is_empty() {
        (1..=array.microphone_count()).collect()
    } else {
        array.channels().to_vec()
    }
}
