//! Uncompressed samples: their encodings, and where a container keeps them.

use std::io::{Read, Seek, SeekFrom};

use super::Info;
use super::interleave::split;
use crate::error::refuse;
use crate::input::Input;
use crate::{Result, limits};

/// The factor from a sample in the top bits of an `i32` to full scale at ±1.
const FROM_I32: f32 = 1.0 / 2_147_483_648.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Number {
    /// WAV's eight-bit samples, centred on 128.
    Unsigned,
    Signed,
    Float,
    /// Any coding that is left to ffmpeg.
    Compressed,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Encoding {
    pub number: Number,
    /// The room that a sample takes. One of fewer bits sits at the top of it.
    pub bytes: usize,
    pub big_endian: bool,
}

impl Encoding {
    pub const FLOAT: Self = Self { number: Number::Float, bytes: 4, big_endian: false };
    pub const COMPRESSED: Self = Self { number: Number::Compressed, bytes: 0, big_endian: false };
}

/// What a container's header gives.
pub(super) struct Header {
    /// With the container's name as its format, and no length yet.
    pub info: Info,
    pub encoding: Encoding,
    pub data_offset: u64,
    /// `None` if the samples run to the end of the file.
    pub data_bytes: Option<u64>,
    /// Whether the recorder stopped before it wrote the true length.
    pub unfinished: bool,
}

/// The samples that are still to be read.
pub(super) struct Stream<R = Box<dyn Read + Send>> {
    pub source: R,
    encoding: Encoding,
    frames_left: u64,
    bytes: Vec<u8>,
}

impl Stream {
    /// Believes the file's size over its header.
    pub fn open(input: Input, header: Header) -> Result<(Self, Info, Option<String>)> {
        let Header { mut info, encoding, data_offset, data_bytes, unfinished } = header;
        limits::CHANNELS.check(info.channels)?;
        let bits = 8 * encoding.bytes;
        let number = match (encoding.number, encoding.bytes) {
            _ if info.channels == 0 || info.rate_hz == 0 => {
                refuse!("its header gives no channels or no rate")
            }
            (Number::Float, 4 | 8) => "float",
            (Number::Signed, 1..=4) | (Number::Unsigned, 1) => "integer",
            _ => refuse!("its samples take {bits} bits; convert it to 16, 24 or 32-bit PCM, or to float"),
        };
        info.format = format!("{}, {bits}-bit {number}", info.format);
        if input.is_live {
            info.is_live = true;
            return Ok((Self::new(Box::new(std::io::stdin()), encoding, u64::MAX), info, None));
        }
        let frame_bytes = (info.channels * encoding.bytes) as u64;
        let present = input.bytes.saturating_sub(data_offset) / frame_bytes;
        let declared = data_bytes.map_or(present, |bytes| bytes / frame_bytes);
        let frames = declared.min(present);
        let seconds = |frames| frames as f64 / f64::from(info.rate_hz);
        let warning = if unfinished {
            let cause = "its header was never finished, as when a recording is cut off";
            Some(format!("{cause}; the {:.3} s that it holds are used", seconds(frames)))
        } else {
            (declared > present).then(|| shorter_than_declared(seconds(present), seconds(declared)))
        };
        info.frames = Some(frames);
        (&input.file).seek(SeekFrom::Start(data_offset))?;
        Ok((Self::new(Box::new(input.file), encoding, frames), info, warning))
    }
}

impl<R: Read> Stream<R> {
    /// Of `most_frames`, or until `source` ends.
    pub fn new(source: R, encoding: Encoding, most_frames: u64) -> Self {
        Self { source, encoding, frames_left: most_frames, bytes: Vec::new() }
    }

    /// Fills the first `frames` of each channel, or as many as remain, and returns how many.
    pub fn read(&mut self, channels: &mut [Vec<f32>], frames: usize) -> Result<usize> {
        let frame_bytes = channels.len() * self.encoding.bytes;
        self.bytes.resize(self.frames_left.min(frames as u64) as usize * frame_bytes, 0);
        let mut filled = 0;
        while filled < self.bytes.len()
            && let count @ 1.. = self.source.read(&mut self.bytes[filled..])?
        {
            filled += count;
        }
        let frames = filled / frame_bytes;
        self.frames_left -= frames as u64;
        self.bytes.truncate(frames * frame_bytes);
        if self.encoding.big_endian {
            self.bytes.chunks_exact_mut(self.encoding.bytes).for_each(<[u8]>::reverse);
        }
        let (bytes, integer) = (&self.bytes[..], |word| i32::from_le_bytes(word) as f32 * FROM_I32);
        match (self.encoding.number, self.encoding.bytes) {
            (Number::Float, 4) => split(bytes, channels, f32::from_le_bytes),
            (Number::Float, _) => split(bytes, channels, |word| f64::from_le_bytes(word) as f32),
            (Number::Unsigned, _) => split(bytes, channels, |[a]| integer([0, 0, 0, a ^ 0x80])),
            (_, 1) => split(bytes, channels, |[a]| integer([0, 0, 0, a])),
            (_, 2) => split(bytes, channels, |[a, b]| integer([0, 0, a, b])),
            (_, 3) => split(bytes, channels, |[a, b, c]| integer([0, a, b, c])),
            _ => split(bytes, channels, integer),
        }
        Ok(frames)
    }
}

/// The warning for a file that ends before the length that its header declares.
pub(super) fn shorter_than_declared(present_s: f64, declared_s: f64) -> String {
    format!("it is cut off after {present_s:.3} s of {declared_s:.3} s; what it holds is used")
}

/// Real files have a handful of chunks. The bound keeps a file of empty ones from costing minutes.
pub(super) const MOST_CHUNKS: usize = 4096;

/// No header chunk that is read needs more of its bytes than this.
pub(super) const CHUNK_START_BYTES: u64 = 1024;

/// The refusal for a header that ends, or loses its way, before it has given both format and samples.
pub(super) fn incomplete<T>() -> Result<T> {
    refuse!(
        "its header is cut short or damaged, so that no samples can be found; copy it again from its source"
    )
}

/// The refusal for a header whose sizes contradict each other.
pub(super) fn inconsistent<T>(channels: usize, bits: usize, frame_bytes: usize) -> Result<T> {
    refuse!(
        "its header is damaged: {channels} channels of {bits} bits do not make frames of {frame_bytes} bytes"
    )
}
