//! A panel with a real session and engine behind it, and hands to work it with.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use earframe_dsp::math::Random;
use egui::{Key, Role, Ui};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use nice_plug::prelude::{GuiContextInner, ParamPtr, ParamSetter, PluginApi, PluginState};

use crate::audio::{Clock, Engine};
use crate::panel::{Panel, SIZE, theme};
use crate::session::{Session, Worker};

/// A host that makes each change at once.
pub struct Obedient;

#[expect(unsafe_code, reason = "the framework names parameters by pointer")]
impl GuiContextInner for Obedient {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Standalone
    }

    unsafe fn raw_begin_set_parameter(&self, _: ParamPtr) {}

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        // SAFETY: the caller has just made the pointer from a reference.
        unsafe { param._internal_set_normalized_value(normalized) };
    }

    unsafe fn raw_end_set_parameter(&self, _: ParamPtr) {}

    fn get_state(&self) -> PluginState {
        unreachable!("the panel leaves whole states to the host")
    }

    fn set_state(&self, _: PluginState) {
        unreachable!("the panel leaves whole states to the host")
    }

    fn request_restart(&self) {}
}

pub struct Rig {
    pub ui: Harness<'static, Option<Panel>>,
    pub session: Arc<Session>,
    /// The level of the noise on each channel.
    pub levels: Vec<f64>,
    /// The left ear, for every step so far. Each step plays the same noise.
    pub heard: Vec<Vec<f32>>,
    engine: Engine,
    _worker: Worker,
}

impl Rig {
    pub fn new() -> Self {
        let session = Arc::new(Session::new(36));
        session.set_rate(48_000.0);
        session.settle();
        let worker = Worker::new(Arc::clone(&session));
        worker.start().unwrap();
        let shown = Arc::clone(&session);
        let show = move |ui: &mut Ui, panel: &mut Option<Panel>| match panel {
            Some(panel) => panel.show(ui, &ParamSetter::new(&Obedient)),
            None => {
                theme::install(ui.ctx());
                *panel = Some(Panel::new(Arc::clone(&shown)));
            }
        };
        let ui = Harness::builder().with_size(SIZE).with_step_dt(0.05).build_ui_state(show, None);
        let engine = Engine::new(Arc::clone(&session.params), Arc::clone(&session.link));
        let mut rig = Self { ui, session, engine, heard: Vec::new(), levels: Vec::new(), _worker: worker };
        rig.step();
        rig
    }

    pub fn step(&mut self) {
        let mut random = Random::new(1);
        let mut bus: Vec<_> =
            (0..36).map(|channel| random.noise(256, *self.levels.get(channel).unwrap_or(&0.0))).collect();
        self.engine.process(&mut bus.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>(), Clock::default());
        self.heard.push(bus.swap_remove(0));
        self.ui.run_steps(3);
    }

    pub fn click(&mut self, label: &str) {
        self.ui.get_by_label(label).click();
        self.step();
    }

    pub fn page(&mut self, title: &str) {
        self.ui.get_by_role_and_label(Role::Tab, title).click();
        self.step();
    }

    pub fn press(&mut self, key: Key) {
        self.ui.key_press(key);
        self.step();
    }

    pub fn enter(&mut self, label: &str, text: impl AsRef<Path>) {
        self.click(label);
        self.ui.get_by_label(label).type_text(text.as_ref().to_str().unwrap());
        self.step();
        self.press(Key::Enter);
    }

    pub fn shows(&self, text: &str) -> bool {
        self.ui.query_all_by_label_contains(text).next().is_some()
    }

    #[track_caller]
    pub fn wait_until(&mut self, is_so: impl Fn(&Self) -> bool) {
        let start = Instant::now();
        while !is_so(self) {
            assert!(start.elapsed() < Duration::from_secs(60), "it never came to be: {:#?}", self.ui.root());
            std::thread::sleep(Duration::from_millis(10));
            self.step();
        }
    }

    #[track_caller]
    pub fn wait_for(&mut self, text: &str) {
        self.wait_until(|rig| rig.shows(text));
    }
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().join("tests/fixtures/project-v1").join(name)
}
