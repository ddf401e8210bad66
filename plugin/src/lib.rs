//! Earframe as a VST3 and CLAP plugin.
//!
//! | Module | Thread | Job |
//! |---|---|---|
//! | `params`, `project` | any | What the user has asked for: the host's parameters, and the rest |
//! | `state` | host's main | Both of those, saved and restored |
//! | `session` | host's main, worker | Turns what is asked for into renderers, sockets and takes |
//! | `audio` | audio | Plays the renderers; never allocates or locks |
//! | `panel` | window | Shows the session, and edits the parameters and the project |
//!
//! This file is the host's side: buses, life cycle and identity.

mod audio;
mod panel;
mod params;
mod project;
mod session;
mod state;

use std::sync::Arc;

use nice_plug::prelude::*;

use crate::audio::{Clock, Engine};
use crate::session::{Session, Worker};

/// The plugin, with one bus of `CHANNELS` in and out, and a MIDI input for a tracker if `MIDI`.
///
/// The bus is fixed and square because the framework drops inputs beyond the number of outputs, and hosts
/// choose badly among several layouts. The settings say how much of it is read and written.
pub struct Earframe<const CHANNELS: usize, const MIDI: bool> {
    session: Arc<Session>,
    worker: Arc<Worker>,
    engine: Engine,
    reported_latency_frames: usize,
    is_first_block: bool,
}

/// Fifth-order Ambisonics. VST3 can take control changes only as 2080 hidden parameters, which pedalboard
/// would spend 25 seconds examining.
type Vst3 = Earframe<36, false>;
/// Seventh-order Ambisonics, and the largest array.
pub type Widest = Earframe<{ audio::MAX_CHANNELS }, true>;

impl<const CHANNELS: usize, const MIDI: bool> Default for Earframe<CHANNELS, MIDI> {
    fn default() -> Self {
        let session = Arc::new(Session::new(CHANNELS));
        Self {
            worker: Arc::new(Worker::new(Arc::clone(&session))),
            engine: Engine::new(Arc::clone(&session.params), Arc::clone(&session.link)),
            session,
            reported_latency_frames: 0,
            is_first_block: false,
        }
    }
}

impl<const CHANNELS: usize, const MIDI: bool> Plugin for Earframe<CHANNELS, MIDI> {
    const NAME: &str = "Earframe";
    const VENDOR: &str = "Earframe";
    const URL: &str = "";
    const EMAIL: &str = "";
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    const AUDIO_IO_LAYOUTS: &[AudioIOLayout] = &[AudioIOLayout {
        main_input_channels: NonZeroU32::new(CHANNELS as u32),
        main_output_channels: NonZeroU32::new(CHANNELS as u32),
        ..AudioIOLayout::const_default()
    }];
    const MIDI_INPUT: MidiConfig = if MIDI { MidiConfig::MidiCCs } else { MidiConfig::None };
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = panel::Editor;
    type SysExMessage = ();
    // The framework's one background thread serves all instances, and a slow design would stall them all.
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.session.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        panel::editor(Arc::clone(&self.session), Arc::clone(&self.worker))
    }

    fn filter_state(state: &mut PluginState) {
        state::vet(state);
    }

    fn activate(
        &mut self,
        _: &AudioIOLayout,
        buffers: &BufferConfig,
        host: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.session.set_rate(buffers.sample_rate.into());
        self.session.settle();
        self.engine.reset();
        self.reported_latency_frames = self.engine.latency_frames();
        host.set_latency_samples(self.reported_latency_frames as u32);
        self.is_first_block = true;
        self.worker.start().is_ok()
    }

    fn reset(&mut self) {
        self.engine.reset();
    }

    fn process(
        &mut self,
        bus: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        host: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        if std::mem::take(&mut self.is_first_block) {
            self.engine.await_late_parameters();
        }
        while let Some(event) = host.next_event() {
            if let NoteEvent::MidiCC { cc, value, .. } = event {
                self.engine.control_change(cc, (value * 127.0).round() as u8);
            }
        }
        let transport = host.transport();
        let clock = Clock { position_frames: transport.pos_samples(), rolling: transport.playing };
        self.engine.process(bus.as_slice(), clock);

        if self.reported_latency_frames != self.engine.latency_frames() {
            self.reported_latency_frames = self.engine.latency_frames();
            host.set_latency_samples(self.reported_latency_frames as u32);
        }
        ProcessStatus::Tail(self.engine.tail_frames() as u32)
    }
}

impl ClapPlugin for Widest {
    const CLAP_ID: &str = "earframe.earframe";
    const CLAP_DESCRIPTION: Option<&str> =
        Some("Ambisonics and head-tracked binaural sound from any microphone array");
    const CLAP_MANUAL_URL: Option<&str> = None;
    const CLAP_SUPPORT_URL: Option<&str> = None;
    const CLAP_FEATURES: &[ClapFeature] =
        &[ClapFeature::AudioEffect, ClapFeature::Ambisonic, ClapFeature::Surround];
}

impl Vst3Plugin for Vst3 {
    const VST3_CLASS_ID: [u8; 16] = *b"EarframeRenderer";
    const VST3_SUBCATEGORIES: &[Vst3SubCategory] = &[Vst3SubCategory::Fx, Vst3SubCategory::Spatial];
}

nice_export_clap!(Widest);
nice_export_vst3!(Vst3);
