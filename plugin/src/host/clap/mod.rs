//! CLAP, through clack: identity, life cycle, latency and state.

mod gui;
mod params;
mod ports;
mod processor;

use std::cell::{Cell, RefCell};
use std::io::{Read, Write};

use clack_extensions::ambisonic::PluginAmbisonic;
use clack_extensions::audio_ports::PluginAudioPorts;
use clack_extensions::audio_ports_config::{PluginAudioPortsConfig, PluginAudioPortsConfigInfo};
use clack_extensions::configurable_audio_ports::PluginConfigurableAudioPorts;
use clack_extensions::gui::PluginGui;
use clack_extensions::latency::{HostLatency, PluginLatency, PluginLatencyImpl};
use clack_extensions::note_ports::PluginNotePorts;
use clack_extensions::params::{HostParams, ParamRescanFlags, PluginParams};
use clack_extensions::render::{PluginRender, PluginRenderImpl, RenderMode};
use clack_extensions::state::{HostState, PluginState, PluginStateImpl};
use clack_extensions::surround::PluginSurround;
use clack_extensions::tail::PluginTail;
use clack_plugin::plugin::features::{AMBISONIC, AUDIO_EFFECT, SURROUND};
use clack_plugin::prelude::*;
use clack_plugin::stream::{InputStream, OutputStream};
use nice_plug::prelude::PluginApi;

use self::ports::Layout;
use self::processor::Processor;
use super::window::Window;
use super::{Instance, NAME, Pace, VERSION, resident};

clack_export_entry!(SinglePluginEntry<Earframe>);

struct Earframe;

/// What all of the host's threads may use.
struct Shared {
    instance: Instance,
    host: HostSharedHandle<'static>,
}

struct MainThread<'a> {
    window: Window,
    shared: &'a Shared,
    host: HostMainThreadHandle<'a>,
    layout: RefCell<Layout>,
    is_active: Cell<bool>,
    /// As it was at the last activation. CLAP lets it change at no other time.
    latency_frames: Cell<u32>,
}

impl Plugin for Earframe {
    type AudioProcessor<'a> = Processor<'a>;
    type Shared<'a> = Shared;
    type MainThread<'a> = MainThread<'a>;

    fn declare_extensions(extensions: &mut PluginExtensions<Self>, _: Option<&Shared>) {
        extensions
            .register::<PluginAmbisonic>()
            .register::<PluginAudioPorts>()
            .register::<PluginAudioPortsConfig>()
            .register::<PluginAudioPortsConfigInfo>()
            .register::<PluginConfigurableAudioPorts>()
            .register::<PluginGui>()
            .register::<PluginLatency>()
            .register::<PluginNotePorts>()
            .register::<PluginParams>()
            .register::<PluginRender>()
            .register::<PluginState>()
            .register::<PluginSurround>()
            .register::<PluginTail>();
    }
}

impl DefaultPluginFactory for Earframe {
    fn get_descriptor() -> PluginDescriptor {
        PluginDescriptor::new("earframe.earframe", NAME)
            .with_vendor(NAME)
            .with_version(VERSION)
            .with_description("Ambisonics and head-tracked binaural sound from any microphone array")
            .with_features([AUDIO_EFFECT, AMBISONIC, SURROUND])
    }

    #[expect(unsafe_code, reason = "threads cannot borrow the host")]
    fn new_shared(host: HostSharedHandle<'_>) -> Result<Shared, PluginError> {
        resident::stay_loaded();
        // SAFETY: the host outlives the instance. Only the worker and the window get copies of this, and
        // the instance ends both as it is destroyed.
        let host: HostSharedHandle<'static> = unsafe { host.with_arbitrary_lifetime() };
        let instance = Instance::new(PluginApi::Clap, move |_| host.request_callback());
        Ok(Shared { instance, host })
    }

    fn new_main_thread<'a>(
        host: HostMainThreadHandle<'a>,
        shared: &'a Shared,
    ) -> Result<MainThread<'a>, PluginError> {
        Ok(MainThread {
            window: Window::new(&shared.instance),
            shared,
            host,
            layout: RefCell::default(),
            is_active: Cell::default(),
            latency_frames: Cell::default(),
        })
    }
}

impl PluginShared<'_> for Shared {}

impl<'a> PluginMainThread<'a, Shared> for MainThread<'a> {
    fn on_main_thread(&self) {
        self.window.serve();
        let outbox = &self.instance().outbox;
        if let Some(params) = self.host.get_extension::<HostParams>().filter(|_| !outbox.edits.is_empty()) {
            params.request_flush(&self.host);
        }
        if outbox.take_project_change()
            && let Some(state) = self.host.get_extension::<HostState>()
        {
            state.mark_dirty(&self.host);
        }
        if outbox.take_latency_change() {
            self.host.request_restart();
        }
    }
}

impl MainThread<'_> {
    fn instance(&self) -> &Instance {
        &self.shared.instance
    }

    fn activate(&self, rate_hz: f64) -> Result<(), PluginError> {
        let instance = self.instance();
        instance.set_rate(rate_hz);
        instance.activate(self.layout.borrow().channels())?;
        instance.settle();
        self.is_active.set(true);
        let frames = instance.outbox.read_latency_frames();
        if self.latency_frames.replace(frames) != frames
            && let Some(latency) = self.host.get_extension::<HostLatency>()
        {
            latency.changed(&self.host);
        }
        Ok(())
    }

    fn deactivate(&self) {
        self.is_active.set(false);
        self.instance().outbox.forget_latency_was_read();
    }
}

impl PluginLatencyImpl for MainThread<'_> {
    fn get(&self) -> u32 {
        self.latency_frames.get()
    }
}

impl PluginRenderImpl for MainThread<'_> {
    fn has_hard_realtime_requirement(&self) -> bool {
        false
    }

    fn set(&self, mode: RenderMode) -> Result<(), PluginError> {
        self.instance().set_pace(if mode == RenderMode::Offline { Pace::Offline } else { Pace::RealTime });
        Ok(())
    }
}

/// A state is its length in eight bytes, and then JSON.
impl PluginStateImpl for MainThread<'_> {
    fn save(&self, stream: &mut OutputStream) -> Result<(), PluginError> {
        let json = self.instance().save();
        stream.write_all(&(json.len() as u64).to_le_bytes())?;
        Ok(stream.write_all(&json)?)
    }

    fn load(&self, stream: &mut InputStream) -> Result<(), PluginError> {
        let (mut length, mut json) = ([0; 8], Vec::new());
        stream.read_exact(&mut length)?;
        stream.take(u64::from_le_bytes(length)).read_to_end(&mut json)?;
        if !self.instance().load(&json) {
            return Err(PluginError::Message("the state is damaged, or from a newer Earframe"));
        }
        if let Some(params) = self.host.get_extension::<HostParams>() {
            params.rescan(&self.host, ParamRescanFlags::VALUES);
        }
        self.on_main_thread();
        Ok(())
    }
}
