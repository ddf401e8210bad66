//! The warnings about what a recording's channels hold: DC, and microphones that are not as the array has them.

use earframe_dsp::design::{Plan, Setup};
use earframe_dsp::measure::{OffsetMeter, WiringCheck, WiringFault, channel_list};

use crate::array;

/// Measures a recording block by block, for DC and for faults in its microphones' wiring.
pub struct Faults {
    rate_hz: f64,
    /// For each channel, counted from 0, whose DC would be heard.
    offsets: Vec<(usize, OffsetMeter)>,
    wiring: Option<WiringCheck>,
}

impl Faults {
    /// For the `played` channels, counted from 0. With no plan, nothing is known of the microphones.
    pub fn new(setup: &Setup, plan: Option<&Plan>, played: impl Iterator<Item = usize>) -> Self {
        let offsets = played.filter(|_| !setup.blocks_dc()).map(|channel| (channel, OffsetMeter::default()));
        Self {
            rate_hz: setup.rate_hz,
            offsets: offsets.collect(),
            wiring: plan.and_then(|plan| WiringCheck::new(setup, plan)),
        }
    }

    /// Takes in the first `frames` of `block`.
    pub fn add(&mut self, block: &[Vec<f32>], frames: usize) {
        for (channel, meter) in &mut self.offsets {
            block.get(*channel).iter().for_each(|samples| meter.add(&samples[..frames]));
        }
        self.wiring.iter_mut().for_each(|wiring| wiring.add(block, frames));
    }

    /// Each is a clause about the recording, with what to do about it.
    pub fn warnings(&self) -> Vec<String> {
        let faults = self.wiring.iter().flat_map(|wiring| wiring.faults(array::preset_arrays()));
        faults.map(|fault| with_advice(&fault)).chain(self.offset_warning()).collect()
    }

    fn offset_warning(&self) -> Option<String> {
        let strong =
            |(channel, meter): &(usize, OffsetMeter)| Some((channel + 1, meter.strong_db(self.rate_hz)?));
        let (numbers, levels_db): (Vec<_>, Vec<_>) = self.offsets.iter().filter_map(strong).unzip();
        let most_db = levels_db.into_iter().reduce(f64::max)?;
        let numbers = channel_list(&numbers);
        Some(format!("there is DC on channel {numbers}, up to {most_db:.0} dBFS; --highpass 10 takes it out"))
    }
}

/// A fault, and what to do about it on the command line.
pub(super) fn with_advice(fault: &WiringFault) -> String {
    let cure = match fault {
        WiringFault::Silent(_) | WiringFault::Dead { .. } => {
            "check --channels, or leave a dead microphone out with --mute".into()
        }
        WiringFault::Identical(_) => "check the routing and --channels, or leave one out with --mute".into(),
        WiringFault::Inverted(_) => {
            "turn it over, let `earframe calibrate` learn it, or leave it out with --mute".into()
        }
        WiringFault::Order { fitting, .. } => format!("--channels {} fits", channel_list(fitting)),
        WiringFault::OtherArray { fitting, .. } => format!("try --array {fitting}"),
        WiringFault::Unlike(_) => "check --array and --channels".into(),
        WiringFault::Clipping(_) => "record with less gain, since clipped peaks have no direction".into(),
    };
    format!("{fault}; {cure}")
}
