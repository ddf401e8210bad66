//! The headers of the WAV family: RIFF, RF64 and BW64 (EBU Tech 3306, ITU-R BS.2088), and Sony's Wave64.

use earframe_dsp::settings;

use super::pcm::{self, CHUNK_START_BYTES, Encoding, Header, MOST_CHUNKS, Number};
use super::{Broadcast, Clues, Content, Depth, Info, Mark, Spec, broadcast};
use crate::Result;
use crate::bytes::Fields;
use crate::error::refuse;
use crate::input::{Format, Input, bytes_at};

const PCM: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xfffe;

/// What follows the format tag in the subformat GUID of ordinary audio, and of `.amb` B-format.
const PLAIN_GUID: &[u8] = b"\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
const B_FORMAT_GUID: &[u8] = b"\0\0\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca\0\0\0";

/// Wave64 names a chunk by a GUID: the four letters, then these bytes.
const WAVE64_GUID: &[u8] = b"\xf3\xac\xd3\x11\x8c\xd1\0\xc0\x4f\x8e\xdb\x8a";
const WAVE64_RIFF: &[u8] = b"riff\x2e\x91\xcf\x11\xa5\xd6\x28\xdb\x04\xc1\0\0";

/// Less than this after the last chunk is a careless writer's debris, not more sound.
const DEBRIS_BYTES: u64 = 1024;

/// A 64-bit length from here up stands for "unknown".
const PLACEHOLDER_BYTES: u64 = 1 << 62;

/// A chunk's name, and where its content lies.
struct Chunk {
    name: [u8; 4],
    offset: u64,
    bytes: u64,
}

impl Chunk {
    /// `None` at the end of the file, or where the bytes are no chunk's name.
    fn at(input: &Input, offset: u64) -> Result<Option<Self>> {
        let wide = input.format == Format::Wave64;
        let start = offset.saturating_add(if wide { 24 } else { 8 });
        if start > input.bytes {
            return Ok(None);
        }
        let header = bytes_at(&input.file, offset, start - offset)?;
        let mut fields = Fields(&header);
        let name: [u8; 4] = fields.next(|name| name)?;
        let bytes = if wide {
            fields.take(WAVE64_GUID.len())?;
            fields.next(u64::from_le_bytes)?.saturating_sub(24)
        } else {
            fields.next(u32::from_le_bytes)?.into()
        };
        let named =
            wide || name.iter().all(|&letter| letter.is_ascii_alphanumeric() || b" _-".contains(&letter));
        Ok(named.then_some(Self { name, offset: start, bytes }))
    }

    fn end(&self) -> u64 {
        self.offset.saturating_add(self.bytes)
    }

    fn next(&self, input: &Input) -> Result<Option<Self>> {
        let alignment = if input.format == Format::Wave64 { 8 } else { 2 };
        let padded = self.end().checked_next_multiple_of(alignment).unwrap_or(u64::MAX);
        // Some writers forget the padding.
        match Self::at(input, padded)? {
            Some(next) if next.end() <= input.bytes || padded == self.end() => Ok(Some(next)),
            next => Ok(Self::at(input, self.end())?.filter(|next| next.end() <= input.bytes).or(next)),
        }
    }
}

pub(super) fn read_header(input: &Input) -> Result<Header> {
    let (container, first) = match &bytes_at(&input.file, 0, 4)?[..] {
        b"RIFF" => ("WAV", 12),
        b"RF64" => ("RF64", 12),
        b"BW64" => ("BW64", 12),
        b"riff" => ("Wave64", 40),
        _ => refuse!("it is a big-endian or damaged WAV file; convert it to ordinary WAV"),
    };
    let (mut format, mut long_data_bytes, mut data) = (None, None, None);
    let (mut bext, mut ixml) = (None, None);
    let mut next = Chunk::at(input, first)?;
    for _ in 0..MOST_CHUNKS {
        let Some(mut chunk) = next else { break };
        let content = || bytes_at(&input.file, chunk.offset, chunk.bytes.min(CHUNK_START_BYTES));
        match &chunk.name {
            b"fmt " => format = Some(read_format(&content()?)?),
            b"bext" => bext = Some((chunk.offset, chunk.bytes)),
            b"iXML" => ixml = Some((chunk.offset, chunk.bytes)),
            b"ds64" => long_data_bytes = Some(Fields(&content()?).next(u128::from_le_bytes)? >> 64),
            b"data" if data.is_none() => {
                if chunk.bytes == u64::from(u32::MAX) || chunk.bytes == 0 {
                    chunk.bytes = long_data_bytes.map_or(chunk.bytes, |bytes| bytes as u64);
                }
                let finished = is_finished(input, &chunk)?;
                data = Some((chunk.offset, finished.then_some(chunk.bytes)));
                if !finished {
                    break;
                }
            }
            _ => {}
        }
        next = chunk.next(input)?;
    }
    let (Some((info, encoding)), Some((data_offset, data_bytes))) = (format, data) else {
        return pcm::incomplete();
    };
    let [bext, ixml] = [bext, ixml]
        .map(Option::unwrap_or_default)
        .map(|(offset, bytes)| bytes_at(&input.file, offset, bytes.min(broadcast::MOST_BYTES)));
    let (bext, ixml) = (bext?, ixml?);
    // An output of Earframe 0.1.0 carries its source's track names, which are not true of it. It is known by its layout: no
    // iXML, a `JUNK` of 28 bytes first, and a `bext` of 602 bytes just before `data`.
    let is_stale = ixml.is_empty()
        && bytes_at(&input.file, 12, 8)? == b"JUNK\x1c\0\0\0"
        && bytes_at(&input.file, data_offset.saturating_sub(618), 8)? == b"bext\x5a\x02\0\0";
    let described = if is_stale { &[][..] } else { &bext };
    let clues = Clues { mark: info.clues.mark.clone(), ..broadcast::clues(described, &ixml, info.channels) };
    let info = Info { format: container.into(), broadcast: Broadcast::from_chunk(&bext), clues, ..info };
    Ok(Header { info, encoding, data_offset, data_bytes, unfinished: data_bytes.is_none() })
}

/// Whether the length of `data` was ever filled in. Recorders leave a placeholder, or update it now and
/// then, so after a crash the samples run on past it. They also do where a length has wrapped at 4 GB.
fn is_finished(input: &Input, data: &Chunk) -> Result<bool> {
    let Some(after) = input.bytes.checked_sub(data.end()) else {
        return Ok(data.bytes != u64::from(u32::MAX) && data.bytes < PLACEHOLDER_BYTES);
    };
    let tagged = matches!(&bytes_at(&input.file, data.end(), 3)?[..], b"ID3" | b"TAG");
    // The form's own length tells a last chunk that was cut short from samples that spell a name.
    let form_end = 8 + u64::from(Fields(&bytes_at(&input.file, 4, 4)?).next(u32::from_le_bytes)?);
    let is_chunk = |next: Chunk| next.end() <= input.bytes || next.end().abs_diff(form_end) <= 1;
    let debris = after < if data.bytes == 0 { 1 } else { DEBRIS_BYTES };
    Ok(debris || tagged || data.next(input)?.is_some_and(is_chunk))
}

fn read_format(chunk: &[u8]) -> Result<(Info, Encoding)> {
    let mut fields = Fields(chunk);
    let mut tag = fields.next(u16::from_le_bytes)?;
    let channels = usize::from(fields.next(u16::from_le_bytes)?);
    let rate_hz = fields.next(u32::from_le_bytes)?;
    let _bytes_a_second = fields.take(4)?;
    let frame_bytes = usize::from(fields.next(u16::from_le_bytes)?);
    let bits = usize::from(fields.next(u16::from_le_bytes)?);
    let mut info = Info { rate_hz, channels, ..Info::default() };
    if tag == EXTENSIBLE {
        let _length_valid_bits_and_loudspeakers = fields.take(8)?;
        tag = fields.next(u16::from_le_bytes)?;
        info.clues.mark = fields.0.starts_with(B_FORMAT_GUID).then(|| Mark::new(settings::Input::Fuma));
    }
    let bytes = frame_bytes / channels.max(1);
    let number = match tag {
        PCM if bytes == 1 => Number::Unsigned,
        PCM => Number::Signed,
        FLOAT => Number::Float,
        _ => return Ok((info, Encoding::COMPRESSED)),
    };
    if bytes * channels != frame_bytes || bits > 8 * bytes {
        return pcm::inconsistent(channels, bits, frame_bytes);
    }
    Ok((info, Encoding { number, bytes, big_endian: false }))
}

/// The content of the `fmt ` chunk. The extensible form gets an empty loudspeaker mask, so that no player
/// mixes Ambisonics down as if it were surround sound.
fn format_chunk(spec: &Spec, extensible: bool) -> Vec<u8> {
    let tag = if spec.depth == Depth::Float { FLOAT } else { PCM };
    let (frame_bytes, bits) = (spec.frame_bytes() as u16, 8 * spec.depth.bytes() as u16);

    let mut chunk = [
        &(if extensible { EXTENSIBLE } else { tag }).to_le_bytes()[..],
        &(spec.channels as u16).to_le_bytes(),
        &spec.rate_hz.to_le_bytes(),
        &spec.rate_hz.saturating_mul(frame_bytes.into()).to_le_bytes(),
        &frame_bytes.to_le_bytes(),
        &bits.to_le_bytes(),
    ]
    .concat();
    if extensible {
        let no_loudspeakers = [0; 4];
        chunk.extend(
            [&22u16.to_le_bytes()[..], &bits.to_le_bytes(), &no_loudspeakers, &tag.to_le_bytes(), PLAIN_GUID]
                .concat(),
        );
    } else if tag == FLOAT {
        chunk.extend(0u16.to_le_bytes());
    }
    chunk
}

/// The chunks that say when the sound was recorded, and what it is.
fn descriptions(spec: &Spec) -> impl Iterator<Item = (&'static [u8], Vec<u8>)> {
    let bext = spec.broadcast.clone().map(|broadcast| (&b"bext"[..], broadcast.0));
    bext.into_iter().chain(broadcast::ixml(spec.content, spec.channels).map(|ixml| (&b"iXML"[..], ixml)))
}

/// All that precedes the samples of a WAV stream of unknown length, with the usual placeholders.
pub(super) fn stream_header(spec: &Spec) -> Vec<u8> {
    let mut header = wav_header(spec, 0);
    let data_length = header.len() - 4;
    [4, data_length].into_iter().for_each(|length| header[length..][..4].fill(0xff));
    header
}

/// All that precedes the samples of a WAV file. Its length does not depend on `frames`: a `JUNK` chunk holds
/// the place of the `ds64` that turns the file into RF64 when it passes 4 GB.
pub(super) fn wav_header(spec: &Spec, frames: u64) -> Vec<u8> {
    let short = |length: u64| u32::try_from(length).unwrap_or(u32::MAX).to_le_bytes();
    let chunk = |name: &[u8], content: &[u8]| [name, &short(content.len() as u64), content].concat();
    let mut chunks = chunk(b"fmt ", &format_chunk(spec, spec.content != Content::Binaural));
    if spec.depth == Depth::Float {
        chunks.extend(chunk(b"fact", &short(frames)));
    }
    chunks.extend(descriptions(spec).flat_map(|(name, content)| chunk(name, &content)));

    let data_bytes = frames * spec.frame_bytes() as u64;
    let form_bytes = 4 + 36 + chunks.len() as u64 + 8 + data_bytes.next_multiple_of(2);
    let (form, sizes, data_bytes) = if form_bytes < u64::from(u32::MAX) {
        (b"RIFF", chunk(b"JUNK", &[0; 28]), data_bytes)
    } else {
        let sizes = [form_bytes, data_bytes, frames].map(u64::to_le_bytes);
        (b"RF64", chunk(b"ds64", &[sizes.as_flattened(), &[0; 4]].concat()), u64::MAX)
    };
    [form, &short(form_bytes), b"WAVE", &sizes[..], &chunks, b"data", &short(data_bytes)].concat()
}

/// All that precedes the samples of a Wave64 file.
pub(super) fn wave64_header(spec: &Spec, frames: u64) -> Vec<u8> {
    let start = |name: &[u8], bytes: u64| [name, WAVE64_GUID, &(24 + bytes).to_le_bytes()].concat();
    let chunk = |name: &[u8], content: &[u8]| {
        let mut chunk = [&start(name, content.len() as u64), content].concat();
        chunk.resize(chunk.len().next_multiple_of(8), 0);
        chunk
    };
    let data_bytes = frames * spec.frame_bytes() as u64;
    // libsndfile takes an extensible Wave64 file for integers whatever it says, and plays floats as noise.
    let mut chunks = chunk(b"fmt ", &format_chunk(spec, false));
    chunks.extend(descriptions(spec).flat_map(|(name, content)| chunk(name, &content)));
    chunks.extend(start(b"data", data_bytes));
    let file_bytes = 40 + chunks.len() as u64 + data_bytes;
    [WAVE64_RIFF, &file_bytes.to_le_bytes(), b"wave", WAVE64_GUID, &chunks].concat()
}

#[cfg(test)]
mod tests {
    use std::io::{Seek, SeekFrom, Write};

    use super::*;
    use crate::audio::Reader;

    #[test]
    fn a_wav_file_becomes_rf64_past_four_gigabytes() {
        let spec = Spec::new(48_000, 64, Content::Discrete);
        let frames = 20_000_000;
        let header = wav_header(&spec, frames);
        assert_eq!(header.len(), wav_header(&spec, 0).len());

        // The file is sparse, so it takes no room.
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(&header).unwrap();
        file.seek(SeekFrom::Current(frames as i64 * 256 - 1)).unwrap();
        file.write_all(&[0]).unwrap();
        let reader = Reader::open(file.path()).unwrap();
        assert_eq!(
            (reader.info().format.as_str(), reader.info().frames),
            ("RF64, 32-bit float", Some(frames))
        );
        assert_eq!(reader.warnings(), [""; 0]);
    }
}
