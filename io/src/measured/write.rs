//! Writing responses as SOFA, in its convention GeneralFIR.
//!
//! SOFA is netCDF-4, which is HDF5 in which every axis of a variable is attached to a named dimension scale.

use std::path::Path;
use std::time::SystemTime;

use earframe_dsp::acoustics::{Array, Responses};
use earframe_dsp::math::azimuth_elevation_deg;
use rust_hdf5::{DatatypeMessage, H5Dataset, H5File};

use super::device::Device;
use crate::error::with_file;
use crate::output::{Draft, Existing};
use crate::{Error, Result};

/// How netCDF marks a dimension scale that is no variable. The length follows.
const BARE_DIMENSION: &str = "This is a netCDF dimension but not a netCDF variable.";

/// The responses are to plane waves, and SOFA needs a distance.
const SOURCE_DISTANCE_M: f64 = 2.0;

const CARTESIAN: &[(&str, &str)] = &[("Type", "cartesian"), ("Units", "metre")];
const SPHERICAL: &[(&str, &str)] = &[("Type", "spherical"), ("Units", "degree, degree, metre")];

/// Writes the `responses`, which have no delays of their own, of the device that `array` describes.
pub fn save(
    path: &Path,
    responses: &Responses,
    array: &Array,
    comment: &str,
    existing: Existing,
) -> Result<()> {
    let draft = Draft::create(path, existing)?;
    with_file(path, || {
        let unwritten =
            |error| Error::new(format!("it cannot be written ({error}); check that the disk has room"));
        write(draft.path(), responses, array, comment).map_err(unwritten)
    })?;
    draft.publish()
}

fn write(path: &Path, responses: &Responses, array: &Array, comment: &str) -> rust_hdf5::Result<()> {
    let file = H5File::options().no_locking().track_order(true).create(path)?;
    for (name, value) in attributes(array, comment) {
        let (datatype, bytes) = text(&value);
        file.set_attr_typed(name, datatype, bytes)?;
    }

    let lengths = [
        ('I', 1),
        ('C', 3),
        ('R', responses.receivers),
        ('E', 1),
        ('N', responses.taps),
        ('M', responses.directions.len()),
    ];
    let mut dimensions: Vec<(char, usize, H5Dataset)> = Vec::new();
    for (letter, length) in lengths {
        let scale = file.new_dataset::<f32>().shape([length]).create(&letter.to_string())?;
        scale.set_scale(Some(&format!("{BARE_DIMENSION}{length:>10}")))?;
        dimensions.push((letter, length, scale));
    }

    let sources = responses.directions.iter().map(azimuth_elevation_deg);
    let sources = sources.flat_map(|(azimuth_deg, elevation_deg)| {
        [azimuth_deg.rem_euclid(360.0), elevation_deg, SOURCE_DISTANCE_M]
    });
    let variables = [
        ("ListenerPosition", "IC", vec![0.0; 3], CARTESIAN),
        ("ListenerView", "IC", vec![1.0, 0.0, 0.0], CARTESIAN),
        ("ListenerUp", "IC", vec![0.0, 0.0, 1.0], &[]),
        ("ReceiverPosition", "RCI", array.positions_m().iter().flatten().copied().collect(), CARTESIAN),
        ("SourcePosition", "MC", sources.collect(), SPHERICAL),
        ("EmitterPosition", "ECI", vec![0.0; 3], CARTESIAN),
        ("Data.IR", "MRN", responses.samples.iter().copied().map(f64::from).collect(), &[]),
        ("Data.SamplingRate", "I", vec![responses.rate_hz], &[("Units", "hertz")]),
        ("Data.Delay", "IR", vec![0.0; responses.receivers], &[]),
    ];
    for (name, letters, values, attributes) in variables {
        let axes =
            || letters.chars().flat_map(|letter| dimensions.iter().find(|dimension| dimension.0 == letter));
        let variable =
            file.new_dataset::<f64>().shape(Vec::from_iter(axes().map(|axis| axis.1))).create(name)?;
        variable.write_raw(&values)?;
        axes().enumerate().try_for_each(|(index, axis)| variable.attach_scale(index, &axis.2))?;
        for (name, value) in attributes {
            let (datatype, bytes) = text(value);
            variable.set_attr_typed(name, datatype, bytes)?;
        }
    }
    file.close()
}

/// Those that SOFA requires, and the device's.
fn attributes(array: &Array, comment: &str) -> impl Iterator<Item = (&'static str, String)> {
    let now =
        humantime::format_rfc3339_seconds(SystemTime::now()).to_string().replace('T', " ").replace('Z', "");
    let required = [
        ("Conventions", "SOFA"),
        ("Version", "2.1"),
        ("SOFAConventions", "GeneralFIR"),
        ("SOFAConventionsVersion", "1.0"),
        ("APIName", "Earframe"),
        ("APIVersion", env!("CARGO_PKG_VERSION")),
        ("DataType", "FIR"),
        ("RoomType", "free field"),
        ("Title", array.name()),
        ("Comment", comment),
        ("DateCreated", &now),
        ("DateModified", &now),
        ("AuthorContact", ""),
        ("Organization", ""),
        ("License", "No license provided, ask the author for permission"),
    ];
    required
        .map(|(name, value)| (name, value.to_owned()))
        .into_iter()
        .chain(Device::of(array).attributes().collect::<Vec<_>>())
}

/// As netCDF stores text: of fixed length, and never of none.
fn text(value: &str) -> (DatatypeMessage, Vec<u8>) {
    let mut bytes = value.as_bytes().to_vec();
    bytes.resize(bytes.len().max(1), 0);
    (DatatypeMessage::fixed_string(bytes.len() as u32), bytes)
}
