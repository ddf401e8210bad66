//! What the user has asked for that no parameter can hold: files, and the microphones' wiring.
//!
//! A project carries its files' contents, so it sounds the same on a machine that does not have them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use earframe_dsp::acoustics::{Array, HeadphoneEq, Hrtf, Mouth};
use earframe_dsp::math::PoseTrack;
use earframe_dsp::stages::neural::Model;
use earframe_io::pack::Packed;
use earframe_io::pose::{self, Reading};
use earframe_io::{Angles, Loaded};
use serde::{Deserialize, Serialize};

/// The part of a session that is not parameters.
#[derive(Clone, Default, PartialEq)]
pub struct Project {
    pub equipment: Equipment,
    pub motion: Motion,
}

/// The part that shapes the filters.
#[derive(Clone, Default, PartialEq)]
pub struct Equipment {
    /// Plays while the Array parameter says `file`.
    pub array: Option<Embedded<Array>>,
    pub hrtf: Option<Embedded<Hrtf>>,
    pub model: Option<Embedded<Model>>,
    pub mouth: Option<Embedded<Mouth>>,
    pub headphone_eq: Option<Embedded<HeadphoneEq>>,
    pub wiring: Wiring,
}

/// The fields of the same names in [`Settings`](earframe_dsp::Settings).
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Wiring {
    pub channels: Vec<usize>,
    pub trim_db: Vec<f64>,
    pub mute: Vec<usize>,
}

/// Pose files on the host's timeline.
#[derive(Clone, Default, PartialEq)]
pub struct Motion {
    pub head: PoseFile,
    pub wearer: PoseFile,
}

#[derive(Clone, Default, PartialEq)]
pub struct PoseFile {
    pub track: Option<Embedded<PoseTrack>>,
    /// The track's time at the start of the timeline.
    pub offset_s: f64,
}

/// What a file can hold, with a byte form that every later Earframe reads.
pub trait Content: Sized {
    fn to_stored(&self) -> Vec<u8>;
    fn from_stored(name: &str, bytes: &[u8]) -> Result<Self>;
}

macro_rules! packed_content {
    ($($type:ty),+) => {$(
        impl Content for $type {
            fn to_stored(&self) -> Vec<u8> {
                self.pack()
            }

            fn from_stored(_: &str, bytes: &[u8]) -> Result<Self> {
                Ok(Self::unpack(bytes)?)
            }
        }
    )+};
}

packed_content!(Array, HeadphoneEq, Hrtf, Mouth, PoseTrack);

impl Content for Model {
    fn to_stored(&self) -> Vec<u8> {
        earframe_io::model::to_bytes(self)
    }

    fn from_stored(name: &str, bytes: &[u8]) -> Result<Self> {
        Ok(earframe_io::model::from_bytes(name.into(), bytes)?)
    }
}

/// A file's contents, both ready to use and ready to save. Cheap to clone and to compare.
pub struct Embedded<T> {
    pub value: Arc<T>,
    pub stored: Arc<Stored>,
}

/// An [`Embedded`] file as a saved project holds it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Stored {
    /// Where it was loaded from. `None` for a take or a mouth that is nowhere but in the project.
    pub path: Option<String>,
    /// What the user said that its angles mean.
    pub angles: Option<String>,
    /// What the user said of a pose file's axes, and which of its bodies they chose.
    pub axes: Option<String>,
    pub body: Option<String>,
    /// What its reader remarked on.
    pub warnings: Vec<String>,
    base64: String,
    /// The hash of that text.
    blake3: String,
}

impl Stored {
    fn new(path: Option<&Path>, warnings: Vec<String>, bytes: &[u8]) -> Self {
        let base64 = BASE64_STANDARD.encode(bytes);
        let path = path.map(|path| path.to_string_lossy().into_owned());
        let blake3 = blake3::hash(base64.as_bytes()).to_string();
        Self { path, angles: None, axes: None, body: None, warnings, blake3, base64 }
    }

    /// The file's name, whichever system's path it has.
    pub fn name(&self) -> &str {
        self.path
            .as_deref()
            .and_then(|path| path.rsplit(['/', '\\']).next())
            .unwrap_or("a recorded take or a learnt mouth")
    }

    pub fn path(&self) -> Option<PathBuf> {
        self.path.as_ref().map(PathBuf::from)
    }

    pub fn check(&self) -> Result<()> {
        let intact = blake3::hash(self.base64.as_bytes()).to_string() == self.blake3;
        ensure!(intact, "its copy of {} is damaged", self.name());
        Ok(())
    }

    /// Rebuilds the value from its bytes.
    pub fn open<T: Content>(self) -> Result<Embedded<T>> {
        let value = T::from_stored(self.name(), &BASE64_STANDARD.decode(&self.base64)?)?;
        Ok(Embedded { value: Arc::new(value), stored: Arc::new(self) })
    }
}

impl<T: Content> Embedded<T> {
    pub fn new(path: &Path, loaded: Loaded<T>) -> Self {
        Self {
            stored: Arc::new(Stored::new(Some(path), loaded.warnings, &loaded.value.to_stored())),
            value: loaded.value,
        }
    }

    /// A value that has never been in a file.
    pub fn unsaved(value: T) -> Self {
        Self { stored: Arc::new(Stored::new(None, Vec::new(), &value.to_stored())), value: Arc::new(value) }
    }
}

impl<T> Embedded<T> {
    /// Notes how the file was read, for the settings that name it.
    pub fn read_with(mut self, angles: Option<Angles>) -> Self {
        Arc::make_mut(&mut self.stored).angles = angles.map(|angles| angles.name().into());
        self
    }
}

impl Embedded<PoseTrack> {
    /// Reads a pose file, and notes how.
    pub fn read(path: &Path, reading: &Reading) -> Result<Self> {
        let mut file = Self::new(path, pose::read(path, reading)?.track);
        let stored = Arc::make_mut(&mut file.stored);
        (stored.axes, stored.body) = (reading.axes.map(|axes| axes.to_string()), reading.body.clone());
        Ok(file)
    }
}

impl<T> Clone for Embedded<T> {
    fn clone(&self) -> Self {
        Self { value: Arc::clone(&self.value), stored: Arc::clone(&self.stored) }
    }
}

impl<T> PartialEq for Embedded<T> {
    fn eq(&self, other: &Self) -> bool {
        self.stored.blake3 == other.stored.blake3 && self.stored.path == other.stored.path
    }
}
