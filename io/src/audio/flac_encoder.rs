//! FLAC, encoded by flacenc a block at a time.

use std::fmt::Display;
use std::fs::File;
use std::io::{Seek, Write};

use flacenc::bitsink::ByteSink;
use flacenc::component::{BitRepr, MetadataBlockData, Stream};
use flacenc::error::{Verified, Verify};
use flacenc::source::{Context, Fill, FrameBuf};

use super::{Content, Depth, Spec};
use crate::error::refuse;
use crate::{Error, Result};

const MOST_CHANNELS: usize = 8;
/// That of the encoder. The format goes higher.
const HIGHEST_RATE_HZ: u32 = 96_000;
const BLOCK_FRAMES: usize = 4096;
/// The type of the metadata block `VORBIS_COMMENT`.
const COMMENTS: u8 = 4;

pub(super) struct Encoder {
    config: Verified<flacenc::config::Encoder>,
    /// The metadata, and no frames.
    header: Stream,
    /// A block's samples, and the count and the MD5 sum of all so far.
    block: (FrameBuf, Context),
    sample_bytes: usize,
    /// Less than a block.
    waiting: Vec<u8>,
}

impl Encoder {
    /// Writes a header that holds the place of the true one.
    pub fn start(file: &mut File, spec: &Spec) -> Result<Self> {
        let Spec { rate_hz, channels, depth, .. } = *spec;
        if channels > MOST_CHANNELS {
            refuse!("FLAC holds {MOST_CHANNELS} channels, and this has {channels}; name the output .wav");
        } else if rate_hz > HIGHEST_RATE_HZ {
            refuse!(
                "Earframe writes FLAC up to {HIGHEST_RATE_HZ} Hz, and this is {rate_hz} Hz; name the output .wav"
            );
        } else if !matches!(depth, Depth::Int16 | Depth::Int24) {
            refuse!("players take FLAC of 16 or 24 bits; give --bits 24, or name the output .wav");
        }
        let mut header = Stream::new(rate_hz as usize, channels, 8 * depth.bytes()).map_err(failed)?;
        header.add_metadata_block(MetadataBlockData::new_unknown(COMMENTS, &comments(spec)).map_err(failed)?);
        write(file, &header)?;
        Ok(Self {
            config: flacenc::config::Encoder::default()
                .into_verified()
                .map_err(|(_, error)| failed(error))?,
            header,
            block: (
                FrameBuf::with_size(channels, BLOCK_FRAMES).map_err(failed)?,
                Context::new(8 * depth.bytes(), channels),
            ),
            sample_bytes: depth.bytes(),
            waiting: Vec::new(),
        })
    }

    /// Takes interleaved, little-endian samples.
    pub fn write(&mut self, file: &mut File, bytes: &[u8]) -> Result<()> {
        let waiting = [&self.waiting, bytes].concat();
        let blocks = waiting.chunks_exact(BLOCK_FRAMES * self.block.0.channels() * self.sample_bytes);
        self.waiting = blocks.remainder().into();
        blocks.into_iter().try_for_each(|block| self.encode(file, block))
    }

    pub fn finish(mut self, file: &mut File) -> Result<()> {
        let last = std::mem::take(&mut self.waiting);
        if !last.is_empty() {
            self.encode(file, &last)?;
        }
        let info = self.header.stream_info_mut();
        info.set_md5_digest(&self.block.1.md5_digest());
        // The last block may be shorter, and does not count.
        info.set_block_sizes(BLOCK_FRAMES, BLOCK_FRAMES).map_err(failed)?;
        file.rewind()?;
        write(file, &self.header)
    }

    fn encode(&mut self, file: &mut File, block: &[u8]) -> Result<()> {
        self.block.fill_le_bytes(block, self.sample_bytes).map_err(failed)?;
        let (number, info) =
            (self.block.1.current_frame_number().unwrap_or(0), self.header.stream_info_mut());
        let frame =
            flacenc::encode_fixed_size_frame(&self.config, &self.block.0, number, info).map_err(failed)?;
        info.update_frame_info(&frame);
        write(file, &frame)
    }
}

fn comments(spec: &Spec) -> Vec<u8> {
    let mut fields = Vec::from_iter(spec.content.note().map(|note| format!("COMMENT={note}")));
    // RFC 9639 takes the channels for loudspeakers unless this says otherwise.
    if spec.content != Content::Binaural && spec.channels > 2 {
        fields.push("WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x0".into());
    }
    let count = |count: usize| (count as u32).to_le_bytes().to_vec();
    let text = |text: &str| [count(text.len()), text.into()].concat();
    [text("Earframe"), count(fields.len())]
        .into_iter()
        .chain(fields.iter().map(|field| text(field)))
        .flatten()
        .collect()
}

fn write(file: &mut File, part: &impl BitRepr) -> Result<()> {
    let mut bytes = ByteSink::new();
    part.write(&mut bytes).map_err(failed)?;
    Ok(file.write_all(bytes.as_slice())?)
}

fn failed(error: impl Display) -> Error {
    Error::new(format!("it cannot be encoded as FLAC ({error}); name the output .wav"))
}
