//! One instance of the plugin, in terms that every format shares.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use nice_assert_no_alloc::{assert_no_alloc, permit_alloc};
use nice_plug::prelude::{PluginApi, PluginState};
use nice_plug_egui::RepaintNotifier;
use parking_lot::Mutex;

use super::VERSION;
use super::outbox::Outbox;
use super::parameters::{Parameter, ParameterList};
use crate::audio::{Block, Channels, Engine};
use crate::session::{Request, Session, Worker};
use crate::{panel, state};

/// The longest that the host's main thread waits for a design, so that the first sample is right. A
/// design that takes longer comes in when it is ready.
const MAIN_THREAD_WAIT: Duration = Duration::from_secs(1);
/// Longer than any design rings. One figure for all of them spares hosts a change of tail.
const TAIL_S: f64 = 0.25;
/// Where a saved state has the project, beside the parameters.
const PROJECT_FIELD: &str = "project";

/// Whether a block has a deadline.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pace {
    RealTime,
    Offline,
}

/// Something that happens at a frame of a block.
pub enum Event<'a> {
    Set(&'a Parameter, f32),
    Modulate(&'a Parameter, f32),
    /// For a MIDI tracker: a controller's number and its value.
    ControlChange(u8, u8),
}

pub struct Instance {
    pub session: Arc<Session>,
    pub outbox: Arc<Outbox>,
    worker: Worker,
    repaint: RepaintNotifier,
    /// What the main thread last gave up waiting for. Hosts activate and load several times in a row.
    too_slow: Mutex<Option<Request>>,
    /// Only the audio thread touches this, and it only tries the lock.
    engine: Mutex<Engine>,
}

impl Instance {
    /// `call_host` is as for [`Outbox::new`].
    pub fn new(api: PluginApi, call_host: impl Fn(&Outbox) + Send + Sync + 'static) -> Self {
        let (session, repaint) = (Arc::<Session>::default(), RepaintNotifier::new());
        let outbox = Arc::new(Outbox::new(&session, api, call_host));
        let report_change = {
            let (outbox, repaint) = (Arc::clone(&outbox), repaint.clone());
            move || {
                repaint.request_repaint();
                outbox.post();
            }
        };
        Self {
            worker: Worker::new(Arc::clone(&session), report_change),
            engine: Mutex::new(Engine::new(Arc::clone(&session.params), Arc::clone(&session.link))),
            session,
            outbox,
            repaint,
            too_slow: Mutex::default(),
        }
    }

    pub fn parameters(&self) -> &ParameterList {
        &self.outbox.parameters
    }

    pub fn editor(&self) -> panel::Editor {
        panel::editor(Arc::clone(&self.session), self.outbox.clone(), self.repaint.clone())
    }

    /// Starts the worker, which audio and an open editor both need. A host that only scans starts nothing.
    pub fn start(&self) -> io::Result<()> {
        self.worker.start()
    }

    pub fn set_rate(&self, rate_hz: f64) {
        self.session.set_rate(rate_hz);
        self.outbox.update_latency();
    }

    /// Says what the next blocks will be. Safe on the audio thread.
    pub fn set_pace(&self, pace: Pace) {
        self.session.designer.set_offline(pace == Pace::Offline);
    }

    pub fn pace(&self) -> Pace {
        if self.session.designer.is_offline() { Pace::Offline } else { Pace::RealTime }
    }

    pub fn tail_frames(&self) -> u32 {
        (TAIL_S * self.session.rate_hz()) as u32
    }

    /// Gets ready to play, from silence. The rate must have been set.
    pub fn activate(&self, bus: Channels) -> io::Result<()> {
        self.session.link.set_bus(bus);
        self.outbox.update_latency();
        self.reset();
        self.start()
    }

    /// For the main thread: gives the filters a moment, and the tracker its port, before the next block.
    pub fn settle(&self) {
        let (request, mut too_slow) = (Some(self.session.request()), self.too_slow.lock());
        if *too_slow != request {
            *too_slow = request.filter(|_| !self.worker.await_design(MAIN_THREAD_WAIT));
        }
        if self.session.has_rate() {
            self.session.tracking.update(&self.session);
        }
    }

    /// Waits for the filters that are asked for, however long they take.
    pub fn await_design(&self) {
        self.worker.await_design(Duration::MAX);
    }

    /// Has the next block forget all past sound. Safe on the audio thread.
    pub fn reset(&self) {
        self.session.link.restart();
    }

    /// Renders a block, with events in the order of their frames. In real time it never waits, and in debug
    /// builds it aborts if it allocates.
    pub fn process<'a>(&self, block: Block, events: impl Iterator<Item = (usize, Event<'a>)>) {
        // This fails only in a host that calls from two threads at once.
        let Some(mut engine) = self.engine.try_lock() else { return block.silence(0..block.frames) };
        let pace = self.pace();
        let await_design = || match pace {
            Pace::RealTime => {}
            Pace::Offline => permit_alloc(|| self.await_design()),
        };
        assert_no_alloc(|| {
            let mut done = 0;
            for (frame, event) in events {
                let frame = frame.clamp(done, block.frames);
                engine.process(block, done..frame, &await_design);
                done = frame;
                match event {
                    Event::Set(parameter, value) => parameter.set(value),
                    Event::Modulate(parameter, offset) => parameter.modulate(offset),
                    Event::ControlChange(controller, value) => engine.control_change(controller, value),
                }
            }
            engine.process(block, done..block.frames, &await_design);
        });
    }

    /// The parameters and the project, as JSON.
    pub fn save(&self) -> Vec<u8> {
        let fields = BTreeMap::from([(PROJECT_FIELD.into(), state::save(self.session.project()))]);
        let state = PluginState { version: VERSION.into(), params: self.parameters().save(), fields };
        serde_json::to_vec(&state).expect("every key is a string")
    }

    /// Takes up what [`Self::save`] gave, and says whether it could. If not, nothing changes and the panel
    /// says why. The state that is playing already is taken without a break in the sound.
    pub fn load(&self, json: &[u8]) -> bool {
        let params = &self.session.params;
        let (request, controls) = (self.session.request(), params.controls());
        let is_new_project = match self.restore(json) {
            Ok(is_new_project) => is_new_project,
            Err(reason) => {
                self.session.set_notice(Some(format!(
                    "The saved state was not loaded: {reason}. Saving the project now would replace it."
                )));
                return false;
            }
        };
        self.outbox.update_latency();
        // An iterative design optimises for the head angles at its start, so other angles need a new one.
        if params.controls().head != controls.head {
            self.session.designer.forget();
        }
        self.settle();
        if is_new_project || params.controls() != controls || self.session.request() != request {
            self.reset();
        }
        true
    }

    /// Says whether the project differs from the last.
    fn restore(&self, json: &[u8]) -> Result<bool> {
        let saved: PluginState = serde_json::from_slice(json).context("it is damaged")?;
        let project = state::open(saved.fields.get(PROJECT_FIELD).context("it is not Earframe's")?)?;
        self.parameters().restore(&saved.params)?;
        Ok(self.session.open_project(project))
    }
}
