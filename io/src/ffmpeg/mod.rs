//! Video and compressed audio, through the ffmpeg and ffprobe on the user's `PATH`.
//!
//! No shell is involved. A path is always absolute and behind `file:`, so it is never an option or an address, and
//! only containers that name no other files are opened.

mod decoder;
mod muxer;
mod probe;

use std::ffi::OsString;
use std::io::{BufRead, BufReader, ErrorKind, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, JoinHandle};

pub(crate) use decoder::Decoder;
pub(crate) use muxer::{Movie, Muxer};
pub use probe::Picture;
pub(crate) use probe::{Track, tracks};

use crate::Result;
use crate::error::refuse;
use crate::sync::lock;

const DEMUXERS: &str = "mov,matroska,ogg,mp3,aac,ac3,eac3,wv,au,avi,flv,asf,mxf,mpegts,flac,wav,w64,caf,aiff";

/// Of all that ffmpeg says, this much of its first line is kept.
const COMPLAINT_BYTES: u64 = 300;

/// A command that says nothing but errors.
fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    command.args(["-loglevel", "error"]).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
    command
}

fn file_argument(path: &Path) -> Result<OsString> {
    let mut argument = OsString::from("file:");
    argument.push(std::path::absolute(path)?);
    Ok(argument)
}

fn add_input(command: &mut Command, path: &Path) -> Result<()> {
    command
        .args(["-protocol_whitelist", "file", "-format_whitelist", DEMUXERS, "-i"])
        .arg(file_argument(path)?);
    Ok(())
}

static RUNNING: Mutex<Vec<Weak<Mutex<Child>>>> = Mutex::new(Vec::new());

/// Ends every program that is running, so that none writes on after an interrupt.
pub(crate) fn stop_all() {
    lock(&RUNNING).iter().filter_map(Weak::upgrade).for_each(|child| stop(&child));
}

fn stop(child: &Mutex<Child>) {
    let mut child = lock(child);
    let _ = child.kill();
    let _ = child.wait();
}

/// A running program. Dropping it ends it.
struct Process {
    child: Arc<Mutex<Child>>,
    /// Its first line on standard error, which has the cause; the rest follows from that.
    complaint: Option<JoinHandle<String>>,
}

/// How a program ended.
struct Ending {
    succeeded: bool,
    complaint: String,
}

impl Process {
    /// `advice` is the way out where the program is missing.
    fn start(command: &mut Command, task: &str, advice: &str) -> Result<Self> {
        let mut running = lock(&RUNNING);
        let mut child = command.spawn().or_else(|error| {
            let program = command.get_program().display();
            match error.kind() {
                ErrorKind::NotFound => refuse!(
                    "{task} needs ffmpeg, and there is no {program} on the PATH; install ffmpeg, or {advice}"
                ),
                _ => refuse!("{task} needs ffmpeg, and {program} cannot be started: {error}"),
            }
        })?;
        let errors = child.stderr.take().map(BufReader::new);
        let child = Arc::new(Mutex::new(child));
        running.retain(|child| child.strong_count() > 0);
        running.push(Arc::downgrade(&child));
        let listen = |mut errors: BufReader<_>| {
            let mut first = Vec::new();
            let _ = errors.by_ref().take(COMPLAINT_BYTES).read_until(b'\n', &mut first);
            let _ = std::io::copy(&mut errors, &mut std::io::sink());
            // A line may open with the part that speaks, as in "[mov @ 0x55e0]", or with the file.
            let line = String::from_utf8_lossy(&first);
            let prefix_end = if line.starts_with("file:") { ": " } else { "] " };
            line.rsplit(prefix_end).next().unwrap_or_default().trim().trim_end_matches('.').into()
        };
        Ok(Self { child, complaint: errors.map(|errors| thread::spawn(move || listen(errors))) })
    }

    fn wait(&mut self) -> Result<Ending> {
        // Standard error closes as it ends, so the lock is not held for long.
        let complaint: String =
            self.complaint.take().and_then(|thread| thread.join().ok()).unwrap_or_default();
        let status = lock(&self.child).wait()?;
        let complaint =
            if complaint.is_empty() && !status.success() { status.to_string() } else { complaint };
        Ok(Ending { succeeded: status.success(), complaint })
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        stop(&self.child);
    }
}
