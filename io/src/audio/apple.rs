//! The headers of Apple's containers: Core Audio Format, and AIFF.

use earframe_dsp::settings::Input as Signals;

use super::pcm::{self, CHUNK_START_BYTES, Encoding, Header, MOST_CHUNKS, Number};
use super::{Clues, Content, Depth, Info, Mark, Spec};
use crate::Result;
use crate::bytes::Fields;
use crate::input::{Input, bytes_at};

const CAF_FLOAT: u32 = 1;
const CAF_LITTLE_ENDIAN: u32 = 2;

// The top halves of Core Audio's layout tags. The bottom half is the number of channels.
const DESCRIBED: u16 = 0;
const B_FORMAT: u16 = 107;
const DISCRETE: u16 = 147;
const ACN_SN3D: u16 = 190;
const ACN_N3D: u16 = 191;
/// A layout that describes each of 256 channels.
const LAYOUT_BYTES: u64 = 12 + 256 * 20;

pub(super) fn read_caf_header(input: &Input) -> Result<Header> {
    let (mut offset, mut format, mut data, mut layout) = (8, None, None, None);
    for _ in 0..MOST_CHUNKS {
        let chunk = bytes_at(&input.file, offset, CHUNK_START_BYTES)?;
        let mut fields = Fields(&chunk);
        let (Ok(name), Ok(bytes)) = (fields.take(4), fields.next(i64::from_be_bytes)) else { break };
        match name {
            b"desc" if format.is_none() => format = Some(read_description(fields)?),
            b"chan" => layout = Some(bytes_at(&input.file, offset + 12, LAYOUT_BYTES.min(bytes as u64))?),
            // An edit count precedes the samples. A length of -1 means "to the end of the file".
            b"data" if data.is_none() => data = Some((offset + 16, (bytes > 4).then(|| bytes as u64 - 4))),
            _ => {}
        }
        if let Some((_, None)) = data {
            break;
        }
        offset = (offset + 12).saturating_add(bytes as u64).min(input.bytes);
    }
    let (Some((mut info, encoding)), Some((data_offset, data_bytes))) = (format, data) else {
        return pcm::incomplete();
    };
    info.clues = layout_clues(&layout.unwrap_or_default());
    let unfinished = data_bytes.is_none() && input.bytes > data_offset;
    Ok(Header { info, encoding, data_offset, data_bytes, unfinished })
}

/// What an `AudioChannelLayout` says: a tag, a mask, a count, and then five words for each channel, its label first.
pub(super) fn layout_clues(layout: &[u8]) -> Clues {
    let halves = |&[a, b, c, d]: &[u8; 4]| (u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]));
    let words: Vec<_> = layout.as_chunks().0.iter().map(halves).collect();
    let marked = |from| Clues { mark: Some(Mark::new(from)), ..Clues::default() };
    match words[..] {
        [(B_FORMAT, _), ..] => marked(Signals::Fuma),
        [(ACN_SN3D, _), ..] => marked(Signals::Ambix),
        [(ACN_N3D, _), ..] => marked(Signals::N3d),
        [(DESCRIBED, 0), _, _, ref channels @ ..] => {
            let name = |&label: &(u16, u16)| match label {
                (0, component @ 200..=203) => ["W", "X", "Y", "Z"][usize::from(component - 200)].into(),
                // In SN3D, and in N3D.
                (2 | 3, acn) => format!("ACN{acn}"),
                _ => String::new(),
            };
            let remarks = if matches!(channels, [(3, _), ..]) { "N3D" } else { "" };
            Clues {
                names: channels.iter().step_by(5).map(name).collect(),
                remarks: remarks.into(),
                ..Clues::default()
            }
        }
        _ => Clues::default(),
    }
}

/// The `AudioChannelLayout` of an output, unless it is plain stereo.
pub(super) fn layout(content: Content, channels: usize) -> Option<Vec<u8>> {
    let tag = match content {
        Content::Binaural => return None,
        Content::Ambix => ACN_SN3D,
        Content::N3d => ACN_N3D,
        _ => DISCRETE,
    };
    Some([&tag.to_be_bytes()[..], &(channels as u16).to_be_bytes(), &[0; 8]].concat())
}

fn read_description(mut fields: Fields) -> Result<(Info, Encoding)> {
    let rate_hz = fields.next(f64::from_be_bytes)?.round() as u32;
    let codec = fields.take(4)?;
    if codec != b"lpcm" {
        return Ok((Info { format: "CAF".into(), ..Info::default() }, Encoding::COMPRESSED));
    }
    let mut word = || fields.next(u32::from_be_bytes);
    let (flags, frame_bytes, _frames_a_packet, channels, bits) =
        (word()?, word()?, word()?, word()?, word()?);
    let bytes = frame_bytes / channels.max(1);
    if bytes * channels != frame_bytes || bits.div_ceil(8) > bytes {
        return pcm::inconsistent(channels as usize, bits as usize, frame_bytes as usize);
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
        _ => (Number::Compressed, 0, false),
    };
    let info = Info { format: "AIFF".into(), rate_hz, channels, ..Info::default() };
    Ok((info, Encoding { number, bytes, big_endian }))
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
    if let Some(layout) = layout(spec.content, spec.channels) {
        header.extend([start(b"chan", layout.len() as u64), layout].concat());
    }
    let edit_count = words(&[0]);
    [header, start(b"data", 4 + frames * u64::from(frame_bytes)), edit_count].concat()
}
