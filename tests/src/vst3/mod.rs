//! A VST3 host whose event loop turns only when a test turns it.

#![expect(unsafe_code, reason = "VST3 is a C++ interface")]
#![expect(
    clippy::undocumented_unsafe_blocks,
    reason = "each block calls a plugin that this host holds, with pointers to the caller's own variables"
)]

mod objects;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::Path;
use std::ptr::null_mut;

use libloading::Library;
use vst3::Steinberg::Linux::ITimerHandlerTrait;
use vst3::Steinberg::Vst::ProcessModes_::{kOffline, kRealtime};
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComWrapper, Interface};

pub use self::objects::Call;
use self::objects::{Application, Changes, Queue, Stream};
use crate::sound::{RATE_HZ, Sound};
use crate::{Values, built};

/// The first release's class ID, as projects spell it: "EarframeRenderer" in ASCII.
const CLASS_ID: TUID = vst3::uid(0x45617266, 0x72616D65, 0x52656E64, 0x65726572);
const MAX_BLOCK_FRAMES: usize = 4096;

/// One instance of the plugin. The thread that makes it is its main thread.
pub struct Host {
    component: ComPtr<IComponent>,
    processor: ComPtr<IAudioProcessor>,
    controller: ComPtr<IEditController>,
    view: Option<ComPtr<IPlugView>>,
    application: ComWrapper<Application>,
    /// By name.
    pub parameters: BTreeMap<String, ParameterInfo>,
    /// Whether blocks have no deadline.
    pub is_offline: bool,
    /// For the next block.
    changes: BTreeMap<ParamID, Vec<(usize, f64)>>,
    _library: Library,
}

fn lend<C: Class, I: Interface>(object: &ComWrapper<C>) -> *mut I {
    object.as_com_ref().unwrap().as_ptr()
}

fn text(units: &[u16]) -> String {
    String::from_utf16(units.split(|&unit| unit == 0).next().unwrap()).unwrap()
}

/// An arrangement of the first few speakers.
pub fn discrete(channels: usize) -> SpeakerArrangement {
    u64::MAX >> (64 - channels)
}

impl Default for Host {
    fn default() -> Self {
        let (system, file) = if cfg!(windows) { ("win", "vst3") } else { ("linux", "so") };
        let architecture = std::env::consts::ARCH;
        Self::load(&built(&format!("bundled/Earframe.vst3/Contents/{architecture}-{system}/Earframe.{file}")))
    }
}

impl Host {
    /// An instance that is not active, in a host that offers its event loop.
    pub fn load(path: &Path) -> Self {
        let application = ComWrapper::new(Application::default());
        unsafe {
            let library = Library::new(path).unwrap();
            let entry =
                library.get::<extern "system" fn() -> *mut IPluginFactory>(b"GetPluginFactory").unwrap();
            let (factory, mut object) = (ComPtr::from_raw(entry()).unwrap(), null_mut());
            assert_eq!(
                factory.createInstance(CLASS_ID.as_ptr(), IComponent_iid.as_ptr(), &mut object),
                kResultOk
            );
            let component = ComPtr::<IComponent>::from_raw(object.cast()).unwrap();
            assert_eq!(component.initialize(lend(&application)), kResultOk);
            let controller: ComPtr<IEditController> = component.cast().unwrap();
            controller.setComponentHandler(lend(&application));
            let parameters = (0..controller.getParameterCount()).map(|index| {
                let mut info: ParameterInfo = std::mem::zeroed();
                assert_eq!(controller.getParameterInfo(index, &mut info), kResultOk);
                (text(&info.title), info)
            });
            Self {
                parameters: parameters.collect(),
                processor: component.cast().unwrap(),
                component,
                controller,
                view: None,
                application,
                is_offline: true,
                changes: BTreeMap::new(),
                _library: library,
            }
        }
    }

    /// An instance that has been given `values`, and then activated.
    pub fn with(values: Values) -> Self {
        let mut host = Self::default();
        host.set(values);
        host.activate();
        host
    }

    /// Proposes arrangements, in and out, and says whether they were taken.
    pub fn arrange(&mut self, [mut input, mut output]: [SpeakerArrangement; 2]) -> bool {
        unsafe { self.processor.setBusArrangements(&mut input, 1, &mut output, 1) == kResultOk }
    }

    /// As reported, in and out.
    pub fn arrangements(&self) -> [SpeakerArrangement; 2] {
        [0, 1].map(|direction| unsafe {
            let (mut arrangement, mut bus) = (0, std::mem::zeroed::<BusInfo>());
            assert_eq!(self.processor.getBusArrangement(direction, 0, &mut arrangement), kResultOk);
            assert_eq!(self.component.getBusInfo(0, direction, 0, &mut bus), kResultOk);
            assert_eq!(bus.channelCount, arrangement.count_ones() as i32);
            arrangement
        })
    }

    fn mode(&self) -> i32 {
        (if self.is_offline { kOffline } else { kRealtime }) as i32
    }

    /// Starts the audio, after stopping it if need be.
    pub fn activate(&mut self) {
        self.deactivate();
        let mut setup = ProcessSetup {
            processMode: self.mode(),
            symbolicSampleSize: 0,
            maxSamplesPerBlock: MAX_BLOCK_FRAMES as i32,
            sampleRate: RATE_HZ.into(),
        };
        unsafe {
            assert_eq!(self.processor.setupProcessing(&mut setup), kResultOk);
            assert_eq!(self.component.setActive(1), kResultOk);
            self.processor.setProcessing(1);
        }
    }

    fn deactivate(&mut self) {
        unsafe {
            self.processor.setProcessing(0);
            self.component.setActive(0);
        }
    }

    /// As reported.
    pub fn latency_frames(&self) -> usize {
        unsafe { self.processor.getLatencySamples() as usize }
    }

    /// The value, from 0 to 1, that a text stands for.
    pub fn parse(&self, name: &str, text: &str) -> f64 {
        let (mut units, mut value): (Vec<_>, _) = (text.encode_utf16().chain([0]).collect(), 0.0);
        let id = self.parameters[name].id;
        let result = unsafe { self.controller.getParamValueByString(id, units.as_mut_ptr(), &mut value) };
        assert_eq!(result, kResultOk, "{name} does not take \"{text}\"");
        value
    }

    /// The text that a value is shown as, without its unit.
    pub fn text(&self, name: &str, value: f64) -> String {
        let mut units = [0; 128];
        unsafe { self.controller.getParamStringByValue(self.parameters[name].id, value, &mut units) };
        text(&units)
    }

    /// A parameter's present value.
    pub fn value(&self, name: &str) -> f64 {
        unsafe { self.controller.getParamNormalized(self.parameters[name].id) }
    }

    /// Tells the controller alone.
    pub fn set(&mut self, values: Values) {
        for (name, text) in values {
            unsafe { self.controller.setParamNormalized(self.parameters[*name].id, self.parse(name, text)) };
        }
    }

    /// Tells the processor alone, at a frame of the next block.
    pub fn automate(&mut self, frame: usize, name: &str, value: f64) {
        self.changes.entry(self.parameters[name].id).or_default().push((frame, value));
    }

    /// The state, as a project holds it.
    pub fn save(&self) -> Vec<u8> {
        let stream = ComWrapper::new(Stream(RefCell::default()));
        assert_eq!(unsafe { self.component.getState(lend(&stream)) }, kResultOk);
        stream.0.take().into()
    }

    /// Says whether the plugin took the state.
    pub fn restore(&mut self, state: &[u8]) -> bool {
        let stream = ComWrapper::new(Stream(RefCell::new(state.to_vec().into())));
        unsafe { self.component.setState(lend(&stream)) == kResultOk }
    }

    /// Turns the event loop once, and returns all that the plugin has said. It must have been on this thread.
    pub fn calls(&self) -> Vec<Call> {
        let timers = self.application.timers.borrow().clone();
        timers.iter().for_each(|timer| unsafe { timer.onTimer() });
        self.calls_with_no_event_loop()
    }

    /// The same without the turn.
    pub fn calls_with_no_event_loop(&self) -> Vec<Call> {
        let calls = self.application.calls.lock().unwrap();
        assert!(calls.iter().all(|(thread, _)| *thread == std::thread::current().id()), "{calls:?}");
        calls.iter().map(|(_, call)| *call).collect()
    }

    /// Shows the editor in the X11 window that `make_parent` gives for its size.
    pub fn open_editor(&mut self, make_parent: impl FnOnce([u16; 2]) -> u32) {
        unsafe {
            let view =
                self.view.insert(ComPtr::from_raw(self.controller.createView(ViewType::kEditor)).unwrap());
            let mut size = std::mem::zeroed::<ViewRect>();
            view.setFrame(lend(&self.application));
            view.getSize(&mut size);
            let parent = make_parent([size.right as u16, size.bottom as u16]);
            assert_eq!(view.attached(parent as usize as _, kPlatformTypeX11EmbedWindowID), kResultOk);
        }
    }

    /// Processes one block, with the timeline at `start`, whatever the arrangements say. Outputs start out
    /// full of rubbish.
    pub fn block(&mut self, input: &[Vec<f32>], outputs: usize, start: usize, frames: usize) -> Sound {
        let padded =
            |samples: &Vec<f32>| (start..start + frames).map(|at| *samples.get(at).unwrap_or(&0.0)).collect();
        let mut sounds: [Sound; 2] = [input.iter().map(padded).collect(), vec![vec![0.7; frames]; outputs]];
        let mut pointers =
            sounds.each_mut().map(|sound| sound.iter_mut().map(Vec::as_mut_ptr).collect::<Vec<_>>());
        // As in Ardour, outputs that are beyond the arrangement share one buffer.
        let connected = (self.arrangements()[1].count_ones() as usize).min(outputs);
        if let Some(&scratch) = pointers[1].get(connected) {
            pointers[1][connected..].fill(scratch);
            sounds[1].truncate(connected + 1);
        }
        let [mut input_bus, mut output_bus] = pointers.each_mut().map(|channels| AudioBusBuffers {
            numChannels: channels.len() as i32,
            silenceFlags: 0,
            __field0: AudioBusBuffers__type0 { channelBuffers32: channels.as_mut_ptr() },
        });
        let queues = std::mem::take(&mut self.changes).into_iter();
        let changes =
            ComWrapper::new(Changes(queues.map(|(id, points)| ComWrapper::new(Queue(id, points))).collect()));
        unsafe {
            let mut context = ProcessContext {
                state: ProcessContext_::StatesAndFlags_::kPlaying as _,
                projectTimeSamples: start as i64,
                ..std::mem::zeroed()
            };
            let mut data = ProcessData {
                processMode: self.mode(),
                numSamples: frames as i32,
                numInputs: 1,
                numOutputs: 1,
                inputs: &mut input_bus,
                outputs: &mut output_bus,
                inputParameterChanges: lend(&changes),
                processContext: &mut context,
                ..std::mem::zeroed()
            };
            assert_eq!(self.processor.process(&mut data), kResultOk);
        }
        let [_, output] = sounds;
        output
    }

    /// Plays `input` and takes the reported latency off, as a DAW's export does.
    pub fn bounce(&mut self, input: &[Vec<f32>], outputs: usize) -> Sound {
        self.bounce_with(input, outputs, |_, _| 512)
    }

    /// The same. Before each block, `prepare` gets its first frame and gives its length.
    pub fn bounce_with(
        &mut self,
        input: &[Vec<f32>],
        outputs: usize,
        mut prepare: impl FnMut(&mut Self, usize) -> usize,
    ) -> Sound {
        let (latency_frames, mut output, mut start) = (self.latency_frames(), Sound::new(), 0);
        while start < input[0].len() + latency_frames {
            let frames = prepare(self, start);
            let block = self.block(input, outputs, start, frames);
            output.resize(block.len(), Vec::new());
            output.iter_mut().zip(block).for_each(|(all, new)| all.extend(new));
            start += frames;
        }
        output.iter().map(|samples| samples[latency_frames..][..input[0].len()].to_vec()).collect()
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.deactivate();
        unsafe {
            self.view.take().map(|view| view.removed());
            self.component.terminate();
        }
        assert!(self.application.timers.borrow().is_empty(), "the plugin left a timer running");
    }
}
