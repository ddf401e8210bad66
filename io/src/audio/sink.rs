//! Where a writer's interleaved, little-endian samples go.

use std::io::{self, IsTerminal, Seek, Write};
use std::path::Path;

use super::{Spec, apple, flac_encoder, mp4, riff};
use crate::error::refuse;
use crate::ffmpeg::{Movie, Muxer};
use crate::output::{Draft, Existing};
use crate::{Result, pipe};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Container {
    Wav,
    Wave64,
    Caf,
    Flac,
    Movie(Movie),
}

impl Container {
    pub fn of(path: &Path) -> Result<Self> {
        Ok(match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "wav" | "wave" | "bwf" | "rf64" | "" => Self::Wav,
            "w64" => Self::Wave64,
            "caf" => Self::Caf,
            "flac" => Self::Flac,
            "mp4" | "m4a" | "m4v" => Self::Movie(Movie::Mp4),
            "mov" => Self::Movie(Movie::Mov),
            "mkv" | "mka" => Self::Movie(Movie::Matroska),
            "webm" => Self::Movie(Movie::WebM),
            "amb" => {
                refuse!(".amb marks Furse-Malham channels, and Earframe writes AmbiX; name the output .wav")
            }
            other => refuse!(
                "Earframe does not write .{other} files; name the output .wav, .w64, .caf, .flac, .mp4, .mov, .mkv \
                 or .webm"
            ),
        })
    }

    pub fn is_lossy(self) -> bool {
        matches!(self, Self::Movie(Movie::Mp4 | Movie::WebM))
    }
}

pub(super) enum Sink {
    /// With the function that makes its header for a number of frames.
    Plain(Draft, fn(&Spec, u64) -> Vec<u8>),
    /// A WAV stream on standard output.
    Live,
    Flac(Box<flac_encoder::Encoder>, Draft),
    /// ffmpeg stands first, so that it has ended before the file is deleted.
    Movie(Muxer, Draft),
}

impl Sink {
    pub fn create(path: &Path, container: Container, spec: &Spec, existing: Existing) -> Result<Self> {
        if pipe::is_pipe(path) && io::stdout().is_terminal() {
            refuse!("standard output is a terminal; pipe it into a program, or name a file");
        } else if pipe::is_pipe(path) && spec.is_live && !pipe::output_is_file() {
            io::stdout().write_all(&riff::stream_header(spec))?;
            return Ok(Self::Live);
        }
        let mut draft = Draft::create(path, existing)?;
        let header = match container {
            Container::Wav => riff::wav_header,
            Container::Wave64 => riff::wave64_header,
            Container::Caf => apple::caf_header,
            Container::Flac => {
                return Ok(Self::Flac(flac_encoder::Encoder::start(draft.file(), spec)?.into(), draft));
            }
            Container::Movie(movie) => {
                return Ok(Self::Movie(Muxer::start(draft.path(), movie, spec)?, draft));
            }
        };
        draft.file().write_all(&header(spec, 0))?;
        Ok(Self::Plain(draft, header))
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        match self {
            Self::Plain(draft, _) => draft.file().write_all(bytes)?,
            Self::Live => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush())?,
            Self::Flac(encoder, draft) => encoder.write(draft.file(), bytes)?,
            Self::Movie(muxer, _) => muxer.write(bytes)?,
        }
        Ok(())
    }

    /// Makes the file whole, and returns it if it has yet to be published.
    pub fn complete(self, container: Container, spec: &Spec, frames: u64) -> Result<Option<Draft>> {
        Ok(match self {
            Self::Plain(mut draft, header) => {
                let file = draft.file();
                if container == Container::Wav && file.stream_position()? % 2 == 1 {
                    file.write_all(&[0])?;
                }
                file.rewind()?;
                file.write_all(&header(spec, frames))?;
                Some(draft)
            }
            Self::Live => None,
            Self::Flac(encoder, mut draft) => encoder.finish(draft.file()).map(|()| Some(draft))?,
            Self::Movie(mut muxer, mut draft) => {
                muxer.finish()?;
                if let Container::Movie(movie @ (Movie::Mp4 | Movie::Mov)) = container {
                    mp4::mark(draft.file(), spec.content, spec.channels, movie == Movie::Mov)?;
                }
                Some(draft)
            }
        })
    }
}
