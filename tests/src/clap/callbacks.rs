//! The host's side of CLAP, which notes what the plugin asks for.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use clack_extensions::gui::{GuiSize, HostGui, HostGuiImpl};
use clack_extensions::latency::{HostLatency, HostLatencyImpl};
use clack_extensions::state::{HostState, HostStateImpl};
use clack_host::prelude::*;

/// What the plugin may ask from any thread.
#[derive(Default)]
pub struct Requests {
    pub restart: AtomicBool,
    pub callback: AtomicBool,
}

/// What it may say on the main thread.
#[derive(Default)]
pub struct MainThread {
    pub is_activating: Cell<bool>,
    pub latency_changes: Cell<usize>,
    pub is_dirty: Cell<bool>,
}

impl HostHandlers for Requests {
    type Shared<'a> = Self;
    type MainThread<'a> = MainThread;
    type AudioProcessor<'a> = ();

    fn declare_extensions(extensions: &mut HostExtensions<Self>, _: &Self) {
        extensions.register::<HostLatency>().register::<HostGui>().register::<HostState>();
    }
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.restart.store(true, Relaxed);
    }

    fn request_process(&self) {}

    fn request_callback(&self) {
        self.callback.store(true, Relaxed);
    }
}

impl HostGuiImpl for Requests {
    fn resize_hints_changed(&self) {}

    fn request_resize(&self, _: GuiSize) -> Result<(), HostError> {
        Ok(())
    }

    fn request_show(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn request_hide(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn closed(&self, _: bool) {}
}

impl MainThreadHandler<'_> for MainThread {}

impl HostLatencyImpl for MainThread {
    /// CLAP allows this only during activation, so no other call is counted.
    fn changed(&self) {
        self.latency_changes.update(|count| count + usize::from(self.is_activating.get()));
    }
}

impl HostStateImpl for MainThread {
    fn mark_dirty(&self) {
        self.is_dirty.set(true);
    }
}
