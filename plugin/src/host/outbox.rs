//! What the plugin has to tell its host: the panel's edits, a changed project, and a new latency.
//!
//! These arise on any thread, and each format takes them only on certain threads. So they wait here.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crossbeam::queue::ArrayQueue;
use nice_plug::prelude::{GuiContextInner, ParamPtr, PluginApi, PluginState};
use parking_lot::Mutex;

use super::parameters::{Parameter, ParameterList};
use crate::panel;
use crate::session::Session;

/// A minute of dragging. A host that has fallen further behind loses the oldest, and gets the last value.
const QUEUED_EDITS: usize = 4096;
/// In place of a latency that the host has not read, or has been told to read again.
const UNREAD: u32 = u32::MAX;

/// A step of a gesture on the panel, with its parameter's ID.
#[derive(Debug, Clone, Copy)]
pub enum Edit {
    Begin(u32),
    Set(u32, f32),
    End(u32),
}

pub struct Outbox {
    pub parameters: ParameterList,
    /// These have been applied already. The host needs them for automation and for its own controls.
    pub edits: ArrayQueue<Edit>,
    /// One that a CLAP host had no room for. It goes before those.
    pub refused_edit: ArrayQueue<Edit>,
    session: Arc<Session>,
    api: PluginApi,
    call_host: Box<dyn Fn(&Self) + Send + Sync>,
    /// Of the settings that are asked for, and as the host last read it.
    latency_frames: AtomicU32,
    read_latency_frames: AtomicU32,
    /// Keeps a slow thread from overwriting a newer latency with an older one.
    updating: Mutex<()>,
}

impl Outbox {
    /// `call_host` is called when there is news, on any thread but the audio thread.
    pub fn new(
        session: &Arc<Session>,
        api: PluginApi,
        call_host: impl Fn(&Self) + Send + Sync + 'static,
    ) -> Self {
        Self {
            parameters: ParameterList::new(session),
            edits: ArrayQueue::new(QUEUED_EDITS),
            refused_edit: ArrayQueue::new(1),
            session: Arc::clone(session),
            api,
            call_host: Box::new(call_host),
            latency_frames: AtomicU32::new(0),
            read_latency_frames: AtomicU32::new(UNREAD),
            updating: Mutex::default(),
        }
    }

    /// Calls the host if there is anything to tell it.
    pub fn post(&self) {
        self.update_latency();
        if !self.edits.is_empty() || self.session.is_edited() || self.is_latency_stale() {
            (self.call_host)(self);
        }
    }

    /// Works the latency out from the settings. It needs no design.
    pub fn update_latency(&self) {
        let _updating = self.updating.lock();
        self.latency_frames.store(self.session.request().latency_frames() as u32, Relaxed);
    }

    /// The latency, for the host. Safe on the audio thread.
    pub fn read_latency_frames(&self) -> u32 {
        let frames = self.latency_frames.load(Relaxed);
        self.read_latency_frames.store(frames, Relaxed);
        frames
    }

    /// Whether the host must be told to read the latency again. It is true once for each change.
    pub fn take_latency_change(&self) -> bool {
        let is_stale = self.is_latency_stale();
        if is_stale {
            self.forget_latency_was_read();
        }
        is_stale
    }

    /// For when the host is sure to read it again by itself.
    pub fn forget_latency_was_read(&self) {
        self.read_latency_frames.store(UNREAD, Relaxed);
    }

    /// Whether the project has been edited since this was last asked.
    pub fn take_project_change(&self) -> bool {
        self.session.take_edited()
    }

    fn is_latency_stale(&self) -> bool {
        ![UNREAD, self.latency_frames.load(Relaxed)].contains(&self.read_latency_frames.load(Relaxed))
    }

    fn queue(&self, pointer: ParamPtr, edit: impl FnOnce(&Parameter) -> Edit) {
        if let Some(parameter) = self.parameters.with_pointer(pointer) {
            self.edits.force_push(edit(parameter));
        }
    }
}

impl panel::Host for Outbox {
    fn pass_on_edits(&self) {
        self.post();
    }
}

#[expect(unsafe_code, reason = "the trait's methods are unsafe; these only compare the pointers")]
impl GuiContextInner for Outbox {
    fn plugin_api(&self) -> PluginApi {
        self.api
    }

    unsafe fn raw_begin_set_parameter(&self, pointer: ParamPtr) {
        self.queue(pointer, |parameter| Edit::Begin(parameter.id));
    }

    unsafe fn raw_set_parameter_normalized(&self, pointer: ParamPtr, value: f32) {
        self.queue(pointer, |parameter| {
            parameter.set(value);
            Edit::Set(parameter.id, parameter.value())
        });
    }

    unsafe fn raw_end_set_parameter(&self, pointer: ParamPtr) {
        self.queue(pointer, |parameter| Edit::End(parameter.id));
    }

    fn get_state(&self) -> PluginState {
        unreachable!("the panel leaves whole states to the host")
    }

    fn set_state(&self, _: PluginState) {
        unreachable!("the panel leaves whole states to the host")
    }

    fn request_restart(&self) {
        unreachable!("restarts follow from the latency")
    }
}
