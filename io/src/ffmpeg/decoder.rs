//! One audio track, as a stream of 32-bit floats.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{ChildStdout, Stdio};

use super::probe::ADVICE;
use super::{Process, Track, add_input, command};
use crate::Result;
use crate::error::refuse;
use crate::sync::lock;

/// ffmpeg starts at the first read.
pub(crate) struct Decoder {
    path: PathBuf,
    track: Track,
    running: Option<(Process, Option<ChildStdout>)>,
}

impl Decoder {
    pub fn new(path: &Path, track: Track) -> Self {
        Self { path: path.into(), track, running: None }
    }

    pub fn start(&mut self) -> Result<()> {
        if self.running.is_none() {
            let mut ffmpeg = command("ffmpeg");
            add_input(ffmpeg.stdout(Stdio::piped()), &self.path)?;
            // Where packets were dropped, silence keeps the rest in time with the picture.
            ffmpeg.args(["-map", &format!("0:a:{}", self.track.index), "-af", "aresample=async=1"]);
            ffmpeg.args(["-ar", &self.track.rate_hz.to_string(), "-f", "f32le", "pipe:1"]);
            let process = Process::start(&mut ffmpeg, "decoding it", ADVICE)?;
            let samples = lock(&process.child).stdout.take();
            self.running = Some((process, samples));
        }
        Ok(())
    }

    /// After the last sample. Returns a warning, if ffmpeg met damage and went on.
    pub fn finish(&mut self) -> Result<Option<String>> {
        let Some((process, _)) = &mut self.running else { return Ok(None) };
        let ending = process.wait()?;
        if !ending.succeeded {
            refuse!(
                "ffmpeg cannot decode its {} ({}); copy it again, or {ADVICE}",
                self.track.codec,
                ending.complaint
            );
        }
        let warning =
            format!("it is cut off or damaged ({}); what ffmpeg could decode is used", ending.complaint);
        Ok((!ending.complaint.is_empty()).then_some(warning))
    }
}

impl Read for Decoder {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.running
            .as_mut()
            .and_then(|running| running.1.as_mut())
            .map_or(Ok(0), |samples| samples.read(bytes))
    }
}
