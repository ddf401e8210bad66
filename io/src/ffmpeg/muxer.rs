//! New sound into a movie, beside a picture that is copied as it is.

use std::io::Write;
use std::path::Path;
use std::process::{ChildStdin, Stdio};

use super::{Process, add_input, command, file_argument};
use crate::Result;
use crate::audio::{Content, Depth, Spec};
use crate::error::refuse;
use crate::sync::lock;

/// For AAC and Opus.
const CHANNEL_BITS_A_SECOND: usize = 160_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Movie {
    Mp4,
    Mov,
    Matroska,
    WebM,
}

impl Movie {
    fn name(self) -> &'static str {
        match self {
            Self::Mp4 => "mp4",
            Self::Mov => "mov",
            Self::Matroska => "matroska",
            Self::WebM => "webm",
        }
    }

    fn codec_options(self, spec: &Spec, samples: &str) -> String {
        let bit_rate = CHANNEL_BITS_A_SECOND * spec.channels;
        match (self, spec.channels) {
            (Self::Mov | Self::Matroska, _) => format!("-c:a pcm_{samples}"),
            // Intensity stereo and noise substitution lose the phase between channels, which holds the directions.
            (Self::Mp4, 1 | 2 | 4) => format!("-c:a aac -aac_is 0 -aac_pns 0 -b:a {bit_rate}"),
            (_, 1 | 2) => format!("-c:a libopus -b:a {bit_rate}"),
            // The families of RFC 8486: AmbiX, and channels with no meaning.
            _ => {
                let family = if spec.content == Content::Ambix { 2 } else { 255 };
                format!("-c:a libopus -mapping_family {family} -b:a {bit_rate}")
            }
        }
    }
}

pub(crate) struct Muxer {
    process: Process,
    samples: Option<ChildStdin>,
}

impl Muxer {
    /// Writes over the file at `path`.
    pub fn start(path: &Path, movie: Movie, spec: &Spec) -> Result<Self> {
        let samples = match spec.depth {
            Depth::Float => "f32le",
            Depth::Int16 => "s16le",
            Depth::Int24 => "s24le",
            Depth::Int32 => "s32le",
        };
        let mut ffmpeg = command("ffmpeg");
        let mut options = format!("-f {samples} -ar {} -ac {} -i pipe:0", spec.rate_hz, spec.channels);
        if let Some(picture) = &spec.picture {
            // Both keep their times, less that of whichever starts first.
            let sound_s = picture.sound_start_s()?;
            let origin_s = sound_s.min(picture.start_s);
            add_input(ffmpeg.args(["-copyts", "-itsoffset", &format!("{:.6}", -origin_s)]), &picture.path)?;
            options = format!("-itsoffset {:.6} {options} -map 0:V -map 1:a -c:v copy", sound_s - origin_s);
        }
        // Only below this strictness does ffmpeg keep the boxes that make a video spherical.
        options +=
            &format!(" {} -strict experimental -f {} -y", movie.codec_options(spec, samples), movie.name());
        ffmpeg.args(options.split(' ')).stdin(Stdio::piped());
        if let Some(note) = spec.content.note() {
            let key = if matches!(movie, Movie::Mp4 | Movie::Mov) { "handler_name" } else { "title" };
            ffmpeg.args(["-metadata:s:a:0", &format!("{key}={note}")]);
        }
        let process =
            Process::start(ffmpeg.arg(file_argument(path)?), "writing it", "name the output .wav or .flac")?;
        let samples = lock(&process.child).stdin.take();
        Ok(Self { process, samples })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        match self.samples.as_mut().map(|samples| samples.write_all(bytes)) {
            // ffmpeg has ended, and will say why.
            Some(Err(error)) => self.finish().and(Err(error.into())),
            _ => Ok(()),
        }
    }

    pub fn finish(&mut self) -> Result<()> {
        self.samples = None;
        let ending = self.process.wait()?;
        if !ending.succeeded {
            refuse!(
                "ffmpeg cannot write it ({}); a .mkv file takes any picture and any sound",
                ending.complaint
            );
        }
        Ok(())
    }
}
