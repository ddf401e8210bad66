//! Gets a window's first frame drawn on X11.
//!
//! baseview 0.4 draws when the X server answers its request for a frame, and asks again only after an answer.
//! It starts to listen when the window is shown. If a frame is asked for before that, as it is when
//! the theme is installed, the first answer is lost and the window stays black. So until something has been
//! drawn, this asks the server for that same answer again. baseview passes over any that it does not need.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::Result;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use x11rb::protocol::present::ConnectionExt;

use crate::panel::job::Job;

const PERIOD: Duration = Duration::from_millis(50);
const FIRST_SERIAL: u32 = 0;

/// Asks until it is dropped, or the window is gone.
pub struct FirstFrame {
    is_done: Arc<AtomicBool>,
    _asking: Job<Result<()>>,
}

impl FirstFrame {
    pub fn ask(window: &impl HasWindowHandle) -> Option<Self> {
        let window = x11_id(window.window_handle().ok()?.as_raw())?;
        let (is_done, mut asking) = (Arc::new(AtomicBool::new(false)), Job::default());
        let stop = Arc::clone(&is_done);
        asking.start(move || {
            let (display, _) = x11rb::connect(None)?;
            while !stop.load(Relaxed) {
                display.present_notify_msc(window, FIRST_SERIAL, 0, 1, 0)?.check()?;
                std::thread::sleep(PERIOD);
            }
            Ok(())
        });
        Some(Self { is_done, _asking: asking })
    }
}

pub fn x11_id(window: RawWindowHandle) -> Option<u32> {
    match window {
        RawWindowHandle::Xcb(handle) => Some(handle.window.get()),
        RawWindowHandle::Xlib(handle) => Some(handle.window as u32),
        _ => None,
    }
}

impl Drop for FirstFrame {
    fn drop(&mut self) {
        self.is_done.store(true, Relaxed);
    }
}
