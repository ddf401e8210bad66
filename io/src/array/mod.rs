//! Microphone arrays: presets, geometry files and measured responses.

mod foreign;
mod geometry;
mod microphone;
mod presets;

use std::path::Path;

use earframe_dsp::acoustics::Array;
pub(crate) use geometry::is_geometry;
pub use presets::{Preset, preset_arrays, presets};

use crate::error::{refuse, with_file};
use crate::input::{Format, Input};
use crate::measured::{self, Measurement};
use crate::paths::file_name;
use crate::typed::text;
use crate::vrs::Vrs;
use crate::{Angles, FileKind, Loaded, Result, limits, pipe};

/// The preset of that name, or else the geometry or the measured responses in that file, or the glasses that
/// recorded it if it is VRS.
pub fn load(name_or_path: impl AsRef<Path>) -> Result<Loaded<Array>> {
    load_with(name_or_path, None)
}

/// As [`load`], told what the angles of measured responses mean.
pub fn load_with(name_or_path: impl AsRef<Path>, angles: Option<Angles>) -> Result<Loaded<Array>> {
    let path = name_or_path.as_ref();
    let mut loaded = match Preset::named(path) {
        Some(preset) => Loaded::new(preset.array(), Vec::new()),
        None => match with_file(path, || open(path))? {
            Input { format: Format::Hdf5 | Format::Mat, .. } => {
                return from_measurement(path, measured::read(path, angles)?);
            }
            input @ Input { format: Format::Vrs, .. } => with_file(path, || of_recording(&input))?,
            _ => with_file(path, || {
                let geometry = text::load(path, FileKind::Geometry, limits::TYPED_BYTES, geometry::parse)?;
                Ok(Loaded::new(geometry.array(&file_name(path))?, geometry.warnings))
            })?,
        },
    };
    loaded.warnings.extend(angles.map(|angles| format!("it is not measured, so \"{angles}\" has no effect")));
    Ok(loaded)
}

/// Takes responses read from `path` as an array's.
pub fn from_measurement(path: &Path, measurement: Measurement) -> Result<Loaded<Array>> {
    with_file(path, || {
        let array = Array::measured(file_name(path), measurement.responses)?;
        Ok(Loaded::new(measurement.device.describe(array)?, measurement.warnings))
    })
}

/// The preset of the glasses that made a VRS recording.
fn of_recording(input: &Input) -> Result<Loaded<Array>> {
    match Vrs::open(input)?.preset().and_then(Preset::named) {
        Some(preset) => Ok(Loaded::new(preset.array(), Vec::new())),
        None => refuse!("it does not say which Aria frame recorded it; choose a preset"),
    }
}

fn open(path: &Path) -> Result<Input> {
    if !path.exists() && !pipe::is_pipe(path) && path.extension().is_none() {
        let names: Vec<_> = presets().map(|preset| preset.name).collect();
        refuse!("there is no such preset or file; the presets are {}", names.join(", "));
    }
    Input::open(path)
}

/// The input channel of each microphone, counted from 1: the array's own, or else all in order.
pub fn input_channels(array: &Array) -> Vec<usize> {
    if array.channels().is_empty() {
        (1..=array.microphone_count()).collect()
    } else {
        array.channels().to_vec()
    }
}
