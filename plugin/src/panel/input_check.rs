//! What is wrong with the input, as it plays: DC, and microphones that are not as the array has them.

use earframe_dsp::design::Design;
use earframe_dsp::measure::{OffsetMeter, WiringCheck, WiringFault, channel_list};
use earframe_io::array;

use super::job::Job;
use super::words::{capitalised, list};

/// DC is judged over the first of these times, and the microphones over the second.
const OFFSET_S: f64 = 1.0;
const WIRING_S: f64 = 3.0;

/// For one design.
#[derive(Default)]
pub struct InputCheck {
    /// For each input, and how many frames they have heard.
    offsets: Vec<OffsetMeter>,
    offset_frames: usize,
    /// The channels, counted from 0, whose strong DC reaches the output.
    offset_channels: Vec<usize>,
    wiring: Option<WiringCheck>,
    wiring_frames: usize,
    judging: Job<Vec<WiringFault>>,
    faults: Vec<WiringFault>,
}

impl InputCheck {
    /// `input` is what has come in since the last call, on every channel that the design plays.
    pub fn update(&mut self, design: &Design, input: &[Vec<f32>]) {
        if !design.setup().blocks_dc() {
            self.find_offsets(design, input);
        }
        self.check_wiring(design, input);
    }

    pub fn is_busy(&self) -> bool {
        !self.judging.is_idle()
    }

    /// Each as a sentence or two. Silent channels are left to the level meters, which see them sooner.
    pub fn problems(&self) -> impl Iterator<Item = String> {
        let cure = |fault: &WiringFault| match fault {
            WiringFault::Silent(_) => None,
            WiringFault::Dead { .. } | WiringFault::Identical(_) => {
                Some("Check the routing, or mute it under Input.".into())
            }
            WiringFault::Inverted(_) => Some("Turn it over before Earframe, or mute it under Input.".into()),
            WiringFault::Order { fitting, .. } => {
                Some(format!("The order {} fits; set it under Input.", channel_list(fitting)))
            }
            WiringFault::OtherArray { .. } | WiringFault::Unlike(_) => {
                Some("Check the array and the routing.".to_owned())
            }
            WiringFault::Clipping(_) => Some("Lower the gain before Earframe.".into()),
        };
        let offsets = (!self.offset_channels.is_empty()).then(|| {
            format!(
                "There is DC on channel {}. Turn on High-pass, under Wearer.",
                list(&self.offset_channels)
            )
        });
        let sentences = move |fault| Some(format!("{}. {}", capitalised(&format!("{fault}")), cure(fault)?));
        self.faults.iter().filter_map(sentences).chain(offsets)
    }

    fn find_offsets(&mut self, design: &Design, input: &[Vec<f32>]) {
        let rate_hz = design.setup().rate_hz;
        self.offsets.resize(input.len(), OffsetMeter::default());
        self.offsets.iter_mut().zip(input).for_each(|(meter, samples)| meter.add(samples));
        self.offset_frames += input[0].len();
        if self.offset_frames as f64 >= OFFSET_S * rate_hz {
            let is_strong = |&channel: &usize| self.offsets[channel].strong_db(rate_hz).is_some();
            self.offset_channels = design.played_channels().filter(is_strong).collect();
            self.offset_channels.sort_unstable();
            (self.offsets, self.offset_frames) = Default::default();
        }
    }

    /// The search for a better order can take a tenth of a second, so it has its own thread.
    fn check_wiring(&mut self, design: &Design, input: &[Vec<f32>]) {
        if let Some(Ok(faults)) = self.judging.poll() {
            self.faults = faults;
        }
        let listening = self.wiring.take().or_else(|| WiringCheck::new(design.setup(), design.plan()));
        let Some(mut wiring) = listening else { return };
        wiring.add(input, input[0].len());
        self.wiring_frames += input[0].len();
        if self.wiring_frames as f64 >= WIRING_S * design.setup().rate_hz && self.judging.is_idle() {
            self.wiring_frames = 0;
            self.judging.start(move || wiring.faults(array::preset_arrays()));
        } else {
            self.wiring = Some(wiring);
        }
    }
}
