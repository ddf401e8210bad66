//! CLAP's ports: one of audio on each side, as wide as the host likes, and one for a MIDI tracker.
//!
//! A port's type is the host's label for it. What its channels mean is up to the Input and Output parameters.

use clack_extensions::ambisonic::{
    AmbisonicConfig, AmbisonicLayout, AmbisonicNormalization, AmbisonicOrdering, PluginAmbisonicImpl,
};
use clack_extensions::audio_ports::{
    AudioPortFlags, AudioPortInfo, AudioPortInfoWriter, AudioPortType, PluginAudioPortsImpl,
};
use clack_extensions::audio_ports_config::{
    AudioPortConfigWriter, AudioPortsConfiguration, MainPortInfo, PluginAudioPortsConfigImpl,
    PluginAudioPortsConfigInfoImpl,
};
use clack_extensions::configurable_audio_ports::{
    AudioPortRequest, AudioPortRequestDetails, PluginConfigurableAudioPortsImpl,
};
use clack_extensions::note_ports::{
    NoteDialect, NoteDialects, NotePortInfo, NotePortInfoWriter, PluginNotePortsImpl,
};
use clack_extensions::surround::{
    PluginSurroundImpl, SurroundChannel, SurroundChannels, SurroundConfig, SurroundMapWriter,
};
use clack_plugin::prelude::{ClapId, PluginError};

use super::MainThread;
use crate::audio::{Channels, MAX_CHANNELS};

const WIDEST: u32 = MAX_CHANNELS as u32;
const AMBIX: AmbisonicConfig = AmbisonicConfig::new(AmbisonicOrdering::ACN, AmbisonicNormalization::SN3D);
const FUMA: AmbisonicConfig = AmbisonicConfig::new(AmbisonicOrdering::FuMa, AmbisonicNormalization::MaxN);

/// For hosts that choose from a list: the presets' numbers of microphones, and the outputs of binaural
/// sound and of the first three orders. Hosts may store a configuration's ID, so that is made of its widths.
const LISTED_INPUTS: [u32; 12] = [2, 4, 5, 6, 7, 8, 9, 16, 19, 32, 36, 64];
const LISTED_OUTPUTS: [u32; 4] = [2, 4, 9, 16];

#[derive(Clone, PartialEq)]
enum Port {
    /// Also mono and stereo.
    Discrete(u32),
    Ambisonic(u32, AmbisonicConfig),
    Surround(Vec<SurroundChannel>),
}

#[derive(Clone, PartialEq)]
pub struct Layout {
    input: Port,
    output: Port,
}

impl Port {
    fn requested(details: AudioPortRequestDetails, is_input: bool) -> Option<Self> {
        let channels = Some(details.channel_count()).filter(|count| (1..=WIDEST).contains(count))?;
        if details.raw_details().is_null() {
            Some(Self::Discrete(channels))
        } else if let Some(AmbisonicLayout { config, .. }) = details.downcast() {
            let is_known = *config == AMBIX || (is_input && *config == FUMA);
            (is_known && channels.isqrt().pow(2) == channels).then_some(Self::Ambisonic(channels, *config))
        } else if let Some(map) = details.downcast::<SurroundConfig>() {
            map.into_iter().collect::<Option<_>>().map(Self::Surround)
        } else {
            Some(Self::Discrete(channels))
        }
    }

    fn summary(&self) -> MainPortInfo<'static> {
        let (channel_count, port_type) = match self {
            &Self::Discrete(channels) => (channels, AudioPortType::from_channel_count(channels)),
            &Self::Ambisonic(channels, _) => (channels, Some(AudioPortType::AMBISONIC)),
            Self::Surround(map) => (map.len() as u32, Some(AudioPortType::SURROUND)),
        };
        MainPortInfo { channel_count, port_type }
    }
}

impl Default for Layout {
    fn default() -> Self {
        Self { input: Port::Discrete(WIDEST), output: Port::Discrete(WIDEST) }
    }
}

impl Layout {
    pub fn channels(&self) -> Channels {
        let [inputs, outputs] = [&self.input, &self.output].map(|port| port.summary().channel_count as usize);
        Channels { inputs, outputs }
    }

    /// The default, and then every pair of the listed widths.
    fn listed() -> impl Iterator<Item = Self> {
        let pairs = LISTED_INPUTS.into_iter().flat_map(|inputs| {
            LISTED_OUTPUTS.map(|outputs| Self {
                input: Port::Discrete(inputs),
                output: if outputs == 2 { Port::Discrete(2) } else { Port::Ambisonic(outputs, AMBIX) },
            })
        });
        std::iter::once(Self::default()).chain(pairs)
    }

    fn with_id(id: ClapId) -> Option<Self> {
        Self::listed().find(|layout| layout.id() == id)
    }

    /// 0 for the default, as in the first release. Otherwise 702 for seven in and two out.
    fn id(&self) -> ClapId {
        let Channels { inputs, outputs } = self.channels();
        ClapId::new(if *self == Self::default() { 0 } else { (100 * inputs + outputs) as u32 })
    }

    fn port(&self, is_input: bool, index: u32) -> Option<&Port> {
        (index == 0).then_some(if is_input { &self.input } else { &self.output })
    }

    fn describe(&self, is_input: bool, index: u32, writer: &mut AudioPortInfoWriter) {
        let Some(MainPortInfo { channel_count, port_type }) = self.port(is_input, index).map(Port::summary)
        else {
            return;
        };
        // The IDs are the first release's.
        let (id, name) = if is_input { (0, "Input") } else { (1, "Output") };
        writer.set(&AudioPortInfo {
            id: ClapId::new(id),
            name: name.as_bytes(),
            channel_count,
            flags: AudioPortFlags::IS_MAIN,
            port_type,
            in_place_pair: None,
        });
    }

    /// This layout with all of the requests met, if they can be.
    fn with(mut self, requests: &[AudioPortRequest]) -> Option<Self> {
        for request in requests {
            let port = Port::requested(request.details(), request.is_input())
                .filter(|_| request.port_index() == 0)?;
            *if request.is_input() { &mut self.input } else { &mut self.output } = port;
        }
        Some(self)
    }
}

impl MainThread<'_> {
    /// Says whether there is a layout, and it may be taken now.
    fn take_layout(&self, layout: Option<Layout>) -> bool {
        layout.filter(|_| !self.is_active.get()).map(|layout| self.layout.replace(layout)).is_some()
    }
}

impl PluginAudioPortsImpl for MainThread<'_> {
    fn count(&self, _: bool) -> u32 {
        1
    }

    fn get(&self, index: u32, is_input: bool, writer: &mut AudioPortInfoWriter) {
        self.layout.borrow().describe(is_input, index, writer);
    }
}

impl PluginAudioPortsConfigImpl for MainThread<'_> {
    fn count(&self) -> u32 {
        Layout::listed().count() as u32
    }

    fn get(&self, index: u32, writer: &mut AudioPortConfigWriter) {
        let Some(layout) = Layout::listed().nth(index as usize) else { return };
        let Channels { inputs, outputs } = layout.channels();
        writer.write(&AudioPortsConfiguration {
            id: layout.id(),
            name: format!("{inputs} in, {outputs} out").as_bytes(),
            input_port_count: 1,
            output_port_count: 1,
            main_input: Some(layout.input.summary()),
            main_output: Some(layout.output.summary()),
        });
    }

    fn select(&self, id: ClapId) -> Result<(), PluginError> {
        let is_taken = self.take_layout(Layout::with_id(id));
        is_taken
            .then_some(())
            .ok_or(PluginError::Message("the configuration is unknown, or the plugin is active"))
    }
}

impl PluginAudioPortsConfigInfoImpl for MainThread<'_> {
    fn current_config(&self) -> Option<ClapId> {
        Layout::listed().find(|layout| *layout == *self.layout.borrow()).map(|layout| layout.id())
    }

    fn get(&self, id: ClapId, index: u32, is_input: bool, writer: &mut AudioPortInfoWriter) {
        if let Some(layout) = Layout::with_id(id) {
            layout.describe(is_input, index, writer);
        }
    }
}

impl PluginConfigurableAudioPortsImpl for MainThread<'_> {
    fn can_apply_configuration(&self, requests: &[AudioPortRequest]) -> bool {
        Layout::default().with(requests).is_some()
    }

    fn apply_configuration(&self, requests: &[AudioPortRequest]) -> bool {
        let layout = self.layout.borrow().clone();
        self.take_layout(layout.with(requests))
    }
}

impl PluginAmbisonicImpl for MainThread<'_> {
    fn is_config_supported(&self, config: AmbisonicConfig) -> bool {
        [AMBIX, FUMA].contains(&config)
    }

    fn get_config(&self, is_input: bool, index: u32) -> Option<AmbisonicConfig> {
        match self.layout.borrow().port(is_input, index) {
            Some(&Port::Ambisonic(_, config)) => Some(config),
            _ => None,
        }
    }
}

impl PluginSurroundImpl for MainThread<'_> {
    fn is_channel_mask_supported(&self, mask: SurroundChannels) -> bool {
        !mask.is_empty()
    }

    fn get_channel_map(&self, is_input: bool, index: u32, writer: &mut SurroundMapWriter) {
        if let Some(Port::Surround(map)) = self.layout.borrow().port(is_input, index) {
            writer.set(map.iter().copied());
        }
    }
}

impl PluginNotePortsImpl for MainThread<'_> {
    fn count(&self, is_input: bool) -> u32 {
        is_input.into()
    }

    fn get(&self, index: u32, is_input: bool, writer: &mut NotePortInfoWriter) {
        if is_input && index == 0 {
            writer.set(&NotePortInfo {
                id: ClapId::new(0),
                name: b"Tracker",
                supported_dialects: NoteDialects::MIDI,
                preferred_dialect: Some(NoteDialect::Midi),
            });
        }
    }
}
