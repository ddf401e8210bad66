//! A recording, read block by block from one file or from one file for each microphone.

use std::path::{Path, PathBuf};

use super::{Info, apple, flac, pcm, riff};
use crate::error::{refuse, with_file};
use crate::input::{Format, Input};
use crate::{Result, limits};

/// Reads a recording in constant memory.
pub struct Reader {
    parts: Vec<Part>,
    info: Info,
}

/// One file of a recording.
struct Part {
    path: PathBuf,
    info: Info,
    stream: Stream,
    warning: Option<String>,
}

enum Stream {
    Pcm(pcm::Stream),
    Flac(Box<flac::Stream>),
}

impl Reader {
    /// Opens one file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_side_by_side(&[path])
    }

    /// Opens files that were recorded together, as one recording with the channels of each in turn.
    pub fn open_side_by_side(paths: &[impl AsRef<Path>]) -> Result<Self> {
        limits::CHANNELS.check(paths.len())?;
        let open = |path: &Path| with_file(path, || Part::open(path));
        let mut parts = paths.iter().map(|path| open(path.as_ref())).collect::<Result<Vec<_>>>()?;
        let Some((first, others)) = parts.split_first_mut() else {
            refuse!("there are no audio files to read")
        };
        let mut info = first.info.clone();
        for part in others {
            with_file(&part.path.clone(), || part.check_belongs_with(first))?;
            info.channels += part.info.channels;
            info.frames = info.frames.zip(part.info.frames).map(|(a, b)| a.max(b));
        }
        limits::CHANNELS.check(info.channels)?;
        Ok(Self { parts, info })
    }

    /// What the headers say.
    pub fn info(&self) -> &Info {
        &self.info
    }

    /// What is wrong with the files, each with its name. A FLAC file's early end shows only once it is reached.
    pub fn warnings(&self) -> Vec<String> {
        let named = |part: &Part| {
            let found_later =
                if let Stream::Flac(stream) = &part.stream { stream.warning.as_ref() } else { None };
            found_later.or(part.warning.as_ref()).map(|warning| format!("{}: {warning}", part.path.display()))
        };
        self.parts.iter().filter_map(named).collect()
    }

    /// Fills `block`, which has a buffer of the same length for each channel, and returns how many frames
    /// came from the recording. Past its end the block is silent.
    ///
    /// # Panics
    /// If `block` has another number of channels than the recording.
    pub fn read(&mut self, mut block: &mut [Vec<f32>]) -> Result<usize> {
        assert_eq!(block.len(), self.info.channels);
        let (wanted, mut longest) = (block[0].len(), 0);
        for part in &mut self.parts {
            let channels;
            (channels, block) = block.split_at_mut(part.info.channels);
            let frames = with_file(&part.path, || match &mut part.stream {
                Stream::Pcm(stream) => stream.read(channels, wanted),
                Stream::Flac(stream) => stream.read(channels, wanted),
            })?;
            channels.iter_mut().for_each(|channel| channel[frames..].fill(0.0));
            longest = longest.max(frames);
        }
        Ok(longest)
    }
}

impl Part {
    fn open(path: &Path) -> Result<Self> {
        let input = Input::open(path)?;
        let header = match input.format {
            Format::Riff | Format::Wave64 => riff::read_header(&input)?,
            Format::Caf => apple::read_caf_header(&input)?,
            Format::Aiff => apple::read_aiff_header(&input)?,
            Format::Flac => {
                let (stream, info) = flac::Stream::open(input.file)?;
                return Ok(Self {
                    path: path.into(),
                    info,
                    stream: Stream::Flac(stream.into()),
                    warning: None,
                });
            }
            other => refuse!("it holds {}, not WAV, RF64, Wave64, CAF, AIFF or FLAC audio", other.content()),
        };
        let (stream, info, warning) = pcm::Stream::open(input.file, input.bytes, header)?;
        Ok(Self { path: path.into(), info, stream: Stream::Pcm(stream), warning })
    }

    /// Microphones that are out of step by a few samples give wrong directions, and nothing else shows it.
    fn check_belongs_with(&mut self, first: &Self) -> Result<()> {
        let (own, other, name) = (&self.info, &first.info, first.path.display());
        let start = |info: &Info| info.broadcast.as_ref().map(|broadcast| broadcast.time_reference_frames());
        if own.rate_hz != other.rate_hz {
            refuse!(
                "its rate is {} Hz, but that of {name} is {} Hz; give files of one take",
                own.rate_hz,
                other.rate_hz
            );
        }
        if let Some((own, other)) = start(own).zip(start(other)).filter(|(own, other)| own != other) {
            refuse!(
                "it starts at frame {own} of the day, but {name} at frame {other}; give files of one take"
            );
        }
        if let Some((own, other)) = own.frames.zip(other.frames).filter(|(own, other)| own != other) {
            let padded =
                || format!("it has {own} frames, but {name} has {other}; the shorter is padded with silence");
            self.warning.get_or_insert_with(padded);
        }
        Ok(())
    }
}
