//! The one object that is both VST3's processor and its controller: its life cycle, buses and state.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use nice_plug::prelude::PluginApi;
use parking_lot::Mutex;
use vst3::Steinberg::Linux::IRunLoop;
use vst3::Steinberg::Vst::BusDirections_::{kInput, kOutput};
use vst3::Steinberg::Vst::BusInfo_::BusFlags_::kDefaultActive;
use vst3::Steinberg::Vst::BusTypes_::kMain;
use vst3::Steinberg::Vst::MediaTypes_::kAudio;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef};

use super::automation::HeldValues;
use super::ffi::{answer, interface, read_to_end, read_utf16, utf16, verdict, write_all};
use super::handler::Handler;
use super::run_loop::Timer;
use crate::audio::Channels;
use crate::host::Instance;
use crate::host::window::Window;

/// For a host that proposes nothing, as Ardour does: the first release's 36 channels.
const DEFAULT_ARRANGEMENT: SpeakerArrangement = SpeakerArr::kAmbi5thOrderACN;

pub struct Component {
    /// Only the main thread touches this, through the views that share it.
    pub(super) window: Arc<Window>,
    pub(super) instance: Arc<Instance>,
    pub(super) handler: Arc<Handler>,
    pub(super) held: HeldValues,
    /// Of the input and the output: a bit for each channel.
    pub(super) arrangements: [AtomicU64; 2],
    /// Whether blocks are coming, and bringing the parameters' values with them.
    pub(super) is_processing: AtomicBool,
    factory_run_loop: Option<ComPtr<IRunLoop>>,
    timer: Mutex<Option<Timer>>,
    /// Ardour 7.3 holds a lock while it loads a preset, and takes it again if it is told of a new latency.
    is_in_ardour: AtomicBool,
}

impl Class for Component {
    type Interfaces = (IComponent, IAudioProcessor, IProcessContextRequirements, IEditController);
}

impl Component {
    #[expect(
        clippy::arc_with_non_send_sync,
        reason = "a host may release a view and its plugin on two threads"
    )]
    pub fn new(factory_run_loop: Option<ComPtr<IRunLoop>>) -> Self {
        let handler = Arc::new(Handler::new());
        let caller = Arc::clone(&handler);
        let instance = Arc::new(Instance::new(PluginApi::Vst3, move |outbox| caller.deliver(outbox)));
        Self {
            window: Arc::new(Window::new(&instance)),
            held: HeldValues::new(instance.parameters()),
            instance,
            handler,
            arrangements: [DEFAULT_ARRANGEMENT; 2].map(AtomicU64::new),
            is_processing: AtomicBool::default(),
            factory_run_loop,
            timer: Mutex::default(),
            is_in_ardour: AtomicBool::default(),
        }
    }

    /// Of the audio bus that a host means, if there is such a one.
    pub(super) fn arrangement(&self, direction: BusDirection, index: i32) -> Option<SpeakerArrangement> {
        let side = [kInput, kOutput].iter().position(|&side| side as BusDirection == direction)?;
        (index == 0).then(|| self.arrangements[side].load(Relaxed))
    }

    /// The blocks have stopped, so they will not bring the values that the controller has held back.
    pub(super) fn stop_processing(&self) {
        self.is_processing.store(false, Relaxed);
        self.held.apply(self.instance.parameters());
    }
}

fn is_audio(media: MediaType) -> bool {
    media == kAudio as MediaType
}

fn host_name(host: &ComPtr<IHostApplication>) -> Option<String> {
    let mut name = [0; 128];
    // SAFETY: the host writes at most 128 units, and no more are read.
    unsafe {
        host.getName(&mut name);
        read_utf16(name.as_ptr())
    }
}

impl IPluginBaseTrait for Component {
    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: VST3's pointer contract.
        let (application, run_loop) = unsafe { (interface(context), interface(context)) };
        let name = application.as_ref().and_then(host_name).unwrap_or_default();
        self.is_in_ardour.store(name.starts_with("Ardour"), Relaxed);
        let (handler, outbox) = (Arc::clone(&self.handler), Arc::clone(&self.instance.outbox));
        let run_loop = run_loop.or_else(|| self.factory_run_loop.clone());
        *self.timer.lock() =
            run_loop.and_then(|run_loop| Timer::start(run_loop, move || handler.deliver(&outbox)));
        kResultOk
    }

    unsafe fn terminate(&self) -> tresult {
        *self.timer.lock() = None;
        self.handler.connect(None);
        kResultOk
    }
}

impl IComponentTrait for Component {
    unsafe fn getControllerClassId(&self, _: *mut TUID) -> tresult {
        kNotImplemented
    }

    unsafe fn setIoMode(&self, _: IoMode) -> tresult {
        kNotImplemented
    }

    unsafe fn getBusCount(&self, media: MediaType, _: BusDirection) -> i32 {
        is_audio(media).into()
    }

    unsafe fn getBusInfo(
        &self,
        media: MediaType,
        direction: BusDirection,
        index: i32,
        info: *mut BusInfo,
    ) -> tresult {
        let bus = self.arrangement(direction, index).filter(|_| is_audio(media)).map(|arrangement| BusInfo {
            mediaType: media,
            direction,
            channelCount: arrangement.count_ones() as i32,
            name: utf16(if direction == kInput as BusDirection { "Input" } else { "Output" }),
            busType: kMain as _,
            flags: kDefaultActive as _,
        });
        // SAFETY: VST3's pointer contract.
        unsafe { answer(info, bus) }
    }

    unsafe fn getRoutingInfo(&self, _: *mut RoutingInfo, _: *mut RoutingInfo) -> tresult {
        kNotImplemented
    }

    unsafe fn activateBus(&self, media: MediaType, direction: BusDirection, index: i32, _: TBool) -> tresult {
        verdict(is_audio(media) && self.arrangement(direction, index).is_some())
    }

    unsafe fn setActive(&self, is_active: TBool) -> tresult {
        self.stop_processing();
        if is_active == 0 {
            return kResultOk;
        }
        let [inputs, outputs] =
            self.arrangements.each_ref().map(|bits| bits.load(Relaxed).count_ones() as usize);
        let is_started = self.instance.activate(Channels { inputs, outputs }).is_ok();
        // Ardour activates on its audio thread whenever the pins have changed.
        if self.handler.is_on_main_thread() {
            self.instance.settle();
        }
        verdict(is_started)
    }

    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: VST3's pointer contract.
        let Some(stream) = (unsafe { ComRef::from_raw(stream) }) else { return kInvalidArgument };
        if !self.instance.load(&read_to_end(stream)) {
            return kResultFalse;
        }
        self.held.clear();
        if !self.is_in_ardour.load(Relaxed) {
            self.instance.outbox.post();
        }
        kResultOk
    }

    unsafe fn getState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: VST3's pointer contract.
        let stream = unsafe { ComRef::from_raw(stream) };
        stream.map_or(kInvalidArgument, |stream| verdict(write_all(stream, &self.instance.save())))
    }
}
