//! Calls to the host, which VST3 allows only on its main thread.

use std::thread::{self, ThreadId};

use crossbeam::atomic::AtomicCell;
use parking_lot::Mutex;
use vst3::ComPtr;
use vst3::Steinberg::Vst::RestartFlags_::kLatencyChanged;
use vst3::Steinberg::Vst::{
    IComponentHandler, IComponentHandler2, IComponentHandler2Trait, IComponentHandlerTrait,
};

use crate::host::outbox::{Edit, Outbox};

/// VST3 has no way to ask for the main thread. So news is delivered whenever the plugin finds itself there:
/// after each frame of the panel on Windows and macOS, from a timer on Linux, and as the host sets a parameter
/// or a state.
pub struct Handler {
    host: Mutex<Option<ComPtr<IComponentHandler>>>,
    main_thread: AtomicCell<ThreadId>,
}

impl Handler {
    /// The thread that calls this is taken for the main thread.
    pub fn new() -> Self {
        Self { host: Mutex::default(), main_thread: AtomicCell::new(thread::current().id()) }
    }

    pub fn connect(&self, host: Option<ComPtr<IComponentHandler>>) {
        *self.host.lock() = host;
    }

    /// For calls that only the main thread makes, in case the host made the plugin on another.
    pub fn note_main_thread(&self) {
        self.main_thread.store(thread::current().id());
    }

    pub fn is_on_main_thread(&self) -> bool {
        self.main_thread.load() == thread::current().id()
    }

    /// Empties the outbox, if this is the main thread.
    pub fn deliver(&self, outbox: &Outbox) {
        // The host may call back, so the lock is not held.
        let Some(host) = self.is_on_main_thread().then(|| self.host.lock().clone()).flatten() else { return };
        // SAFETY: these calls pass plain values, on the main thread, to an object that we hold.
        unsafe {
            while let Some(edit) = outbox.edits.pop() {
                match edit {
                    Edit::Begin(id) => host.beginEdit(id),
                    Edit::Set(id, value) => host.performEdit(id, value.into()),
                    Edit::End(id) => host.endEdit(id),
                };
            }
            if outbox.take_project_change()
                && let Some(host) = host.cast::<IComponentHandler2>()
            {
                host.setDirty(true.into());
            }
            if outbox.take_latency_change() {
                host.restartComponent(kLatencyChanged as _);
            }
        }
    }
}
