//! A recording, written block by block to a file that appears only once it is whole.

use std::ops::Range;
use std::path::{Path, PathBuf};

use earframe_dsp::math::power_db;

use super::sink::{Container, Sink};
use super::{Depth, Spec, interleave};
use crate::Result;
use crate::error::{refuse, with_file};
use crate::output::{Draft, Existing};
use crate::paths::has_extension;

/// Samples are gathered to this size before each write.
const BUFFER_BYTES: usize = 1 << 18;

/// Writes a recording in constant memory. Dropped before [`Self::finish`], it leaves nothing behind.
pub struct Writer {
    pub(super) path: PathBuf,
    sink: Sink,
    container: Container,
    pub(super) spec: Spec,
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
    pub fn create(path: impl AsRef<Path>, mut spec: Spec, existing: Existing) -> Result<Self> {
        let path = path.as_ref();
        with_file(path, || {
            if !(1..=usize::from(u16::MAX)).contains(&spec.frame_bytes()) {
                refuse!("an audio file cannot hold {} channels", spec.channels);
            }
            let container = Container::of(path)?;
            // A lossy encoder gets integers too, because its players clip as they do.
            if container.is_lossy() {
                spec.depth = Depth::Int32;
            }
            spec.picture.take_if(|_| is_for_sound(path));
            let sink = Sink::create(path, container, &spec, existing)?;
            let (path, buffer) = (path.to_owned(), vec![0; BUFFER_BYTES]);
            Ok(Self {
                path,
                sink,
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
        self.spec.broadcast.is_some() && !matches!(self.container, Container::Wav | Container::Wave64)
    }

    /// Whether its sound is compressed, and so has no depth.
    pub fn is_lossy(&self) -> bool {
        self.container.is_lossy()
    }

    /// Whether it is a movie that has been given no picture.
    pub fn lacks_picture(&self) -> bool {
        matches!(self.container, Container::Movie(_))
            && self.spec.picture.is_none()
            && !is_for_sound(&self.path)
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
            if !frames.is_empty() || matches!(self.sink, Sink::Live) {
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
        drafts.into_iter().flatten().try_for_each(Draft::publish)
    }

    fn complete(mut self) -> Result<Option<Draft>> {
        self.flush()?;
        with_file(&self.path, || {
            if self.clipped > 0 {
                let over_db = 2.0 * power_db(self.clipped_peak.into());
                let (form, other) = match self.container {
                    Container::Flac | Container::Movie(_) => ("in this format".into(), "give --loudness"),
                    _ => (format!("as {}-bit integers", 8 * self.spec.depth.bytes()), "write float"),
                };
                refuse!(
                    "{form}, {} samples would clip, the highest at {over_db:+.1} dB; lower --gain by {:.1} dB, or {other}",
                    self.clipped,
                    over_db + 0.1
                );
            }
            self.sink.complete(self.container, &self.spec, self.frames)
        })
    }

    fn flush(&mut self) -> Result<()> {
        let bytes = &self.buffer[..std::mem::take(&mut self.buffered_bytes)];
        with_file(&self.path, || self.sink.write(bytes))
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

/// Whether it names a movie's container that is meant to hold sound alone.
fn is_for_sound(path: &Path) -> bool {
    has_extension(path, &["m4a", "mka"])
}
