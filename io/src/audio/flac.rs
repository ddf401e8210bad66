//! FLAC, decoded and encoded by flac-codec.

use std::fs::File;
use std::io::{BufReader, BufWriter, Chain, Cursor, ErrorKind, Read, Seek, SeekFrom};

use flac_codec::byteorder::LittleEndian;
use flac_codec::decode::FlacChannelReader;
use flac_codec::encode::{FlacByteWriter, Options};
use flac_codec::metadata::Metadata;

use super::pcm::{self, MOST_CHUNKS};
use super::{Clues, Content, Depth, Info, Spec};
use crate::bytes::Fields;
use crate::error::{cut_off, refuse};
use crate::input::bytes_at;
use crate::{Error, Result};

const MOST_CHANNELS: usize = 8;
/// The mark, and the block `STREAMINFO` with its header.
const START_BYTES: u64 = 42;
/// In the first byte of a block's header.
const LAST_BLOCK: u8 = 0x80;
const COMMENT_BLOCK: u8 = 4;

pub(super) type Encoder = FlacByteWriter<BufWriter<File>, LittleEndian>;

pub(super) struct Stream {
    reader: FlacChannelReader<Chain<Cursor<Vec<u8>>, BufReader<File>>>,
    read_frames: u64,
    ended: bool,
    /// Set at the end, if it came early.
    pub warning: Option<String>,
}

impl From<flac_codec::Error> for Error {
    fn from(error: flac_codec::Error) -> Self {
        match error {
            flac_codec::Error::Io(error) => error.into(),
            error => Self::new(format!("its FLAC stream is faulty ({error}); `flac -d -F` may rescue it")),
        }
    }
}

impl Stream {
    /// The decoder is shown only the first block, so that a faulty picture or comment does not bar the sound.
    pub fn open(mut file: File) -> Result<(Self, Info)> {
        let (mut offset, mut remarks) = (4, String::new());
        for _ in 0..MOST_CHUNKS {
            let [kind, a, b, c] = Fields(&bytes_at(&file, offset, 4)?).next(|header| header)?;
            let bytes = u32::from_be_bytes([0, a, b, c]).into();
            if kind & !LAST_BLOCK == COMMENT_BLOCK {
                remarks = comments(Fields(&bytes_at(&file, offset + 4, bytes)?)).unwrap_or_default();
            }
            offset += 4 + bytes;
            if kind & LAST_BLOCK != 0 {
                break;
            }
        }
        let mut start = bytes_at(&file, 0, START_BYTES)?;
        start[4] |= LAST_BLOCK;
        file.seek(SeekFrom::Start(offset))?;
        let reader = FlacChannelReader::new(Cursor::new(start).chain(BufReader::new(file)))?;
        let info = Info {
            format: format!("FLAC, {}-bit integer", reader.bits_per_sample()),
            rate_hz: reader.sample_rate(),
            channels: reader.channel_count().into(),
            frames: reader.total_samples(),
            clues: Clues { remarks, ..Clues::default() },
            ..Info::default()
        };
        Ok((Self { reader, read_frames: 0, ended: false, warning: None }, info))
    }

    /// Fills the first `frames` of each channel, or as many as remain, and returns how many.
    pub fn read(&mut self, channels: &mut [Vec<f32>], frames: usize) -> Result<usize> {
        let (scale, promised) =
            (0.5f32.powi(self.reader.bits_per_sample() as i32 - 1), self.reader.total_samples());
        let mut filled = 0;
        // Whatever follows the promised length is a tag.
        while filled < frames && !self.ended && promised.is_none_or(|promised| self.read_frames < promised) {
            let block = match self.reader.fill_buf() {
                Ok(block) if !block[0].is_empty() => block,
                Err(flac_codec::Error::Io(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                    let seconds = |frames| frames as f64 / f64::from(self.reader.sample_rate());
                    let present_s = seconds(self.read_frames);
                    self.warning = Some(
                        promised.map_or(cut_off(present_s), |all| pcm::cut_off(present_s, seconds(all))),
                    );
                    Vec::new()
                }
                ended => ended.map(|_| Vec::new())?,
            };
            let count = block.first().map_or(0, |decoded| decoded.len().min(frames - filled));
            for (channel, decoded) in channels.iter_mut().zip(block) {
                let samples = channel[filled..][..count].iter_mut();
                samples.zip(decoded).for_each(|(sample, &value)| *sample = value as f32 * scale);
            }
            self.reader.consume(count);
            (filled, self.ended) = (filled + count, count == 0);
            self.read_frames += count as u64;
        }
        Ok(filled)
    }
}

/// The values of the fields `COMMENT` and `DESCRIPTION`, one to a line.
fn comments(mut fields: Fields) -> Result<String> {
    let vendor_bytes = fields.next(u32::from_le_bytes)?;
    fields.take(vendor_bytes as usize)?;
    let mut remarks = String::new();
    for _ in 0..fields.next(u32::from_le_bytes)? {
        let bytes = fields.next(u32::from_le_bytes)?;
        if let Some((key, value)) = String::from_utf8_lossy(fields.take(bytes as usize)?).split_once('=')
            && ["COMMENT", "DESCRIPTION"].contains(&key.to_uppercase().as_str())
        {
            remarks += &format!("{value}\n");
        }
    }
    Ok(remarks)
}

pub(super) fn encoder(file: File, spec: &Spec) -> Result<Encoder> {
    if spec.channels > MOST_CHANNELS {
        refuse!("FLAC holds {MOST_CHANNELS} channels, and this has {}; name the output .wav", spec.channels);
    } else if !matches!(spec.depth, Depth::Int16 | Depth::Int24) {
        refuse!("players take FLAC of 16 or 24 bits; give --bits 24, or name the output .wav");
    }
    let mut options = Options::default();
    if let Some(note) = spec.content.note() {
        options = options.tag("COMMENT", note);
    }
    // RFC 9639 takes the channels for loudspeakers unless this says otherwise.
    if spec.content != Content::Binaural && spec.channels > 2 {
        options = options.tag("WAVEFORMATEXTENSIBLE_CHANNEL_MASK", "0x0");
    }
    let (bits, channels) = (8 * spec.depth.bytes() as u32, spec.channels as u8);
    Ok(FlacByteWriter::new(BufWriter::new(file), options, spec.rate_hz, bits, channels, None)?)
}
