//! From a setup to its plan: the method, the orders and the routing.

use super::setup::{RATE_RANGE_HZ, Setup};
use super::unused::{self, Rule};
use crate::Refusal;
use crate::acoustics::Array;
use crate::math::harmonics;
use crate::settings::{Enhance, Input, Method, Output, Setting, Settings};

/// The highest order that Earframe encodes, and the highest that it decodes.
const MAX_OUTPUT_ORDER: usize = 7;
const MAX_INPUT_ORDER: usize = 10;
const MAX_FUMA_ORDER: usize = 3;

/// The settings' choices, resolved.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The method, if the input is encoded at all.
    pub method: Option<Method>,
    /// The order of the output, or else of the Ambisonics that is decoded; `None` with `bsm`.
    pub order: Option<usize>,
    /// The order at which Ambisonics or bilateral input is read.
    pub input_order: Option<usize>,
    /// The input channel, counted from 0, of each microphone or Ambisonics channel.
    pub routing: Vec<usize>,
    /// How many channels come out.
    pub outputs: usize,
    /// The whole delay of a real-time renderer.
    pub latency_frames: usize,
    /// Whether a stage works on STFT frames, and so loads the last block of a tick.
    pub(crate) has_frames: bool,
    unused: Vec<Rule>,
}

impl Plan {
    /// The plan of the linear filters, with no stage's checks or latency.
    pub(crate) fn linear(setup: &Setup) -> Result<Self, Refusal> {
        let Setup { settings, rate_hz, .. } = setup;
        Setting::check_all(settings)?;
        if !RATE_RANGE_HZ.contains(rate_hz) {
            return Err(Refusal::SampleRate { found_hz: *rate_hz, expected_hz: RATE_RANGE_HZ });
        }
        let method = method(settings)?;
        let (inputs, input_order) = inputs(setup, method)?;
        let order = order(settings, method, inputs, input_order)?;
        let channels = order.map_or(0, harmonics::channels);
        let outputs = match settings.to {
            Output::Binaural => 2,
            Output::Ambix | Output::N3d => channels,
            Output::Bilateral => 2 * channels,
        };
        Ok(Self {
            method,
            order,
            input_order,
            routing: routing(setup, inputs)?,
            outputs,
            latency_frames: setup.block_frames() + setup.lookahead_frames(),
            has_frames: false,
            unused: unused::rules(setup, method),
        })
    }

    /// With stages that hold the sound back by this much more.
    pub(crate) fn with_stages(mut self, latency_frames: usize) -> Self {
        self.latency_frames += latency_frames;
        self.has_frames = latency_frames > 0;
        self.unused.extend(self.has_frames.then_some(unused::STAGES_SET_LATENCY));
        self
    }

    /// Why a setting has no effect, by the name of its flag without dashes: `"alpha"`, `"gain-cap"`.
    pub fn why_unused(&self, setting: &str) -> Option<&'static str> {
        Setting::named(setting)?.why_unused(self)
    }
}

impl Setting {
    /// Why it has no effect under `plan`.
    pub fn why_unused(self, plan: &Plan) -> Option<&'static str> {
        plan.unused.iter().find(|(settings, _)| settings.contains(&self)).map(|(_, reason)| *reason)
    }

    /// Whether it has an effect under `plan`.
    pub fn is_used(self, plan: &Plan) -> bool {
        self.why_unused(plan).is_none()
    }
}

fn method(&Settings { from, to, method, enhance, .. }: &Settings) -> Result<Option<Method>, Refusal> {
    use {Input as I, Method as M, Output as O};
    match (from, to, method) {
        (I::Bilateral, O::Binaural, None | Some(M::Bilateral)) => Ok(None),
        (I::Bilateral, O::Binaural, Some(other)) => {
            let explanation = format!("method {other} cannot decode bilateral input; leave the method out");
            Err(Setting::Method.conflict(other, "bilateral", explanation))
        }
        (I::Bilateral, ..) => {
            let explanation =
                format!("bilateral input only decodes to binaural, not to {to}; choose binaural output");
            Err(Setting::To.conflict(to, "binaural", explanation))
        }
        (_, O::Bilateral, None | Some(M::Bilateral | M::Asm)) | (_, O::Binaural, Some(M::Bilateral)) => {
            Ok(Some(M::Bilateral))
        }
        (_, O::Bilateral, Some(other)) | (_, O::Ambix, Some(other @ (M::Bsm | M::Bilateral))) => {
            let able = if to == O::Ambix { "asm or joint" } else { "bilateral" };
            let explanation =
                format!("method {other} does not make {to} output; use {able}, or binaural output");
            Err(Setting::Method.conflict(other, able, explanation))
        }
        (I::Mics, O::Binaural, None) if enhance != Enhance::Neural => Ok(Some(M::Bsm)),
        (I::Mics, _, method) => Ok(method.or(Some(M::Asm))),
        (_, _, Some(M::Bsm)) => {
            let explanation = format!("method bsm needs microphones, not {from}; leave the method out");
            Err(Setting::From.conflict(from, "mics", explanation))
        }
        _ => Ok(None),
    }
}

/// How many signals come in, and their order if they have one.
fn inputs(setup: &Setup, method: Option<Method>) -> Result<(usize, Option<usize>), Refusal> {
    let Settings { from, order, ref channels, .. } = setup.settings;
    let (sides, highest) = match (from, &setup.array) {
        (Input::Mics, Some(array)) => return microphones(&setup.settings, array).map(|count| (count, None)),
        (Input::Mics, None) => return Err(Refusal::NoArray),
        (Input::Fuma, _) => (1, MAX_FUMA_ORDER),
        (Input::Ambix | Input::N3d, _) => (1, MAX_INPUT_ORDER),
        (Input::Bilateral, _) => (2, MAX_INPUT_ORDER),
    };
    let count_of = |order: usize| sides * harmonics::channels(order);
    let given = if channels.is_empty() { setup.input_channels } else { Some(channels.len()) };
    let count = given.unwrap_or(count_of(order.unwrap_or(1).clamp(1, highest)));
    match (1..=highest).find(|&order| count_of(order) == count) {
        // Lower orders come first, so a plain decoder can leave the rest unread.
        Some(found) if sides == 1 && method.is_none() && order.is_some_and(|o| (1..found).contains(&o)) => {
            Ok((count, order))
        }
        Some(found) => Ok((count, Some(found))),
        None => {
            let expected = (1..=highest).map(count_of).collect();
            Err(Refusal::AmbisonicChannels { format: from.name(), found: count, expected })
        }
    }
}

fn microphones(Settings { mute, trim_db, .. }: &Settings, array: &Array) -> Result<usize, Refusal> {
    let count = array.microphone_count();
    if let Some(&found) = mute.iter().find(|&&number| number == 0 || number > count) {
        Err(Refusal::NoSuchMicrophone { found, array: array.name().into(), microphones: count })
    } else if (1..=count).all(|number| mute.contains(&number)) {
        Err(Refusal::AllMuted)
    } else if trim_db.iter().skip(count).any(|&trim_db| trim_db != 0.0) {
        Err(Refusal::TrimCount { found: trim_db.len(), expected: count, array: array.name().into() })
    } else {
        Ok(count)
    }
}

fn order(
    &Settings { order, to, enhance, .. }: &Settings,
    method: Option<Method>,
    inputs: usize,
    input_order: Option<usize>,
) -> Result<Option<usize>, Refusal> {
    let upmixes = to == Output::Ambix && enhance == Enhance::Adaptive;
    let highest = if method.is_some() || upmixes { MAX_OUTPUT_ORDER } else { MAX_INPUT_ORDER };
    if let Some(found) = order.filter(|order| !(1..=highest).contains(order)) {
        return Err(Refusal::Order { found, expected: 1..=highest });
    }
    match (method, input_order, order) {
        (Some(Method::Bsm), ..) => Ok(None),
        (Some(_), ..) if enhance == Enhance::Neural => Ok(order.or(Some(1))),
        (Some(_), ..) => Ok(order.or(Some((inputs.isqrt() - 1).clamp(1, highest)))),
        (None, Some(held), Some(asked)) if asked != held && !upmixes => {
            let upmix = if to == Output::Ambix { ", or raise it with the adaptive enhancement" } else { "" };
            let explanation = format!(
                "the input's {inputs} channels are order {held}, not {asked}; leave the order out{upmix}"
            );
            Err(Setting::Order.conflict(asked, &held.to_string(), explanation))
        }
        (None, ..) => Ok(order.or(input_order)),
    }
}

fn routing(setup: &Setup, signals: usize) -> Result<Vec<usize>, Refusal> {
    let array = setup.array.as_deref().filter(|_| setup.settings.from == Input::Mics);
    let numbers: Vec<usize> = match (&setup.settings.channels[..], array.map(Array::channels)) {
        ([], None | Some([])) => (1..=signals).collect(),
        ([], Some(numbers)) | (numbers, _) => numbers.to_vec(),
    };
    let (array, last) = (array.map(|array| array.name().into()), numbers.iter().copied().max().unwrap_or(0));
    if numbers.len() != signals {
        Err(Refusal::PickedChannels { found: numbers.len(), expected: signals, array })
    } else if numbers.contains(&0) {
        Err(Refusal::ChannelZero)
    } else if let Some((_, &channel)) = numbers.iter().enumerate().find(|&(i, n)| numbers[..i].contains(n)) {
        Err(Refusal::RepeatedChannel { channel })
    } else if let Some(found) = setup.input_channels.filter(|&found| found < last) {
        Err(Refusal::MissingChannels { found, expected: last, signals, array })
    } else {
        Ok(numbers.iter().map(|number| number - 1).collect())
    }
}
