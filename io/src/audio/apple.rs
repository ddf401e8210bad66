//! The headers of Apple's containers: Core Audio Format, and AIFF.

use super::pcm::{self, CHUNK_START_BYTES, Encoding, Header, MOST_CHUNKS, Number, bytes_at};
use super::{Content, Depth, Info, Spec};
use crate::Result;
use crate::bytes::Fields;
use crate::error::{quoted, refuse};
use crate::input::Input;

const CAF_FLOAT: u32 = 1;
const CAF_LITTLE_ENDIAN: u32 = 2;
/// The channel layout "discrete, in order", to which the number of channels is added.
const CAF_DISCRETE: u32 = 147 << 16;

pub(super) fn read_caf_header(input: &Input) -> Result<Header> {
    let (mut offset, mut format) = (8, None);
    for _ in 0..MOST_CHUNKS {
        let chunk = bytes_at(&input.file, offset, CHUNK_START_BYTES)?;
        let mut fields = Fields(&chunk);
        let (Ok(name), Ok(bytes)) = (fields.take(4), fields.next(i64::from_be_bytes)) else { break };
        match (name, format.take()) {
            (b"desc", _) => format = Some(read_description(fields)?),
            (b"data", Some((info, encoding))) => {
                // An edit count precedes the samples. A length of -1 means "to the end of the file".
                let data_offset = offset + 16;
                let data_bytes = (bytes > 4).then(|| bytes as u64 - 4);
                let unfinished = data_bytes.is_none() && input.bytes > data_offset;
                return Ok(Header { info, encoding, data_offset, data_bytes, unfinished });
            }
            (_, known) => format = known,
        }
        offset = (offset + 12).saturating_add(bytes as u64).min(input.bytes);
    }
    pcm::incomplete()
}

fn read_description(mut fields: Fields) -> Result<(Info, Encoding)> {
    let rate_hz = fields.next(f64::from_be_bytes)?.round() as u32;
    let codec = fields.take(4)?;
    if codec != b"lpcm" {
        return compressed(codec);
    }
    let mut word = || fields.next(u32::from_be_bytes);
    let (flags, frame_bytes, _frames_a_packet, channels, bits) =
        (word()?, word()?, word()?, word()?, word()?);
    let bytes = frame_bytes / channels.max(1);
    if bytes * channels != frame_bytes || bits.div_ceil(8) > bytes {
        refuse!(
            "its header is damaged: {channels} channels of {bits} bits do not make frames of {frame_bytes} bytes"
        );
    }
    let number = if flags & CAF_FLOAT == 0 { Number::Signed } else { Number::Float };
    let info = Info { format: "CAF".into(), rate_hz, channels: channels as usize, ..Info::default() };
    Ok((info, Encoding { number, bytes: bytes as usize, big_endian: flags & CAF_LITTLE_ENDIAN == 0 }))
}

pub(super) fn read_aiff_header(input: &Input) -> Result<Header> {
    let (mut offset, mut format, mut data) = (12, None, None);
    for _ in 0..MOST_CHUNKS {
        let chunk = bytes_at(&input.file, offset, CHUNK_START_BYTES)?;
        let mut fields = Fields(&chunk);
        let (Ok(name), Ok(bytes)) = (fields.take(4), fields.next(u32::from_be_bytes)) else { break };
        match name {
            b"COMM" => format = Some(read_common(Fields(fields.take(bytes.min(22) as usize)?))?),
            b"SSND" => {
                let before_samples = 8 + u64::from(fields.next(u32::from_be_bytes)?);
                let data_bytes = u64::from(bytes).checked_sub(before_samples).filter(|&bytes| bytes > 0);
                data = Some((offset + 8 + before_samples, data_bytes));
            }
            _ => {}
        }
        if let (Some((info, encoding)), Some((data_offset, data_bytes))) = (format.clone(), data) {
            let unfinished = data_bytes.is_none() && input.bytes > data_offset;
            return Ok(Header { info, encoding, data_offset, data_bytes, unfinished });
        }
        offset += 8 + u64::from(bytes).next_multiple_of(2);
    }
    pcm::incomplete()
}

fn read_common(mut fields: Fields) -> Result<(Info, Encoding)> {
    let channels = fields.next(u16::from_be_bytes)?.into();
    let _frames = fields.take(4)?;
    let bytes = usize::from(fields.next(u16::from_be_bytes)?).div_ceil(8);
    // The rate is an 80-bit float: a biased exponent, and a mantissa with its point after the first bit.
    let exponent = i32::from(fields.next(u16::from_be_bytes)?) - 16_383 - 63;
    let rate_hz = (fields.next(u64::from_be_bytes)? as f64 * 2f64.powi(exponent)).round() as u32;
    let (number, bytes, big_endian) = match fields.0 {
        b"" | b"NONE" | b"twos" | b"in24" | b"in32" => (Number::Signed, bytes, true),
        b"sowt" => (Number::Signed, bytes, false),
        b"fl32" | b"FL32" => (Number::Float, 4, true),
        b"fl64" | b"FL64" => (Number::Float, 8, true),
        codec => return compressed(codec),
    };
    let info = Info { format: "AIFF".into(), rate_hz, channels, ..Info::default() };
    Ok((info, Encoding { number, bytes, big_endian }))
}

fn compressed<T>(codec: &[u8]) -> Result<T> {
    refuse!(
        "its samples are compressed as {}; convert it to PCM or float",
        quoted(&String::from_utf8_lossy(codec))
    )
}

/// All that precedes the samples of a CAF file.
pub(super) fn caf_header(spec: &Spec, frames: u64) -> Vec<u8> {
    let start = |name: &[u8], bytes: u64| [name, &bytes.to_be_bytes()].concat();
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>();
    let flags = CAF_LITTLE_ENDIAN | if spec.depth == Depth::Float { CAF_FLOAT } else { 0 };
    let (channels, frame_bytes) = (spec.channels as u32, spec.frame_bytes() as u32);
    let mut header = [
        &b"caff\0\x01\0\0"[..],
        &start(b"desc", 32),
        &f64::from(spec.rate_hz).to_be_bytes(),
        b"lpcm",
        &words(&[flags, frame_bytes, 1, channels, 8 * spec.depth.bytes() as u32]),
    ]
    .concat();
    if spec.content == Content::Discrete {
        header.extend([start(b"chan", 12), words(&[CAF_DISCRETE | channels, 0, 0])].concat());
    }
    let edit_count = words(&[0]);
    [header, start(b"data", 4 + frames * u64::from(frame_bytes)), edit_count].concat()
}
