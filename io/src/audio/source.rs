//! One track of one file, whichever reader it takes.

use std::path::Path;

use earframe_dsp::settings;

use super::pcm::{Encoding, Number};
use super::{Clues, Info, Mark, apple, flac, mp4, pcm, riff};
use crate::error::refuse;
use crate::input::{Format, Input};
use crate::vrs::{self, Vrs};
use crate::{Result, ffmpeg, limits};

pub(super) struct Source {
    pub info: Info,
    pub warning: Option<String>,
    stream: Stream,
    read_frames: u64,
    /// For the progress of a recording that does not know its length.
    likely_frames: Option<f64>,
}

enum Stream {
    Pcm(pcm::Stream),
    Flac(Box<flac::Stream>),
    Vrs(Box<vrs::Sound>),
    Ffmpeg(Box<pcm::Stream<ffmpeg::Decoder>>),
}

impl Source {
    /// Every audio track of a file, of which there is at least one.
    pub fn all(path: &Path) -> Result<Vec<Self>> {
        let input = Input::open(path)?;
        let sources = match input.format {
            Format::Riff | Format::Wave64 => Self::of_header(riff::read_header(&input)?, input)?,
            Format::Caf => Self::of_header(apple::read_caf_header(&input)?, input)?,
            Format::Aiff => Self::of_header(apple::read_aiff_header(&input)?, input)?,
            Format::Flac => {
                let (stream, info) = flac::Stream::open(input.file)?;
                vec![Self::new(info, Stream::Flac(stream.into()))]
            }
            Format::Vrs => Self::of_vrs(&Vrs::open(&input)?)?,
            Format::Mp4 => Self::of_ffmpeg(&input, "MP4 or QuickTime", mp4::clues(&input.file)?)?,
            Format::Media(container) => Self::of_ffmpeg(&input, container, Vec::new())?,
            _ => refuse!("it holds {}, and is not a recording; give audio, video or VRS", input.content()),
        };
        if sources.is_empty() {
            refuse!("it has no audio track; give a recording that was made with sound");
        }
        sources.iter().try_for_each(|source| limits::CHANNELS.check(source.info.channels))?;
        Ok(sources)
    }

    fn new(info: Info, stream: Stream) -> Self {
        let likely_frames = info.frames.map(|frames| frames as f64);
        Self { info, warning: None, stream, read_frames: 0, likely_frames }
    }

    fn of_header(header: pcm::Header, input: Input) -> Result<Vec<Self>> {
        if header.encoding.number != Number::Compressed {
            let (stream, info, warning) = pcm::Stream::open(input, header)?;
            return Ok(vec![Self { warning, ..Self::new(info, Stream::Pcm(stream)) }]);
        } else if input.is_live {
            refuse!("its samples are compressed; have the program before the pipe write PCM or float");
        }
        let Info { format, broadcast, clues, .. } = header.info;
        let mut sources = Self::of_ffmpeg(&input, &format!("compressed {format}"), vec![clues])?;
        sources.iter_mut().for_each(|source| source.info.broadcast = broadcast.clone());
        Ok(sources)
    }

    fn of_vrs(vrs: &Vrs) -> Result<Vec<Self>> {
        let open = |index| {
            let sound = vrs::Sound::open(vrs, index)?;
            let info = Info {
                format: sound.format.clone(),
                rate_hz: sound.rate_hz,
                channels: sound.channels,
                device_start_s: Some(sound.start_s),
                clues: Clues { mark: sound.preset.map(Mark::of_array), ..Clues::default() },
                ..Info::default()
            };
            Ok(Self::new(info, Stream::Vrs(sound.into())))
        };
        (0..vrs.sound_streams().len()).map(open).collect()
    }

    /// `clues` are those that the container has for each track.
    fn of_ffmpeg(input: &Input, container: &str, clues: Vec<Clues>) -> Result<Vec<Self>> {
        let open = |track: ffmpeg::Track| {
            let mut clues = clues.get(track.index).cloned().unwrap_or_default();
            // A stereo pair may follow the Ambisonics.
            let ambisonic = Mark {
                channels: (1..=track.channels.isqrt().pow(2)).collect(),
                ..Mark::new(settings::Input::Ambix)
            };
            clues.mark = clues.mark.or(track.is_ambisonic.then_some(ambisonic));
            clues.remarks += &format!("\n{}", track.title);
            let info = Info {
                format: format!("{container}, {}", track.codec),
                rate_hz: track.rate_hz,
                channels: track.channels,
                picture: track.picture.clone(),
                clues,
                ..Info::default()
            };
            let likely_frames = track.duration_s.map(|duration_s| duration_s * f64::from(track.rate_hz));
            let stream =
                pcm::Stream::new(ffmpeg::Decoder::new(&input.path, track), Encoding::FLOAT, u64::MAX);
            Self { likely_frames, ..Self::new(info, Stream::Ffmpeg(stream.into())) }
        };
        Ok(ffmpeg::tracks(&input.path, container)?.into_iter().map(open).collect())
    }

    /// Fills the first `frames` of each channel, or as many as remain, and returns how many.
    pub fn read(&mut self, channels: &mut [Vec<f32>], frames: usize) -> Result<usize> {
        let filled = match &mut self.stream {
            Stream::Pcm(stream) => stream.read(channels, frames)?,
            Stream::Flac(stream) => stream.read(channels, frames)?,
            Stream::Vrs(sound) => sound.read(channels, frames)?,
            Stream::Ffmpeg(stream) => {
                stream.source.start()?;
                let filled = stream.read(channels, frames)?;
                if filled < frames {
                    self.warning = stream.source.finish()?.or(self.warning.take());
                }
                filled
            }
        };
        self.read_frames += filled as u64;
        Ok(filled)
    }

    /// From 0 to 1, and 0 if there is no telling.
    pub fn progress(&self) -> f64 {
        match &self.stream {
            Stream::Vrs(sound) => sound.progress(),
            _ => self.likely_frames.map_or(0.0, |frames| (self.read_frames as f64 / frames).min(1.0)),
        }
    }

    /// Some show only once they are reached.
    pub fn warnings(&self) -> Vec<String> {
        match &self.stream {
            Stream::Flac(stream) => stream.warning.clone().or(self.warning.clone()).into_iter().collect(),
            Stream::Vrs(sound) => sound.warnings(),
            _ => self.warning.iter().cloned().collect(),
        }
    }
}
