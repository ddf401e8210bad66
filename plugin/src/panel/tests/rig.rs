//! A panel with a real instance behind it, and hands to work it with.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use earframe_dsp::math::Random;
use egui::{Key, Role, Ui};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use nice_plug::prelude::{ParamSetter, PluginApi};

use crate::audio::{Block, Channels, Transport};
use crate::host::Instance;
use crate::panel::{Panel, SIZE, theme};
use crate::session::Session;

const BLOCK_FRAMES: usize = 256;

pub struct Rig {
    pub ui: Harness<'static, Option<Panel>>,
    pub instance: Instance,
    pub session: Arc<Session>,
    pub bus: Channels,
    /// The level of the noise on each channel.
    pub levels: Vec<f64>,
    /// The left ear, for every step so far. Each step plays the same noise.
    pub heard: Vec<Vec<f32>>,
}

impl Rig {
    /// In a host that has proposed no width.
    pub fn new() -> Self {
        let (instance, bus) = (Instance::new(PluginApi::Vst3, |_| {}), Channels { inputs: 36, outputs: 36 });
        instance.set_rate(48_000.0);
        instance.activate(bus).unwrap();
        instance.await_design();
        let (session, outbox) = (Arc::clone(&instance.session), Arc::clone(&instance.outbox));
        let shown = Arc::clone(&session);
        let show = move |ui: &mut Ui, panel: &mut Option<Panel>| match panel {
            Some(panel) => panel.show(ui, &ParamSetter::new(&*outbox)),
            None => {
                theme::install(ui.ctx());
                *panel = Some(Panel::new(Arc::clone(&shown)));
            }
        };
        let ui = Harness::builder().with_size(SIZE).with_step_dt(0.05).build_ui_state(show, None);
        let mut rig = Self { ui, instance, session, bus, heard: Vec::new(), levels: Vec::new() };
        rig.step();
        rig
    }

    /// For changes that come from elsewhere than the panel.
    pub fn host(&self) -> ParamSetter<'_> {
        ParamSetter::new(&*self.instance.outbox)
    }

    /// Plays a block of noise.
    pub fn step(&mut self) {
        let mut random = Random::new(1);
        let noise = |channel| random.noise(BLOCK_FRAMES, *self.levels.get(channel).unwrap_or(&0.0));
        self.play((0..self.bus.inputs).map(noise).collect());
    }

    /// Plays a block in place, and draws a few frames. Channels that it lacks are silent.
    pub fn play(&mut self, mut sound: Vec<Vec<f32>>) {
        let (frames, Channels { inputs, outputs }) = (sound[0].len(), self.bus);
        sound.resize(inputs.max(outputs), vec![0.0; frames]);
        let cells: Vec<_> =
            sound.iter_mut().map(|samples| Cell::from_mut(&mut samples[..]).as_slice_of_cells()).collect();
        let (inputs, outputs, transport) = (&cells[..inputs], &cells[..outputs], Transport::default());
        self.instance.process(Block { inputs, outputs, frames, transport }, std::iter::empty());
        self.heard.push(sound.swap_remove(0));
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
