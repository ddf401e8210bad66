//! What a file is meant to be, told from its content.

use std::path::Path;

use crate::error::{refuse, with_file};
use crate::input::{Format, Input, bytes_at};
use crate::typed::syntax::Syntax;
use crate::typed::text;
use crate::{Error, Result, SettingsFile, array, headphones, mouth, pose};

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
    /// A parametric equaliser for headphones.
    Equaliser,
}

impl FileKind {
    /// Which loader to try. The file may still prove to be faulty.
    pub fn of(path: impl AsRef<Path>) -> Result<Self> {
        with_file(path.as_ref(), || {
            let input = Input::open(path.as_ref())?;
            match input.format {
                Format::Hdf5 | Format::Mat => Ok(Self::Responses),
                Format::Unknown => match Self::of_start(bytes_at(&input.file, 0, START_BYTES)?) {
                    Ok(kind) => Ok(kind),
                    Err(content) => refuse!(
                        "it is not audio, video, SOFA, HDF5 or MAT data, a model, or settings, but {content}; {}, \
                         and {}",
                        Self::Poses.form(),
                        Self::Geometry.form()
                    ),
                },
                _ => Ok(Self::Audio),
            }
        })
    }

    /// The kind of a file that has no signature, or else what it holds.
    fn of_start(start: Vec<u8>) -> std::result::Result<Self, &'static str> {
        // A safetensors file opens with the 64-bit length of a JSON header.
        if let [_, _, _, 0, 0, 0, 0, 0, b'{', ..] = start[..] {
            return Ok(Self::Model);
        } else if mouth::is_saved(&start) {
            return Ok(Self::Mouth);
        }
        let text = text::decode(start);
        Self::of_text(&text).ok_or_else(|| Syntax::of(&text).content())
    }

    fn of_text(text: &str) -> Option<Self> {
        [Self::Poses, Self::Geometry, Self::Settings, Self::Equaliser]
            .into_iter()
            .find(|kind| kind.claims(text))
    }

    /// Whether `text` is meant as a file of this kind, right or wrong.
    fn claims(self, text: &str) -> bool {
        match self {
            Self::Poses => pose::is_poses(text),
            Self::Geometry => array::is_geometry(text),
            Self::Settings => Syntax::of(text) == Syntax::Plain && SettingsFile::is_settings(text),
            Self::Equaliser => headphones::is_parametric(text),
            _ => false,
        }
    }

    /// Why `text` is no file of this kind: the parser's `error`, unless it is plainly something else.
    pub(crate) fn explain(self, text: &str, error: Error) -> Error {
        let content = match (Self::of_text(text), Syntax::of(text)) {
            _ if self.claims(text) || error.defect().is_some() => return error,
            (Some(other), _) => other.name(),
            (None, Syntax::Plain) => return error,
            (None, syntax) => syntax.content(),
        };
        Error::new(format!("it holds {content}, and is not {}; {}", self.name(), self.form()))
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Audio => "audio",
            Self::Responses => "measured responses",
            Self::Geometry => "an array's geometry",
            Self::Poses => "a pose file",
            Self::Settings => "a settings file",
            Self::Model => "a neural model",
            Self::Mouth => "a wearer's mouth",
            Self::Equaliser => "an equaliser",
        }
    }

    /// How a typed file of this kind looks.
    fn form(self) -> &'static str {
        match self {
            Self::Poses => "a pose file has a header such as `time,yaw,pitch,roll`",
            Self::Geometry => "a geometry has [[mic]] or a header such as `x_m,y_m,z_m`",
            Self::Equaliser => "give AutoEq's parametric text, or an impulse response",
            _ => "`earframe settings` writes one",
        }
    }
}

/// What a file that has no signature holds.
pub(crate) fn content(input: &Input) -> &'static str {
    let start = bytes_at(&input.file, 0, START_BYTES).unwrap_or_default();
    FileKind::of_start(start).map_or_else(|content| content, FileKind::name)
}
