//! A recording, written block by block to a file that appears only once it is whole.

use std::io::{Seek, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use earframe_dsp::math::power_db;

use super::{Broadcast, apple, interleave, riff};
use crate::Result;
use crate::error::{refuse, with_file};
use crate::output::{Draft, Existing};

/// Samples are gathered to this size before each write.
const BUFFER_BYTES: usize = 1 << 18;

/// What the channels mean to a player.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Left and right.
    Binaural,
    /// Ambisonics, microphones or filters: channels that belong to no loudspeaker.
    Discrete,
}

/// How samples are stored. Integers are rounded, with no dither.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Depth {
    /// 32-bit float, which cannot clip.
    Float,
    /// 16-bit integer.
    Int16,
    /// 24-bit integer.
    Int24,
    /// 32-bit integer.
    Int32,
}

impl Depth {
    pub(super) fn bytes(self) -> usize {
        match self {
            Self::Int16 => 2,
            Self::Int24 => 3,
            Self::Int32 | Self::Float => 4,
        }
    }
}

/// The form of a file to be written. Its container follows from its extension.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Spec {
    /// Frames a second.
    pub rate_hz: u32,
    /// The number of channels.
    pub channels: usize,
    /// What they mean.
    pub content: Content,
    /// How samples are stored.
    pub depth: Depth,
    /// The source's place in time. CAF has no room for it.
    pub broadcast: Option<Broadcast>,
}

impl Spec {
    /// 32-bit float, with no broadcast extension.
    pub fn new(rate_hz: u32, channels: usize, content: Content) -> Self {
        Self { rate_hz, channels, content, depth: Depth::Float, broadcast: None }
    }

    pub(super) fn frame_bytes(&self) -> usize {
        self.channels * self.depth.bytes()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Container {
    Wav,
    Wave64,
    Caf,
}

impl Container {
    fn of(path: &Path) -> Result<Self> {
        match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "wav" | "wave" | "bwf" | "rf64" | "" => Ok(Self::Wav),
            "w64" => Ok(Self::Wave64),
            "caf" => Ok(Self::Caf),
            "amb" => {
                refuse!(".amb marks Furse-Malham channels, and Earframe writes AmbiX; name the output .wav")
            }
            other => refuse!("Earframe does not write .{other} files; name the output .wav, .w64 or .caf"),
        }
    }

    fn header(self, spec: &Spec, frames: u64) -> Vec<u8> {
        match self {
            Self::Wav => riff::wav_header(spec, frames),
            Self::Wave64 => riff::wave64_header(spec, frames),
            Self::Caf => apple::caf_header(spec, frames),
        }
    }
}

/// Writes a recording in constant memory. Dropped before [`Self::finish`], it leaves nothing behind.
pub struct Writer {
    path: PathBuf,
    draft: Draft,
    container: Container,
    spec: Spec,
    frames: u64,
    /// Interleaved samples, of which the first `buffered_bytes` wait to be written.
    buffer: Vec<u8>,
    buffered_bytes: usize,
    /// How many samples an integer could not hold, and the largest of them.
    clipped: u64,
    clipped_peak: f32,
}

impl Writer {
    /// Begins a file. A WAV file becomes RF64 if it grows past 4 GB.
    pub fn create(path: impl AsRef<Path>, spec: Spec, existing: Existing) -> Result<Self> {
        let path = path.as_ref();
        with_file(path, || {
            if !(1..=usize::from(u16::MAX)).contains(&spec.frame_bytes()) {
                refuse!("an audio file cannot hold {} channels", spec.channels);
            }
            let container = Container::of(path)?;
            let mut draft = Draft::create(path, existing)?;
            draft.file().write_all(&container.header(&spec, 0))?;
            let (path, buffer) = (path.to_owned(), vec![0; BUFFER_BYTES]);
            Ok(Self {
                path,
                draft,
                container,
                spec,
                frames: 0,
                buffer,
                buffered_bytes: 0,
                clipped: 0,
                clipped_peak: 0.0,
            })
        })
    }

    /// Whether the broadcast extension that it was given will be lost.
    pub fn drops_broadcast(&self) -> bool {
        self.spec.broadcast.is_some() && self.container == Container::Caf
    }

    /// Appends the `frames` of each channel.
    ///
    /// # Panics
    /// If there is another number of channels than in the [`Spec`], or one is too short.
    pub fn write(&mut self, channels: &[impl AsRef<[f32]>], mut frames: Range<usize>) -> Result<()> {
        assert_eq!(channels.len(), self.spec.channels);
        while !frames.is_empty() {
            let room = (BUFFER_BYTES - self.buffered_bytes) / self.spec.frame_bytes();
            let now = frames.start..frames.end.min(frames.start + room);
            frames.start = now.end;
            match self.spec.depth {
                Depth::Float => self.interleave(channels, now, f32::to_le_bytes),
                Depth::Int16 => self.interleave_integers::<2>(channels, now),
                Depth::Int24 => self.interleave_integers::<3>(channels, now),
                Depth::Int32 => self.interleave_integers::<4>(channels, now),
            }
            if !frames.is_empty() {
                self.flush()?;
            }
        }
        Ok(())
    }

    /// Completes the header and gives the file its name. Refuses integer samples that clipped.
    pub fn finish(self) -> Result<()> {
        Self::finish_together([self])
    }

    /// The same for several files, none of which appears unless all are complete.
    pub fn finish_together(writers: impl IntoIterator<Item = Self>) -> Result<()> {
        let drafts: Vec<_> = writers.into_iter().map(Self::complete).collect::<Result<_>>()?;
        drafts.into_iter().try_for_each(Draft::publish)
    }

    fn complete(mut self) -> Result<Draft> {
        self.flush()?;
        with_file(&self.path, || {
            if self.clipped > 0 {
                let over_db = 2.0 * power_db(self.clipped_peak.into());
                refuse!(
                    "as {}-bit integers, {} samples would clip, the highest at {over_db:+.1} dB; \
                     lower --gain by {:.1} dB, or write float",
                    8 * self.spec.depth.bytes(),
                    self.clipped,
                    over_db + 0.1
                );
            }
            let file = self.draft.file();
            if self.container == Container::Wav && file.stream_position()? % 2 == 1 {
                file.write_all(&[0])?;
            }
            file.rewind()?;
            Ok(file.write_all(&self.container.header(&self.spec, self.frames))?)
        })?;
        Ok(self.draft)
    }

    fn flush(&mut self) -> Result<()> {
        let bytes = &self.buffer[..std::mem::take(&mut self.buffered_bytes)];
        with_file(&self.path, || Ok(self.draft.file().write_all(bytes)?))
    }

    fn interleave<const N: usize>(
        &mut self,
        channels: &[impl AsRef<[f32]>],
        frames: Range<usize>,
        encode: impl FnMut(f32) -> [u8; N],
    ) {
        let channels: Vec<_> = channels.iter().map(|channel| &channel.as_ref()[frames.clone()]).collect();
        interleave::join(&channels, &mut self.buffer[self.buffered_bytes..], encode);
        self.buffered_bytes += frames.len() * channels.len() * N;
        self.frames += frames.len() as u64;
    }

    fn interleave_integers<const N: usize>(&mut self, channels: &[impl AsRef<[f32]>], frames: Range<usize>) {
        let full_scale = (1i64 << (8 * N - 1)) as f64;
        let (mut clipped, mut peak) = (self.clipped, self.clipped_peak);
        self.interleave(channels, frames, |sample| -> [u8; N] {
            if sample.abs() > 1.0 {
                (clipped, peak) = (clipped + 1, peak.max(sample.abs()));
            }
            let scaled = (f64::from(sample) * full_scale).clamp(-full_scale, full_scale - 1.0);
            let bytes = ((scaled + 0.5f64.copysign(scaled)) as i32).to_le_bytes();
            std::array::from_fn(|index| bytes[index])
        });
        (self.clipped, self.clipped_peak) = (clipped, peak);
    }
}
