//! Ctrl-C and its kin leave no partial file.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use std::{io, thread};

use earframe_io::output;
use signal_hook::{consts, flag};

/// The signals that end the command. A hang-up is not one of them under `nohup`, which has it ignored.
#[cfg(unix)]
#[expect(unsafe_code, reason = "there is no safe way to ask how a signal is handled")]
fn signals() -> Vec<i32> {
    // SAFETY: ignoring a signal installs no code, and no handler has been set that this could displace.
    let was_ignored = unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) } == libc::SIG_IGN;
    consts::TERM_SIGNALS.iter().copied().chain((!was_ignored).then_some(consts::SIGHUP)).collect()
}

#[cfg(not(unix))]
fn signals() -> Vec<i32> {
    consts::TERM_SIGNALS.to_vec()
}

/// A handler may only set a flag, so a thread watches the flag and does the cleaning. The exit status is the
/// shell's: 128 plus the signal.
pub fn discard_drafts_on_signal() -> io::Result<()> {
    let received = Arc::new(AtomicUsize::new(0));
    for signal in signals() {
        flag::register_usize(signal, received.clone(), signal as usize)?;
    }
    // Once caught, passing a limit on file size is an ordinary error of the write.
    #[cfg(unix)]
    flag::register(consts::SIGXFSZ, Arc::default())?;
    let watch = move || {
        loop {
            match received.load(Ordering::Relaxed) {
                0 => thread::sleep(Duration::from_millis(20)),
                signal => output::discard_drafts_and_exit(128 + signal as i32),
            }
        }
    };
    thread::Builder::new().stack_size(1 << 16).spawn(watch).map(drop)
}
