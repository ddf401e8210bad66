//! A CLAP host with no event loop: it calls the plugin only when a test does.

#![expect(unsafe_code, reason = "a host runs foreign code, and hands it raw buffers")]

use std::collections::BTreeMap;
use std::ffi::CString;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use clack_extensions::gui::{GuiSize, HostGui, HostGuiImpl};
use clack_extensions::latency::{HostLatency, HostLatencyImpl, PluginLatency};
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::state::PluginState;
use clack_extensions::tail::{PluginTail, TailLength};
use clack_host::events::EventFlags;
use clack_host::events::event_types::{MidiEvent, ParamValueEvent, TransportEvent, TransportFlags};
use clack_host::prelude::*;
use clack_host::utils::{BeatTime, SecondsTime};
use serde_json::Value;

use crate::sound::{RATE_HZ, Sound};
use crate::{Values, built};

/// The width of the CLAP bus.
pub const CHANNELS: usize = 64;
/// The longest block.
pub const MAX_BLOCK_FRAMES: usize = 4096;

/// What the plugin may ask of its host.
#[derive(Default)]
pub struct Requests {
    restart: AtomicBool,
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.restart.store(true, Relaxed);
    }

    fn request_process(&self) {}

    fn request_callback(&self) {}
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

/// The host's main thread.
pub struct MainThread;

impl MainThreadHandler<'_> for MainThread {}

impl HostLatencyImpl for MainThread {
    fn changed(&self) {}
}

impl HostHandlers for Requests {
    type Shared<'a> = Self;
    type MainThread<'a> = MainThread;
    type AudioProcessor<'a> = ();

    fn declare_extensions(extensions: &mut HostExtensions<Self>, _: &Self) {
        extensions.register::<HostLatency>().register::<HostGui>();
    }
}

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
        let mut instance =
            PluginInstance::new(|_| Requests::default(), |_| MainThread, &entry, c"earframe.earframe", &info)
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
            ports: [(); 2].map(|()| AudioPorts::with_capacity(CHANNELS, 1)),
            buffers: [(); 2].map(|()| vec![vec![0.0; MAX_BLOCK_FRAMES]; CHANNELS]),
        }
    }

    /// An instance that has been given `values`, and then activated.
    pub fn with(values: Values) -> Self {
        let mut host = Self::default();
        host.set(values);
        host.activate(RATE_HZ);
        host
    }

    /// Starts the audio, after stopping it if need be.
    pub fn activate(&mut self, rate_hz: u32) {
        self.deactivate();
        let configuration = PluginAudioConfiguration {
            sample_rate: rate_hz.into(),
            min_frames_count: 1,
            max_frames_count: MAX_BLOCK_FRAMES as u32,
        };
        self.processor =
            Some(self.instance.activate(|_, _| (), configuration).unwrap().start_processing().unwrap());
        self.rate_hz = rate_hz;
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

    /// Serves the plugin's main-thread callback, and says whether it has asked to be restarted.
    pub fn wants_restart(&mut self) -> bool {
        self.instance.call_on_main_thread_callback();
        self.instance.access_shared_handler(|requests| requests.restart.swap(false, Relaxed))
    }

    /// As reported.
    pub fn latency_frames(&mut self) -> usize {
        let plugin = self.instance.plugin_handle();
        plugin.get_extension::<PluginLatency>().unwrap().get(&plugin) as usize
    }

    /// As reported, which it is from the first block on.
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

    /// Whether the framework could read the state at all.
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
            .process(&inputs, &mut outputs, &events, &mut OutputEvents::void(), None, transport.as_ref())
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
        let mut output = vec![Vec::new(); CHANNELS];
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
        // The first block is played before the latency is asked for, as a restored state may change it.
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
