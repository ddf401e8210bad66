//! VST3's audio side.

use std::sync::atomic::Ordering::Relaxed;

use vst3::ComRef;
use vst3::Steinberg::Vst::IProcessContextRequirements_::Flags_::kNeedTransportState;
use vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags_::kPlaying;
use vst3::Steinberg::Vst::ProcessModes_::kOffline;
use vst3::Steinberg::Vst::SymbolicSampleSizes_::kSample32;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::{TBool, kInvalidArgument, kResultFalse, kResultOk, tresult};

use super::automation::Points;
use super::component::Component;
use super::ffi::{answer, verdict};
use crate::audio::{Block, Transport};
use crate::host::samples::Samples;
use crate::host::{Event, Pace};

/// The flag is signed on Windows only.
const PLAYING: u32 = kPlaying as _;

/// The channels of a block's first bus.
///
/// # Safety
///
/// The three arguments must be from the `ProcessData` of a call that lasts for `'a`, with 32-bit samples.
unsafe fn first_bus<'a>(buses: *const AudioBusBuffers, count: i32, frames: usize) -> Samples<'a> {
    if buses.is_null() || count < 1 || frames == 0 {
        return Samples::none();
    }
    // SAFETY: there is a first bus, and the caller guarantees its 32-bit channels for `'a`.
    unsafe { Samples::new((*buses).__field0.channelBuffers32, (*buses).numChannels.max(0) as usize, frames) }
}

/// How many of the channels that a host passes are in use. Ardour passes a buffer for each of its pins, and
/// sets the arrangement's bits for those that are connected.
fn connected(arrangement: SpeakerArrangement, passed: usize) -> usize {
    let last_pin = if arrangement == SpeakerArr::kMono { 1 } else { u64::BITS - arrangement.leading_zeros() };
    passed.min(last_pin as usize)
}

fn pace(mode: i32) -> Pace {
    if mode == kOffline as i32 { Pace::Offline } else { Pace::RealTime }
}

fn is_32_bit(sample_size: i32) -> bool {
    sample_size == kSample32 as i32
}

impl IAudioProcessorTrait for Component {
    /// Takes any speaker, discrete or Ambisonic arrangement. The parameters say what its channels mean.
    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_buses: i32,
        outputs: *mut SpeakerArrangement,
        output_buses: i32,
    ) -> tresult {
        if (input_buses, output_buses) != (1, 1) {
            return kResultFalse;
        }
        // SAFETY: VST3's pointer contract.
        let (Some(&input @ 1..), Some(&output @ 1..)) = (unsafe { (inputs.as_ref(), outputs.as_ref()) })
        else {
            return kResultFalse;
        };
        self.arrangements[0].store(input, Relaxed);
        self.arrangements[1].store(output, Relaxed);
        kResultOk
    }

    unsafe fn getBusArrangement(
        &self,
        direction: BusDirection,
        index: i32,
        place: *mut SpeakerArrangement,
    ) -> tresult {
        // SAFETY: VST3's pointer contract.
        unsafe { answer(place, self.arrangement(direction, index)) }
    }

    unsafe fn canProcessSampleSize(&self, sample_size: i32) -> tresult {
        verdict(is_32_bit(sample_size))
    }

    unsafe fn getLatencySamples(&self) -> u32 {
        self.instance.outbox.read_latency_frames()
    }

    unsafe fn getTailSamples(&self) -> u32 {
        self.instance.tail_frames()
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: VST3's pointer contract.
        let setup = unsafe { setup.as_ref() }.filter(|setup| is_32_bit(setup.symbolicSampleSize));
        let Some(setup) = setup else { return kResultFalse };
        self.instance.set_rate(setup.sampleRate);
        self.instance.set_pace(pace(setup.processMode));
        kResultOk
    }

    unsafe fn setProcessing(&self, is_on: TBool) -> tresult {
        if is_on == 0 {
            self.stop_processing()
        } else {
            self.instance.reset()
        }
        kResultOk
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // SAFETY: VST3's pointer contract.
        let Some(data) = (unsafe { data.as_ref() }) else { return kInvalidArgument };
        let frames = data.numSamples.max(0) as usize;
        if frames > 0 && !is_32_bit(data.symbolicSampleSize) {
            return kInvalidArgument;
        }
        // SAFETY: VST3's pointer contract covers all that `data` points to.
        let (inputs, outputs, context, changes) = unsafe {
            if let Some(bus) = data.outputs.as_mut().filter(|_| data.numOutputs > 0) {
                bus.silenceFlags = 0;
            }
            (
                first_bus(data.inputs, data.numInputs, frames),
                first_bus(data.outputs, data.numOutputs, frames),
                data.processContext.as_ref(),
                ComRef::from_raw(data.inputParameterChanges),
            )
        };
        let transport = context.map_or(Transport::default(), |context| Transport {
            position_frames: Some(context.projectTimeSamples),
            rolling: context.state & PLAYING != 0,
        });
        let inputs = &inputs[..connected(self.arrangements[0].load(Relaxed), inputs.len())];
        let (outputs, spare) = outputs.split_at(connected(self.arrangements[1].load(Relaxed), outputs.len()));
        let block = Block { inputs, outputs, frames, transport };

        let parameters = self.instance.parameters();
        let events = Points::new(changes).filter_map(|point| {
            let index = parameters.index_of(point.id)?;
            self.held.set(index, None);
            Some((point.frame, Event::Set(&parameters.all()[index], point.value)))
        });
        // Ardour says that it is exporting only here.
        self.instance.set_pace(pace(data.processMode));
        self.is_processing.fetch_or(frames > 0, Relaxed);
        self.instance.process(block, events);
        Block { outputs: spare, ..block }.silence(0..frames);
        kResultOk
    }
}

impl IProcessContextRequirementsTrait for Component {
    unsafe fn getProcessContextRequirements(&self) -> u32 {
        kNeedTransportState as _
    }
}
