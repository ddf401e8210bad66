//! A recording, read block by block from one file or from one file for each microphone.

use std::path::{Path, PathBuf};

use super::Info;
use super::source::Source;
use crate::error::{refuse, with_file};
use crate::words;
use crate::{Result, limits};

/// Reads a recording in constant memory.
pub struct Reader {
    parts: Vec<Part>,
    info: Info,
    mark_warning: Option<String>,
}

/// One file of a recording.
struct Part {
    path: PathBuf,
    source: Source,
}

/// Each audio track of a file. Only a video or a VRS file can have more than one.
pub fn tracks(path: &Path) -> Result<Vec<Info>> {
    let marked = |Source { info, .. }| Info { mark: info.clues.resolve(info.channels).0, ..info };
    with_file(path, || Ok(Source::all(path)?.into_iter().map(marked).collect()))
}

impl Reader {
    /// Opens one file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_side_by_side(&[path])
    }

    /// Opens files that were recorded together, as one recording with the channels of each in turn.
    pub fn open_side_by_side(paths: &[impl AsRef<Path>]) -> Result<Self> {
        Self::open_track(paths, None)
    }

    /// The same, with this audio `track` of each, counted from 1. `None` takes the first with the most channels.
    pub fn open_track(paths: &[impl AsRef<Path>], track: Option<usize>) -> Result<Self> {
        limits::CHANNELS.check(paths.len())?;
        let open = |path: &Path| with_file(path, || Part::open(path, track));
        let mut parts = paths.iter().map(|path| open(path.as_ref())).collect::<Result<Vec<_>>>()?;
        let Some((first, others)) = parts.split_first_mut() else {
            refuse!("there are no audio files to read")
        };
        let mut info = first.source.info.clone();
        for part in others {
            with_file(&part.path.clone(), || part.check_belongs_with(first))?;
            let own = &part.source.info;
            info.channels += own.channels;
            info.frames = info.frames.zip(own.frames).map(|(a, b)| a.max(b));
            info.clues.names.extend(own.clues.names.iter().cloned());
            info.clues.mark = None;
        }
        limits::CHANNELS.check(info.channels)?;
        let mark_warning;
        (info.mark, mark_warning) = info.clues.resolve(info.channels);
        Ok(Self { parts, info, mark_warning })
    }

    /// What the headers say.
    pub fn info(&self) -> &Info {
        &self.info
    }

    /// What is odd in what its header says that the channels hold, as a clause about "it".
    pub fn mark_warning(&self) -> Option<&str> {
        self.mark_warning.as_deref()
    }

    /// What is wrong with the files, each with its name. An early end may show only once it is reached.
    pub fn warnings(&self) -> Vec<String> {
        let named = |part: &Part| {
            let path = part.path.display().to_string();
            part.source.warnings().into_iter().map(move |warning| format!("{path}: {warning}"))
        };
        self.parts.iter().flat_map(named).collect()
    }

    /// How much has been read, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.parts[0].source.progress()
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
            (channels, block) = block.split_at_mut(part.source.info.channels);
            let frames = with_file(&part.path, || part.source.read(channels, wanted))?;
            channels.iter_mut().for_each(|channel| channel[frames..].fill(0.0));
            longest = longest.max(frames);
        }
        Ok(longest)
    }

    /// The next `most_frames` of each channel, or as many as there are.
    pub fn read_up_to(&mut self, most_frames: usize) -> Result<Vec<Vec<f32>>> {
        let (mut channels, mut left_frames) = (vec![Vec::new(); self.info.channels], most_frames);
        while left_frames > 0 {
            let mut block = vec![vec![0.0; left_frames.min(4096)]; channels.len()];
            let frames @ 1.. = self.read(&mut block)? else { break };
            channels.iter_mut().zip(&block).for_each(|(channel, block)| channel.extend(&block[..frames]));
            left_frames -= frames;
        }
        Ok(channels)
    }
}

impl Part {
    fn open(path: &Path, track: Option<usize>) -> Result<Self> {
        let sources = Source::all(path)?;
        let (count, mut sources) = (sources.len(), sources.into_iter());
        let source = match track {
            Some(track) => sources.nth(track.wrapping_sub(1)),
            None => sources.rev().max_by_key(|source| source.info.channels),
        };
        match source {
            Some(source) if source.info.channels > 0 && source.info.rate_hz > 0 => {
                Ok(Self { path: path.into(), source })
            }
            Some(_) => refuse!("its header gives no channels or no rate"),
            None => refuse!(
                "it has {}, and no track {}; --track counts them from 1",
                words::count(count, "audio track"),
                track.unwrap_or(0)
            ),
        }
    }

    /// Microphones that are out of step by a few samples give wrong directions, and nothing else shows it.
    fn check_belongs_with(&mut self, first: &Self) -> Result<()> {
        let (own, other, name) = (&self.source.info, &first.source.info, first.path.display());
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
            self.source.warning.get_or_insert_with(padded);
        }
        Ok(())
    }
}
