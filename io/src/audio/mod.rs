//! Recordings, streamed in constant memory: the WAV family, CAF, AIFF, FLAC and Aria's VRS; and through ffmpeg,
//! video and compressed audio.
//!
//! The uncompressed containers are parsed here because the job is in their corners: more than 32 channels, sizes past
//! 4 GB, broadcast time, and headers that a crashed recorder never finished.

mod apple;
mod broadcast;
mod delivery;
mod flac;
mod flac_encoder;
mod interleave;
mod loudness;
mod marks;
mod mono;
mod mp4;
mod pcm;
mod reader;
mod riff;
mod sink;
mod source;
mod spec;
mod spool;
pub mod take;
mod writer;

use std::path::Path;

pub use broadcast::Broadcast;
pub use delivery::Delivery;
pub(crate) use delivery::level_in_memory;
pub use loudness::{Levelling, Target};
use marks::Clues;
pub use marks::{FUMA_COMPONENTS, Mark};
pub use reader::{Reader, tracks};
pub use spec::{Content, Depth, Spec};
pub use writer::Writer;

use crate::Result;
pub use crate::ffmpeg::Picture;
use crate::output::Existing;

/// The extensions by which audio files are picked from a folder.
pub const EXTENSIONS: &[&str] =
    &["wav", "wave", "bwf", "rf64", "bw64", "amb", "w64", "caf", "aif", "aiff", "aifc", "flac"];

/// Those that are picked from a folder that has none of the others.
pub const OTHER_EXTENSIONS: &[&str] =
    &["vrs", "mp4", "m4a", "m4v", "mov", "mkv", "mka", "webm", "ogg", "opus", "mp3"];

/// What a file's header says of its sound.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Info {
    /// The container and the sample format, in words.
    pub format: String,
    /// Frames a second.
    pub rate_hz: u32,
    /// The number of channels.
    pub channels: usize,
    /// The length, if it is known beforehand.
    pub frames: Option<u64>,
    /// What the channels hold, if the file says.
    pub mark: Option<Mark>,
    /// The broadcast extension, which places the recording in time.
    pub broadcast: Option<Broadcast>,
    /// The time of the first frame on an Aria device's clock, if it comes from one.
    pub device_start_s: Option<f64>,
    /// The video that it is the sound of.
    pub picture: Option<Picture>,
    /// Whether it arrives on standard input as it is read.
    pub is_live: bool,
    clues: Clues,
}

impl Info {
    /// Of sound that has no file.
    pub(crate) fn of_samples(rate_hz: u32, channels: usize) -> Self {
        Self { rate_hz, channels, ..Self::default() }
    }
}

/// A whole file in memory.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sound {
    /// Frames a second.
    pub rate_hz: u32,
    /// The samples of each channel, with full scale at ±1.
    pub channels: Vec<Vec<f32>>,
    /// What was wrong with the file.
    pub warnings: Vec<String>,
}

/// Reads a whole file. [`Reader`] streams one.
pub fn read(path: impl AsRef<Path>) -> Result<Sound> {
    let mut reader = Reader::open(path)?;
    let channels = reader.read_up_to(usize::MAX)?;
    Ok(Sound { rate_hz: reader.info().rate_hz, channels, warnings: reader.warnings() })
}

/// Writes a whole file of 32-bit floats. [`Writer`] streams one.
pub fn write(
    path: impl AsRef<Path>,
    rate_hz: u32,
    channels: &[impl AsRef<[f32]>],
    content: Content,
    existing: Existing,
) -> Result<()> {
    let mut writer = Writer::create(path, Spec::new(rate_hz, channels.len(), content), existing)?;
    writer.write(channels, 0..channels.first().map_or(0, |channel| channel.as_ref().len()))?;
    writer.finish()
}
