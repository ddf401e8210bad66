//! A CLAP host with no event loop: it calls the plugin only when a test does.

#![expect(unsafe_code, reason = "a host runs foreign code, and hands it raw buffers")]

mod callbacks;
mod ports;

use std::collections::BTreeMap;
use std::ffi::CString;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::render::{PluginRender, RenderMode};
use clack_extensions::state::PluginState;
use clack_extensions::tail::{PluginTail, TailLength};
use clack_host::events::EventFlags;
use clack_host::events::event_types::{
    MidiEvent, ParamModEvent, ParamValueEvent, TransportEvent, TransportFlags,
};
use clack_host::events::spaces::CoreEventSpace;
use clack_host::prelude::*;
use clack_host::utils::{BeatTime, SecondsTime};
use serde_json::Value;

use self::callbacks::{MainThread, Requests};
use crate::sound::{RATE_HZ, Sound};
use crate::{Values, built};

/// The width of the bus, until the host asks for another.
pub const CHANNELS: usize = 64;
/// The longest block.
pub const MAX_BLOCK_FRAMES: usize = 4096;

/// A parameter, as the plugin describes it.
#[derive(Debug, Clone, Copy)]
pub struct Parameter {
    /// What automation is stored under.
    pub id: ClapId,
    /// Its values run from 0 to this.
    pub max: f64,
    /// Its value in a new instance.
    pub default: f64,
    /// Whether it takes whole numbers only.
    pub is_stepped: bool,
}

/// One instance of the plugin.
pub struct Host {
    processor: Option<StartedPluginAudioProcessor<Requests>>,
    pub(crate) instance: PluginInstance<Requests>,
    /// By name.
    pub parameters: BTreeMap<String, Parameter>,
    /// The timeline's position, which rolls on with each block. `None` gives the plugin no transport.
    pub position_frames: Option<i64>,
    /// Gives the plugin the same buffers for input and output.
    pub in_place: bool,
    rate_hz: u32,
    /// For the next block.
    events: EventBuffer,
    /// All that the plugin has sent with its blocks.
    sent: EventBuffer,
    ports: [AudioPorts; 2],
    buffers: [Sound; 2],
}

impl Default for Host {
    fn default() -> Self {
        Self::load(&built("bundled/Earframe.clap"))
    }
}

impl Host {
    /// An instance that is not active.
    pub fn load(path: &Path) -> Self {
        // SAFETY: the library is the project's own build.
        let entry = unsafe { PluginEntry::load(path) }.unwrap();
        let info = HostInfo::new("Earframe's tests", "", "", "1").unwrap();
        let mut instance = PluginInstance::new(
            |_| Requests::default(),
            |_| MainThread::default(),
            &entry,
            c"earframe.earframe",
            &info,
        )
        .unwrap();
        let plugin = instance.plugin_handle();
        let params: PluginParams = plugin.get_extension().unwrap();
        let parameters = (0..params.count(&plugin)).map(|index| {
            let mut buffer = ParamInfoBuffer::new();
            let info = params.get_info(&plugin, index, &mut buffer).unwrap();
            assert!(
                info.flags.contains(ParamInfoFlags::IS_AUTOMATABLE),
                "Ardour would not see this parameter"
            );
            let is_stepped = info.flags.contains(ParamInfoFlags::IS_STEPPED);
            let parameter =
                Parameter { id: info.id, max: info.max_value, default: info.default_value, is_stepped };
            (String::from_utf8(info.name.into()).unwrap(), parameter)
        });
        Self {
            parameters: parameters.collect(),
            processor: None,
            instance,
            position_frames: None,
            in_place: false,
            rate_hz: RATE_HZ,
            events: EventBuffer::new(),
            // Room enough, as the plugin's debug build aborts if its audio thread allocates.
            sent: EventBuffer::with_capacity(4096),
            ports: [(); 2].map(|()| AudioPorts::with_capacity(CHANNELS, 1)),
            buffers: Default::default(),
        }
    }

    /// An instance that has been given `values`, and then activated for an offline render.
    pub fn with(values: Values) -> Self {
        let mut host = Self::default();
        host.set(values);
        host.set_offline(true);
        host.activate(RATE_HZ);
        host
    }

    /// The same in real time, once its filters are there.
    pub fn live(values: Values) -> Self {
        let mut host = Self::with(values);
        host.play(&[vec![0.0]]);
        host.set_offline(false);
        host.reset();
        host
    }

    /// Tells the plugin whether its blocks have no deadline.
    pub fn set_offline(&mut self, is_offline: bool) {
        let plugin = self.instance.plugin_handle();
        let mode = if is_offline { RenderMode::Offline } else { RenderMode::Realtime };
        plugin.get_extension::<PluginRender>().unwrap().set(&plugin, mode).unwrap();
    }

    /// Starts the audio, after stopping it if need be.
    pub fn activate(&mut self, rate_hz: u32) {
        self.deactivate();
        let configuration = PluginAudioConfiguration {
            sample_rate: rate_hz.into(),
            min_frames_count: 1,
            max_frames_count: MAX_BLOCK_FRAMES as u32,
        };
        self.instance.access_handler(|main| main.is_activating.set(true));
        let stopped = self.instance.activate(|_, _| (), configuration).unwrap();
        self.instance.access_handler(|main| main.is_activating.set(false));
        self.processor = Some(stopped.start_processing().unwrap());
        self.rate_hz = rate_hz;
        self.buffers = self.widths().map(|channels| vec![vec![0.0; MAX_BLOCK_FRAMES]; channels]);
    }

    /// Stops the audio.
    pub fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }

    /// Has the plugin forget past sound.
    pub fn reset(&mut self) {
        self.processor.as_mut().unwrap().reset();
    }

    /// Calls the plugin on the main thread, if it has asked for that.
    pub fn serve(&mut self) {
        if self.instance.access_shared_handler(|requests| requests.callback.swap(false, Relaxed)) {
            self.instance.call_on_main_thread_callback();
        }
    }

    /// Whether the plugin has asked to be restarted since this was last called.
    pub fn wants_restart(&mut self) -> bool {
        self.serve();
        self.instance.access_shared_handler(|requests| requests.restart.swap(false, Relaxed))
    }

    /// Whether it has marked the project as changed since this was last called.
    pub fn is_dirty(&mut self) -> bool {
        self.serve();
        self.instance.access_handler(|main| main.is_dirty.take())
    }

    /// How many activations have announced a new latency.
    pub fn latency_changes(&self) -> usize {
        self.instance.access_handler(|main| main.latency_changes.get())
    }

    /// The parameter of each gesture on the panel that has ended, with the value that it sent last.
    pub fn gestures(&self) -> Vec<(&str, f64)> {
        let (mut gestures, mut open) = (Vec::new(), BTreeMap::new());
        for event in self.sent.iter().filter_map(UnknownEvent::as_core_event) {
            match event {
                CoreEventSpace::ParamGestureBegin(begin) => _ = open.insert(begin.param_id(), None),
                CoreEventSpace::ParamValue(change) => {
                    *open.get_mut(&change.param_id()).expect("a value outside a gesture") =
                        Some(change.value());
                }
                CoreEventSpace::ParamGestureEnd(end) => {
                    let value = open.remove(&end.param_id()).expect("a gesture that never began");
                    let (name, _) =
                        self.parameters.iter().find(|(_, found)| Some(found.id) == end.param_id()).unwrap();
                    gestures.extend(value.map(|value| (name.as_str(), value)));
                }
                _ => {}
            }
        }
        gestures
    }

    /// As reported.
    pub fn latency_frames(&mut self) -> usize {
        let plugin = self.instance.plugin_handle();
        plugin.get_extension::<PluginLatency>().unwrap().get(&plugin) as usize
    }

    /// As reported.
    pub fn tail_frames(&mut self) -> usize {
        let plugin = self.processor.as_mut().unwrap().plugin_handle();
        match plugin.get_extension::<PluginTail>().unwrap().get(&plugin) {
            TailLength::Finite(frames) => frames as usize,
            TailLength::Infinite => usize::MAX,
        }
    }

    fn params(&self) -> PluginParams {
        self.instance.plugin_shared_handle().get_extension().unwrap()
    }

    /// A parameter's present value.
    pub fn value(&mut self, name: &str) -> f64 {
        self.params().get_value(&self.instance.plugin_handle(), self.parameters[name].id).unwrap()
    }

    /// The value that a text stands for.
    pub fn parse(&mut self, name: &str, text: &str) -> f64 {
        let (params, id) = (self.params(), self.parameters[name].id);
        let value = params.text_to_value(&self.instance.plugin_handle(), id, &CString::new(text).unwrap());
        value.unwrap_or_else(|| panic!("{name} does not take \"{text}\""))
    }

    /// The text that a value is shown as.
    pub fn text(&mut self, name: &str, value: f64) -> String {
        let (params, id, mut buffer) = (self.params(), self.parameters[name].id, [0; 256]);
        String::from_utf8(
            params.value_to_text(&self.instance.plugin_handle(), id, value, &mut buffer).unwrap().into(),
        )
        .unwrap()
    }

    /// Changes parameters now, between blocks.
    pub fn set(&mut self, values: Values) {
        for (name, text) in values {
            let value = self.parse(name, text);
            self.set_value(name, value);
        }
    }

    /// The same, by value.
    pub fn set_value(&mut self, name: &str, value: f64) {
        let (params, events) = (self.params(), [self.change(0, name, value)]);
        let (events, mut ignored) = (InputEvents::from_buffer(&events), OutputEvents::void());
        match &mut self.processor {
            Some(processor) => params.flush_active(&mut processor.plugin_handle(), &events, &mut ignored),
            None => params.flush(&mut self.instance.inactive_plugin_handle().unwrap(), &events, &mut ignored),
        }
    }

    /// Changes a parameter at a frame of the next block. Calls must be in order of time.
    pub fn automate(&mut self, frame: usize, name: &str, value: f64) {
        self.events.push(&self.change(frame, name, value));
    }

    fn change(&self, frame: usize, name: &str, value: f64) -> ParamValueEvent {
        ParamValueEvent::new(frame as u32, self.parameters[name].id, Pckn::match_all(), value)
    }

    /// Adds an offset to a parameter from the start of the next block.
    pub fn modulate(&mut self, name: &str, amount: f64) {
        self.events.push(&ParamModEvent::new(0, self.parameters[name].id, Pckn::match_all(), amount));
    }

    /// Sends a MIDI message at the start of the next block.
    pub fn midi(&mut self, message: [u8; 3]) {
        self.events.push(&MidiEvent::new(0, 0, message));
    }

    /// The state, as a project holds it: a length, and then JSON.
    pub fn save(&mut self) -> Vec<u8> {
        let (plugin, mut state) = (self.instance.plugin_handle(), Vec::new());
        plugin.get_extension::<PluginState>().unwrap().save(&plugin, &mut state).unwrap();
        state
    }

    /// Says whether the plugin took the state.
    pub fn restore(&mut self, mut state: &[u8]) -> bool {
        let plugin = self.instance.plugin_handle();
        plugin.get_extension::<PluginState>().unwrap().load(&plugin, &mut state).is_ok()
    }

    /// Processes one block of `input`, padded with silence in length and in width, and returns the whole bus.
    pub fn block(&mut self, input: &[Vec<f32>], start: usize, frames: usize) -> impl Iterator<Item = &[f32]> {
        self.fill(input, start, frames);
        self.process(frames);
        self.buffers[1].iter().map(move |samples| &samples[..frames])
    }

    /// The first half of [`Self::block`]. Output buffers start out full of rubbish.
    pub fn fill(&mut self, input: &[Vec<f32>], start: usize, frames: usize) {
        self.buffers[1].iter_mut().for_each(|samples| samples[..frames].fill(0.7));
        for (channel, buffer) in self.buffers[usize::from(self.in_place)].iter_mut().enumerate() {
            let samples = input.get(channel).and_then(|samples| samples.get(start..)).unwrap_or_default();
            let given = samples.len().min(frames);
            buffer[..given].copy_from_slice(&samples[..given]);
            buffer[given..frames].fill(0.0);
        }
    }

    /// The second half: the call itself.
    pub fn process(&mut self, frames: usize) {
        let transport =
            self.position_frames.map(|position| transport(position as f64 / f64::from(self.rate_hz)));
        let ([input_ports, output_ports], [inputs, outputs]) = (&mut self.ports, &mut self.buffers);
        let inputs = inputs.iter_mut().map(|samples| InputChannel::variable(&mut samples[..frames]));
        let inputs = input_ports.with_input_buffers([AudioPortBuffer {
            latency: 0,
            channels: AudioPortBufferType::f32_input_only(inputs),
        }]);
        let outputs = outputs.iter_mut().map(|samples| &mut samples[..frames]);
        let mut outputs = output_ports.with_output_buffers([AudioPortBuffer {
            latency: 0,
            channels: AudioPortBufferType::f32_output_only(outputs),
        }]);
        let shared = [outputs.as_raw_buffers()[0]];
        let inputs = if self.in_place {
            // SAFETY: these are the output buffers, which outlive the call. CLAP lets inputs share them.
            unsafe { InputAudioBuffers::from_raw_buffers(&shared, frames as u32) }
        } else {
            inputs
        };
        let (processor, events) = (self.processor.as_mut().unwrap(), self.events.as_input());
        processor
            .process(&inputs, &mut outputs, &events, &mut self.sent.as_output(), None, transport.as_ref())
            .unwrap();
        self.events.clear();
        self.position_frames = self.position_frames.map(|position| position + frames as i64);
    }

    /// Plays `frames` of `input`. Before each block, `prepare` gets its first frame and gives its length.
    pub fn play_with(
        &mut self,
        input: &[Vec<f32>],
        frames: usize,
        mut prepare: impl FnMut(&mut Self, usize) -> usize,
    ) -> Sound {
        let mut output = vec![Vec::new(); self.buffers[1].len()];
        while output[0].len() < frames {
            let start = output[0].len();
            let length = prepare(self, start).min(frames - start);
            output.iter_mut().zip(self.block(input, start, length)).for_each(|(all, new)| all.extend(new));
        }
        output
    }

    /// Plays `input` once through.
    pub fn play(&mut self, input: &[Vec<f32>]) -> Sound {
        self.play_with(input, input[0].len(), |_, _| 512)
    }

    /// Plays `input` and takes the reported latency off, as a DAW's export does.
    pub fn bounce(&mut self, input: &[Vec<f32>]) -> Sound {
        self.bounce_with(input, |_, _| 512)
    }

    /// The same, with the blocks of [`Self::play_with`].
    pub fn bounce_with(
        &mut self,
        input: &[Vec<f32>],
        prepare: impl FnMut(&mut Self, usize) -> usize,
    ) -> Sound {
        if self.wants_restart() {
            self.activate(self.rate_hz);
        }
        let output = self.play_with(input, input[0].len() + MAX_BLOCK_FRAMES, prepare);
        let latency_frames = self.latency_frames();
        output.iter().map(|samples| samples[latency_frames..][..input[0].len()].to_vec()).collect()
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.deactivate();
    }
}

/// A state with this JSON in it.
pub fn state_of(json: &Value) -> Vec<u8> {
    let text = json.to_string();
    [&(text.len() as u64).to_le_bytes(), text.as_bytes()].concat()
}

/// The JSON of a state.
pub fn json_of(state: &[u8]) -> Value {
    serde_json::from_slice(&state[8..]).unwrap()
}

fn transport(position_s: f64) -> TransportEvent {
    TransportEvent {
        header: EventHeader::new_core(0, EventFlags::empty()),
        flags: TransportFlags::IS_PLAYING | TransportFlags::HAS_SECONDS_TIMELINE,
        song_pos_seconds: SecondsTime::from_float(position_s),
        song_pos_beats: BeatTime::default(),
        tempo: 120.0,
        tempo_inc: 0.0,
        loop_start_beats: BeatTime::default(),
        loop_end_beats: BeatTime::default(),
        loop_start_seconds: SecondsTime::default(),
        loop_end_seconds: SecondsTime::default(),
        bar_start: BeatTime::default(),
        bar_number: 0,
        time_signature_numerator: 4,
        time_signature_denominator: 4,
    }
}
