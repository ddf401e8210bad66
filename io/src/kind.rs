//! What a file is meant to be, told from its content.

use std::io::Read;
use std::path::Path;

use crate::error::{refuse, with_file};
use crate::input::{Format, Input};
use crate::typed::text;
use crate::{Result, SettingsFile, array, mouth, pose};

/// A typed file shows its kind in its first lines.
const START_BYTES: u64 = 1 << 16;

/// The kinds of file that Earframe reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FileKind {
    /// A recording.
    Audio,
    /// Measured responses of a head or an array.
    Responses,
    /// An array's geometry.
    Geometry,
    /// Orientations over time.
    Poses,
    /// A [`SettingsFile`].
    Settings,
    /// A neural model.
    Model,
    /// A wearer's mouth, as the plugin saves it.
    Mouth,
}

impl FileKind {
    /// Which loader to try. The file may still prove to be faulty.
    pub fn of(path: impl AsRef<Path>) -> Result<Self> {
        with_file(path.as_ref(), || {
            let input = Input::open(path.as_ref())?;
            let mut start = Vec::new();
            match input.format {
                Format::Hdf5 | Format::Mat => return Ok(Self::Responses),
                Format::Unknown => input.file.take(START_BYTES).read_to_end(&mut start)?,
                _ => return Ok(Self::Audio),
            };
            // A safetensors file opens with the 64-bit length of a JSON header.
            if let [_, _, _, 0, 0, 0, 0, 0, b'{', ..] = start[..] {
                return Ok(Self::Model);
            }
            if mouth::is_saved(&start) {
                return Ok(Self::Mouth);
            }
            match &text::decode(start) {
                text if pose::is_poses(text) => Ok(Self::Poses),
                text if array::is_geometry(text) => Ok(Self::Geometry),
                text if SettingsFile::is_settings(text) => Ok(Self::Settings),
                _ => refuse!(
                    "it is not audio, SOFA, HDF5 or MAT data, a model, or settings; as a pose file it would need a \
                     header such as `time,yaw,pitch,roll`, and as a geometry [[mic]] or a header such as `x_m,y_m,z_m`"
                ),
            }
        })
    }
}
