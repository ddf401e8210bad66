//! FLAC, decoded by claxon.

use std::fs::File;
use std::io::{ErrorKind, Seek};

use claxon::{Block, FlacReader, FlacReaderOptions};

use super::{Clues, Info, pcm};
use crate::error::{cut_off, refuse};
use crate::{Error, Result};

pub(super) struct Stream {
    reader: FlacReader<File>,
    block: Block,
    /// How much of `block` has been handed out.
    block_position: usize,
    decoded_frames: u64,
    ended: bool,
    /// Set at the end, if it came early.
    pub warning: Option<String>,
}

impl From<claxon::Error> for Error {
    fn from(error: claxon::Error) -> Self {
        match error {
            claxon::Error::IoError(error) => error.into(),
            error => {
                Self::new(format!("its FLAC stream cannot be decoded ({error}); `flac -d -F` may rescue it"))
            }
        }
    }
}

impl Stream {
    pub fn open(mut file: File) -> Result<(Self, Info)> {
        // On their own, so that comments that are faulty do not bar the sound.
        let comments =
            FlacReader::new_ext(&file, FlacReaderOptions { metadata_only: true, read_vorbis_comment: true });
        let remarks = comments.map_or(String::new(), |comments| {
            ["COMMENT", "DESCRIPTION"]
                .iter()
                .flat_map(|key| comments.get_tag(key))
                .collect::<Vec<_>>()
                .join("\n")
        });
        file.rewind()?;
        let options = FlacReaderOptions { metadata_only: false, read_vorbis_comment: false };
        let reader = FlacReader::new_ext(file, options)?;
        let header = reader.streaminfo();
        let info = Info {
            format: format!("FLAC, {}-bit integer", header.bits_per_sample),
            rate_hz: header.sample_rate,
            channels: header.channels as usize,
            frames: header.samples,
            clues: Clues { remarks, ..Clues::default() },
            ..Info::default()
        };
        let block = Block::empty();
        Ok((Self { reader, block, block_position: 0, decoded_frames: 0, ended: false, warning: None }, info))
    }

    /// Fills the first `frames` of each channel, or as many as remain, and returns how many.
    pub fn read(&mut self, channels: &mut [Vec<f32>], frames: usize) -> Result<usize> {
        let scale = 0.5f32.powi(self.reader.streaminfo().bits_per_sample as i32 - 1);
        let mut filled = 0;
        while filled < frames
            && (self.block_position < self.block.duration() as usize || self.decode_block()?)
        {
            let count = (frames - filled).min(self.block.duration() as usize - self.block_position);
            for (index, channel) in channels.iter_mut().enumerate() {
                let decoded = &self.block.channel(index as u32)[self.block_position..][..count];
                channel[filled..]
                    .iter_mut()
                    .zip(decoded)
                    .for_each(|(sample, &value)| *sample = value as f32 * scale);
            }
            self.block_position += count;
            filled += count;
        }
        Ok(filled)
    }

    /// False at the end of the stream.
    fn decode_block(&mut self) -> Result<bool> {
        let header = self.reader.streaminfo();
        // Whatever follows the promised length is a tag.
        if self.ended || header.samples == Some(self.decoded_frames) {
            return Ok(false);
        }
        let buffer = std::mem::replace(&mut self.block, Block::empty()).into_buffer();
        self.block_position = 0;
        let broken_off = match self.reader.blocks().read_next_or_eof(buffer) {
            Ok(Some(block)) if block.channels() != header.channels => {
                refuse!("its number of channels changes")
            }
            Ok(Some(block)) => {
                self.decoded_frames += u64::from(block.duration());
                self.block = block;
                return Ok(true);
            }
            Ok(None) => false,
            Err(claxon::Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => true,
            Err(error) => return Err(error.into()),
        };
        self.ended = true;
        let seconds = |frames| frames as f64 / f64::from(header.sample_rate);
        let present_s = seconds(self.decoded_frames);
        self.warning = match header.samples {
            Some(frames) if frames > self.decoded_frames => {
                Some(pcm::shorter_than_declared(present_s, seconds(frames)))
            }
            _ => broken_off.then(|| cut_off(present_s)),
        };
        Ok(false)
    }
}
