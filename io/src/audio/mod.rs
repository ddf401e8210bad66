//! Audio files, streamed in constant memory: WAV, RF64, Wave64, CAF, AIFF and FLAC in; WAV, Wave64 and CAF out.
//!
//! The containers are parsed here because the job is in their corners: more than 32 channels, sizes past 4 GB,
//! broadcast time, and headers that a crashed recorder never finished.

mod apple;
mod flac;
mod interleave;
mod mono;
mod pcm;
mod reader;
mod riff;
mod writer;

use std::path::Path;

pub use reader::Reader;
pub use writer::{Content, Depth, Spec, Writer};

use crate::Result;
use crate::output::Existing;

/// The extensions by which audio files are picked from a folder.
pub const EXTENSIONS: &[&str] =
    &["wav", "wave", "bwf", "rf64", "bw64", "amb", "w64", "caf", "aif", "aiff", "aifc", "flac"];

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
    /// The length. A FLAC file need not know it.
    pub frames: Option<u64>,
    /// Whether it is marked as Furse-Malham B-format, as `.amb` files are.
    pub fuma: bool,
    /// The broadcast extension, which places the recording in time.
    pub broadcast: Option<Broadcast>,
}

/// A broadcast WAV file's `bext` chunk (EBU Tech 3285).
#[derive(Debug, Clone, PartialEq)]
pub struct Broadcast(Vec<u8>);

impl Broadcast {
    /// Description, originator, date and time come before the time reference; the version follows it.
    const TIME_REFERENCE: usize = 338;
    /// The length without the coding history.
    const BYTES: usize = 602;

    /// Keeps what is still true of a rendering. The material identifier, loudness and coding history are not.
    fn from_chunk(chunk: &[u8]) -> Option<Self> {
        let mut kept = chunk.get(..Self::TIME_REFERENCE + 8)?.to_vec();
        kept.resize(Self::BYTES, 0);
        Some(Self(kept))
    }

    /// The first frame's time, in frames since midnight.
    pub fn time_reference_frames(&self) -> u64 {
        u64::from_le_bytes(std::array::from_fn(|index| self.0[Self::TIME_REFERENCE + index]))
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
    let mut block = vec![vec![0.0; 4096]; reader.info().channels];
    let mut channels = vec![Vec::new(); block.len()];
    while let frames @ 1.. = reader.read(&mut block)? {
        channels
            .iter_mut()
            .zip(&block)
            .for_each(|(channel, block)| channel.extend_from_slice(&block[..frames]));
    }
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
