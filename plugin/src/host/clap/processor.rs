//! CLAP's audio thread.

use clack_extensions::params::PluginAudioProcessorParams;
use clack_extensions::tail::{PluginTailImpl, TailLength};
use clack_plugin::events::event_types::{TransportEvent, TransportFlags};
use clack_plugin::prelude::*;

use super::params::{flush, send_edits, translate};
use super::{MainThread, Shared};
use crate::audio::{Block, Transport};
use crate::host::samples::Samples;

pub struct Processor<'a> {
    shared: &'a Shared,
    rate_hz: f64,
    tail_frames: u32,
}

impl<'a> PluginAudioProcessor<'a, Shared, MainThread<'a>> for Processor<'a> {
    fn activate(
        _: HostAudioProcessorHandle<'a>,
        main_thread: &MainThread<'a>,
        shared: &'a Shared,
        configuration: PluginAudioConfiguration,
    ) -> Result<Self, PluginError> {
        main_thread.activate(configuration.sample_rate)?;
        Ok(Self { shared, rate_hz: configuration.sample_rate, tail_frames: shared.instance.tail_frames() })
    }

    fn deactivate(self, main_thread: &MainThread<'a>) {
        main_thread.deactivate();
    }

    fn reset(&mut self) {
        self.shared.instance.reset();
    }

    #[expect(unsafe_code, reason = "clack's safe views assume that channels do not overlap")]
    fn process(
        &mut self,
        process: Process,
        audio: Audio,
        events: Events,
    ) -> Result<ProcessStatus, PluginError> {
        let (instance, frames) = (&self.shared.instance, audio.frames_count() as usize);
        let (inputs, outputs) = audio.to_raw_buffers();
        let [inputs, outputs] = [inputs.first(), outputs.first()].map(|port| {
            // SAFETY: CLAP promises this many channels and frames, for the length of this call.
            port.map_or(Samples::none(), |port| unsafe {
                Samples::new(port.data32, port.channel_count as usize, frames)
            })
        });
        let transport = process.transport.map(|transport| self.transport(transport)).unwrap_or_default();
        let timed = events.input.iter().filter_map(|event| {
            Some((event.header().time() as usize, translate(instance.parameters(), event)?))
        });
        instance.process(Block { inputs: &inputs, outputs: &outputs, frames, transport }, timed);
        send_edits(&instance.outbox, events.output);
        Ok(ProcessStatus::Tail)
    }
}

impl Processor<'_> {
    fn transport(&self, event: &TransportEvent) -> Transport {
        let position_s = if event.flags.contains(TransportFlags::HAS_SECONDS_TIMELINE) {
            Some(event.song_pos_seconds.to_float())
        } else {
            let has_beats =
                event.flags.contains(TransportFlags::HAS_BEATS_TIMELINE | TransportFlags::HAS_TEMPO);
            has_beats.then(|| 60.0 * event.song_pos_beats.to_float() / event.tempo)
        };
        Transport {
            position_frames: position_s.map(|position_s| (position_s * self.rate_hz).round() as i64),
            rolling: event.flags.contains(TransportFlags::IS_PLAYING),
        }
    }
}

impl PluginAudioProcessorParams for Processor<'_> {
    fn flush(&mut self, input: &InputEvents, output: &mut OutputEvents) {
        flush(&self.shared.instance, input, output);
    }
}

impl PluginTailImpl for Processor<'_> {
    fn get(&self) -> TailLength {
        TailLength::Finite(self.tail_frames)
    }
}
