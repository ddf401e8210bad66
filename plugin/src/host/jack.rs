//! The JACK application, through nice-plug's standalone wrapper.

use std::cell::Cell;
use std::sync::Arc;

use nice_plug::prelude::*;

use super::{Event, Instance, NAME, VERSION};
use crate::audio::{self, Block, Channels, MAX_CHANNELS};
use crate::panel;

/// Earframe with 64 ports in and out, and one for a MIDI tracker.
pub struct Jack(Instance);

impl Default for Jack {
    fn default() -> Self {
        // There is no automation and no project, so nobody needs to hear of an edit.
        Self(Instance::new(PluginApi::Standalone, |_| {}))
    }
}

impl Plugin for Jack {
    const NAME: &str = NAME;
    const VENDOR: &str = NAME;
    const URL: &str = "";
    const EMAIL: &str = "";
    const VERSION: &str = VERSION;

    const AUDIO_IO_LAYOUTS: &[AudioIOLayout] = &[AudioIOLayout {
        main_input_channels: NonZeroU32::new(MAX_CHANNELS as u32),
        main_output_channels: NonZeroU32::new(MAX_CHANNELS as u32),
        ..AudioIOLayout::const_default()
    }];
    const MIDI_INPUT: MidiConfig = MidiConfig::MidiCCs;

    type Editor = panel::Editor;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.0.session.params.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        Some(self.0.editor())
    }

    fn activate(
        &mut self,
        _: &AudioIOLayout,
        buffers: &BufferConfig,
        _: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.0.set_rate(buffers.sample_rate.into());
        let bus = Channels { inputs: MAX_CHANNELS, outputs: MAX_CHANNELS };
        self.0.activate(bus).map(|()| self.0.settle()).is_ok()
    }

    fn reset(&mut self) {
        self.0.reset();
    }

    fn process(
        &mut self,
        ports: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        jack: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let (frames, transport) = (ports.samples(), jack.transport());
        let transport =
            audio::Transport { position_frames: transport.pos_samples(), rolling: transport.playing };
        let mut ports = ports.as_slice().iter_mut().map(|port| Cell::from_mut(*port).as_slice_of_cells());
        let channels: [_; MAX_CHANNELS] = std::array::from_fn(|_| ports.next().unwrap_or_default());
        let events = std::iter::from_fn(|| jack.next_event()).filter_map(|event| match event {
            NoteEvent::MidiCC { timing, cc, value, .. } => {
                Some((timing as usize, Event::ControlChange(cc, (value * 127.0).round() as u8)))
            }
            _ => None,
        });
        let block = Block { inputs: &channels, outputs: &channels, frames, transport };
        self.0.process(block, events);
        ProcessStatus::Normal
    }
}
