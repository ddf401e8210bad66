//! Ctrl-C and its kin leave no partial file.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use std::{io, thread};

use earframe_io::output;
use signal_hook::{consts, flag};

#[cfg(unix)]
const SIGNALS: &[i32] = &[consts::SIGINT, consts::SIGTERM, consts::SIGQUIT, consts::SIGHUP];
#[cfg(not(unix))]
const SIGNALS: &[i32] = &[consts::SIGINT, consts::SIGTERM];

/// A handler may only set a flag, so a thread watches the flag and does the cleaning. The exit status is the
/// shell's: 128 plus the signal.
pub fn discard_drafts_on_signal() -> io::Result<()> {
    let received = Arc::new(AtomicUsize::new(0));
    for &signal in SIGNALS {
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
