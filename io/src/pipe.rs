//! `-` as standard input and output.
//!
//! Most formats cannot be read from start to end, so standard input is saved to a temporary file first. Only a WAV
//! stream that does not know its length, as a live source writes it, is read as it comes.

use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use crate::Result;
use crate::error::refuse;
use crate::output::ScratchFile;
use crate::sync::lock;

/// The chunks before a stream's samples take less than this.
const MOST_HEADER_BYTES: usize = 1 << 20;

enum State {
    /// In a library or a plugin, the standard streams are someone else's.
    Off,
    Unread,
    /// With whether the file holds only a header.
    Saved(Result<(ScratchFile, bool)>),
}

fn state() -> MutexGuard<'static, State> {
    static STATE: Mutex<State> = Mutex::new(State::Off);
    lock(&STATE)
}

/// While it lives, the path `-` means standard input to every reader, and standard output to every writer.
#[must_use]
pub struct Pipes(());

impl Pipes {
    /// For a command's `main`.
    pub fn open() -> Self {
        *state() = State::Unread;
        Self(())
    }
}

impl Drop for Pipes {
    fn drop(&mut self) {
        *state() = State::Off;
    }
}

/// Whether `path` stands for a standard stream.
pub fn is_pipe(path: &Path) -> bool {
    path.as_os_str() == "-" && !matches!(*state(), State::Off)
}

/// Whether a shell is known to have put a file in place of standard output, so that nobody is waiting for it.
pub(crate) fn output_is_file() -> bool {
    Path::new("/dev/stdout").is_file()
}

/// The file that holds standard input, and whether the samples that follow it are still to be read from there.
pub(crate) fn standard_input() -> Result<(PathBuf, bool)> {
    let mut state = state();
    loop {
        match &*state {
            State::Saved(Ok((file, is_live))) => return Ok((file.path().into(), *is_live)),
            State::Saved(Err(error)) => return Err(error.clone()),
            _ => *state = State::Saved(save()),
        }
    }
}

fn save() -> Result<(ScratchFile, bool)> {
    let mut input = io::stdin().lock();
    if input.is_terminal() {
        refuse!("standard input is a terminal; pipe a file into the command, or give its name");
    }
    let (mut saved, mut start) = (ScratchFile::temporary()?, Vec::new());
    let is_live = reads_live_header(&mut input, &mut start)?;
    if start.is_empty() {
        refuse!("nothing came on standard input; check the program before the pipe");
    }
    saved.file().write_all(&start)?;
    if !is_live {
        io::copy(&mut input, saved.file())?;
    }
    Ok((saved, is_live))
}

/// Reads into `header` no further than a WAV file's first sample. True if its length is one of the placeholders
/// of arecord, ffmpeg, GStreamer and SoX.
fn reads_live_header(input: &mut impl Read, header: &mut Vec<u8>) -> Result<bool> {
    input.take(12).read_to_end(header)?;
    while header.starts_with(b"RIFF") && input.take(8).read_to_end(header)? == 8 {
        let [.., a, b, c, d] = header[..] else { break };
        let bytes = u32::from_le_bytes([a, b, c, d]);
        if header[header.len() - 8..].starts_with(b"data") {
            return Ok(matches!(bytes, 0 | 0x7fff_0000..=0x8000_0000 | 0xffff_0000..));
        } else if bytes as usize > MOST_HEADER_BYTES.saturating_sub(header.len()) {
            break;
        }
        input.take(bytes.next_multiple_of(2).into()).read_to_end(header)?;
    }
    Ok(false)
}
