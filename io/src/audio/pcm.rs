//! Uncompressed samples: their encodings, and where a container keeps them.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use super::Info;
use super::interleave::split;
use crate::error::refuse;
use crate::{Result, limits};

/// The factor from a sample in the top bits of an `i32` to full scale at ±1.
const FROM_I32: f32 = 1.0 / 2_147_483_648.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Number {
    /// WAV's eight-bit samples, centred on 128.
    Unsigned,
    Signed,
    Float,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Encoding {
    pub number: Number,
    /// The room that a sample takes. One of fewer bits sits at the top of it.
    pub bytes: usize,
    pub big_endian: bool,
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
pub(super) struct Stream {
    file: File,
    encoding: Encoding,
    frames_left: u64,
    bytes: Vec<u8>,
}

impl Stream {
    /// Believes the file's size over its header.
    pub fn open(mut file: File, file_bytes: u64, header: Header) -> Result<(Self, Info, Option<String>)> {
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
        let frame_bytes = (info.channels * encoding.bytes) as u64;
        let present = file_bytes.saturating_sub(data_offset) / frame_bytes;
        let declared = data_bytes.map_or(present, |bytes| bytes / frame_bytes);
        let frames = declared.min(present);
        let seconds = |frames| frames as f64 / f64::from(info.rate_hz);
        let warning = if unfinished {
            let cause = "its header was never finished, as when a recording is cut off";
            Some(format!("{cause}; the {:.3} s that it holds are used", seconds(frames)))
        } else {
            (declared > present).then(|| cut_off(seconds(present), seconds(declared)))
        };
        info.format = format!("{}, {bits}-bit {number}", info.format);
        info.frames = Some(frames);
        file.seek(SeekFrom::Start(data_offset))?;
        Ok((Self { file, encoding, frames_left: frames, bytes: Vec::new() }, info, warning))
    }

    /// Fills the first `frames` of each channel, or as many as remain, and returns how many.
    pub fn read(&mut self, channels: &mut [Vec<f32>], frames: usize) -> Result<usize> {
        let frames = self.frames_left.min(frames as u64) as usize;
        self.frames_left -= frames as u64;
        self.bytes.resize(frames * channels.len() * self.encoding.bytes, 0);
        self.file.read_exact(&mut self.bytes)?;
        if self.encoding.big_endian {
            self.bytes.chunks_exact_mut(self.encoding.bytes).for_each(<[u8]>::reverse);
        }
        let (bytes, integer) = (&self.bytes[..], |word| i32::from_le_bytes(word) as f32 * FROM_I32);
        match (self.encoding.number, self.encoding.bytes) {
            (Number::Float, 4) => split(bytes, channels, f32::from_le_bytes),
            (Number::Float, _) => split(bytes, channels, |word| f64::from_le_bytes(word) as f32),
            (Number::Unsigned, _) => split(bytes, channels, |[a]| integer([0, 0, 0, a ^ 0x80])),
            (Number::Signed, 1) => split(bytes, channels, |[a]| integer([0, 0, 0, a])),
            (Number::Signed, 2) => split(bytes, channels, |[a, b]| integer([0, 0, a, b])),
            (Number::Signed, 3) => split(bytes, channels, |[a, b, c]| integer([0, a, b, c])),
            (Number::Signed, _) => split(bytes, channels, integer),
        }
        Ok(frames)
    }
}

pub(super) fn cut_off(present_s: f64, declared_s: f64) -> String {
    format!("it is cut off after {present_s:.3} s of {declared_s:.3} s; what it holds is used")
}

/// Up to `count` bytes from `offset`; fewer at the end of the file.
pub(super) fn bytes_at(mut file: &File, offset: u64, count: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(offset))?;
    file.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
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
