//! What a set of settings asks for, or why it cannot be had. Nothing here takes any time.

use std::sync::Arc;

use super::{enhancement, fir};
use crate::acoustics::{Array, Hrtf};
use crate::enhance::neural::Model;
use crate::math::harmonics;
use crate::settings::{Enhance, Fit, Input, Method, Output, range};
use crate::{Error, Result, Settings};

/// The highest order that Earframe encodes, and the highest that it decodes.
const MAX_OUTPUT_ORDER: usize = 7;
const MAX_INPUT_ORDER: usize = 10;
const MAX_FUMA_ORDER: usize = 3;

/// Everything that a design is made from.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Setup {
    /// What to do.
    pub settings: Settings,
    /// The listener's head.
    pub hrtf: Arc<Hrtf>,
    /// The sample rate, from 16 to 192 kHz.
    pub rate_hz: f64,
    /// The microphones. With AmbiX input, the array that Earframe encoded it from by `asm`, if it did.
    pub array: Option<Arc<Array>>,
    /// The neural enhancement's model. `None` takes the one that ships for the array.
    pub model: Option<Arc<Model>>,
    /// How many channels the input has, if that is known. It gives the order of Ambisonics input.
    pub input_channels: Option<usize>,
}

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
    unused: Vec<(&'static [&'static str], &'static str)>,
}

impl Plan {
    /// Why a setting has no effect, by the name of its flag without dashes: `"alpha"`, `"gain-cap"`.
    pub fn why_unused(&self, setting: &str) -> Option<&'static str> {
        self.unused.iter().find(|(names, _)| names.contains(&setting)).map(|(_, reason)| *reason)
    }
}

fn refuse<T>(reason: impl Into<String>) -> Result<T> {
    Err(Error::Settings(reason.into()))
}

impl Setup {
    /// With no array yet.
    pub fn new(settings: Settings, hrtf: Arc<Hrtf>, rate_hz: f64) -> Self {
        Self { settings, hrtf, rate_hz, array: None, model: None, input_channels: None }
    }

    /// Resolves the defaults, or refuses with the reason.
    pub fn plan(&self) -> Result<Plan> {
        self.settings.check_ranges()?;
        if !range::RATE_HZ.contains(&self.rate_hz) {
            return refuse(format!(
                "the sample rate is {} Hz; resample to between 16 and 192 kHz",
                self.rate_hz
            ));
        }
        let method = self.method()?;
        let (inputs, input_order) = self.inputs(method)?;
        let order = self.order(method, inputs, input_order)?;
        let channels = order.map_or(0, harmonics::channels);
        let outputs = match self.settings.to {
            Output::Binaural => 2,
            Output::Ambix => channels,
            Output::Bilateral => 2 * channels,
        };
        let mut plan = Plan {
            method,
            order,
            input_order,
            routing: self.routing(inputs)?,
            outputs,
            latency_frames: fir::block_frames(self.rate_hz),
            unused: self.unused(method),
        };
        if !self.only_rotates() {
            plan.latency_frames += fir::delay_frames(self.rate_hz);
        }
        plan.latency_frames += enhancement::check(self, &plan)?;
        Ok(plan)
    }

    /// Ambisonics to Ambisonics needs no filters.
    pub(crate) fn only_rotates(&self) -> bool {
        self.settings.from != Input::Mics && self.settings.to == Output::Ambix
    }

    /// Whether the decoder is fitted through the array's encoder.
    pub(super) fn decodes_through_array(&self, method: Option<Method>) -> bool {
        let Settings { from, to, fit, .. } = self.settings;
        let from_asm = match from {
            Input::Mics => method == Some(Method::Asm),
            Input::Ambix => matches!(self.settings.method, None | Some(Method::Asm)),
            _ => false,
        };
        from_asm && to == Output::Binaural && fit != Fit::Ls && self.array.is_some()
    }

    fn method(&self) -> Result<Option<Method>> {
        use {Input as I, Method as M, Output as O};
        let Settings { from, to, method, enhance, .. } = self.settings;
        Ok(match (from, to, method) {
            (I::Bilateral, O::Binaural, None | Some(M::Bilateral)) => None,
            (I::Bilateral, O::Binaural, Some(other)) => {
                return refuse(format!("method {other} cannot decode bilateral input; leave the method out"));
            }
            (I::Bilateral, ..) => {
                return refuse(format!(
                    "bilateral input only decodes to binaural, not to {to}; choose binaural output"
                ));
            }
            (_, O::Bilateral, None | Some(M::Bilateral | M::Asm)) | (_, O::Binaural, Some(M::Bilateral)) => {
                Some(M::Bilateral)
            }
            (_, O::Bilateral, Some(other)) | (_, O::Ambix, Some(other @ (M::Bsm | M::Bilateral))) => {
                let able = if to == O::Ambix { "asm or joint" } else { "bilateral" };
                return refuse(format!(
                    "method {other} does not make {to} output; use {able}, or binaural output"
                ));
            }
            (I::Mics, O::Binaural, None) if enhance != Enhance::Neural => Some(M::Bsm),
            (I::Mics, _, method) => method.or(Some(M::Asm)),
            (_, _, Some(M::Bsm)) => {
                return refuse(format!("method bsm needs microphones, not {from}; leave the method out"));
            }
            _ => None,
        })
    }

    /// How many signals come in, and their order if they have one.
    fn inputs(&self, method: Option<Method>) -> Result<(usize, Option<usize>)> {
        let Settings { from, order, ref channels, .. } = self.settings;
        let (sides, highest) = match (from, &self.array) {
            (Input::Mics, Some(array)) => return self.microphones(array).map(|count| (count, None)),
            (Input::Mics, None) => {
                return refuse(
                    "microphone input needs an array: a preset, a geometry file or measured responses",
                );
            }
            (Input::Fuma, _) => (1, MAX_FUMA_ORDER),
            (Input::Ambix, _) => (1, MAX_INPUT_ORDER),
            (Input::Bilateral, _) => (2, MAX_INPUT_ORDER),
        };
        let count_of = |order: usize| sides * harmonics::channels(order);
        let given = if channels.is_empty() { self.input_channels } else { Some(channels.len()) };
        let count = given.unwrap_or(count_of(order.unwrap_or(1).clamp(1, highest)));
        match (1..=highest).find(|&order| count_of(order) == count) {
            // Lower orders come first, so a plain decoder can leave the rest unread.
            Some(found)
                if sides == 1 && method.is_none() && order.is_some_and(|o| (1..found).contains(&o)) =>
            {
                Ok((count, order))
            }
            Some(found) => Ok((count, Some(found))),
            None => refuse(format!(
                "{from} input has {}, {} … {} channels, and this has {count}; pick the channels, \
                 or name another input format",
                count_of(1),
                count_of(2),
                count_of(highest),
            )),
        }
    }

    fn microphones(&self, array: &Array) -> Result<usize> {
        let Settings { ref mute, ref trim_db, .. } = self.settings;
        let (name, count) = (array.name(), array.microphone_count());
        if let Some(number) = mute.iter().find(|&&number| number == 0 || number > count) {
            return refuse(format!(
                "there is no microphone {number} to mute; those of {name} are 1 to {count}"
            ));
        }
        if (1..=count).all(|number| mute.contains(&number)) {
            return refuse("every microphone is muted; unmute at least one");
        }
        if trim_db.iter().skip(count).any(|&trim_db| trim_db != 0.0) {
            return refuse(format!(
                "there are {} trims, and {name} has {count} microphones; remove the rest",
                trim_db.len()
            ));
        }
        Ok(count)
    }

    fn order(
        &self,
        method: Option<Method>,
        inputs: usize,
        input_order: Option<usize>,
    ) -> Result<Option<usize>> {
        let Settings { order, to, enhance, .. } = self.settings;
        let upmixes = to == Output::Ambix && enhance == Enhance::Adaptive;
        let highest = if method.is_some() || upmixes { MAX_OUTPUT_ORDER } else { MAX_INPUT_ORDER };
        if let Some(order) = order.filter(|order| !(1..=highest).contains(order)) {
            return refuse(format!("the order is {order}; give one from 1 to {highest}"));
        }
        match (method, input_order, order) {
            (Some(Method::Bsm), ..) => Ok(None),
            (Some(_), ..) if enhance == Enhance::Neural => Ok(order.or(Some(1))),
            (Some(_), ..) => Ok(order.or(Some((inputs.isqrt() - 1).clamp(1, highest)))),
            (None, Some(found), Some(asked)) if asked != found && !upmixes => refuse(format!(
                "the input's {inputs} channels are order {found}, not {asked}; leave the order out{}",
                if to == Output::Ambix { ", or raise it with the adaptive enhancement" } else { "" }
            )),
            (None, ..) => Ok(order.or(input_order)),
        }
    }

    fn routing(&self, inputs: usize) -> Result<Vec<usize>> {
        let array = self.array.as_deref().filter(|_| self.settings.from == Input::Mics);
        let numbers: Vec<usize> = match (&self.settings.channels[..], array.map(Array::channels)) {
            ([], None | Some([])) => (1..=inputs).collect(),
            ([], Some(numbers)) | (numbers, _) => numbers.to_vec(),
        };
        let needed = match array {
            Some(array) => format!("{} has {inputs} microphones", array.name()),
            None => format!("{inputs} are needed"),
        };
        let last = numbers.iter().copied().max().unwrap_or(0);
        if numbers.len() != inputs {
            refuse(format!("{} channels are picked, and {needed}; pick one for each", numbers.len()))
        } else if numbers.contains(&0) {
            refuse("there is no channel 0; channels are counted from 1")
        } else if let Some((_, twice)) = numbers.iter().enumerate().find(|&(i, n)| numbers[..i].contains(n)) {
            refuse(format!("channel {twice} is picked twice; pick each channel once"))
        } else if let Some(found) = self.input_channels.filter(|&found| found < last) {
            let reach = if last > inputs { format!(", on channels up to {last}") } else { String::new() };
            refuse(format!(
                "the input has {found} channel(s), and {needed}{reach}; check the array and the channels"
            ))
        } else {
            Ok(numbers.iter().map(|number| number - 1).collect())
        }
    }

    fn unused(&self, method: Option<Method>) -> Vec<(&'static [&'static str], &'static str)> {
        let Settings { from, to, fit, enhance, .. } = self.settings;
        let (mics, joint, binaural) =
            (from == Input::Mics, method == Some(Method::Joint), to == Output::Binaural);
        let has_array = mics || self.decodes_through_array(method);
        let has_ears = binaural || joint;
        let rules: [(bool, &[&str], &str); _] = [
            (!joint, &["alpha", "blend"], "only the joint method, from microphones, has two aims to balance"),
            (self.only_rotates(), &["fit", "cutoff"], "Ambisonics to Ambisonics needs no filters"),
            (fit == Fit::Ls, &["cutoff"], "the ls fit matches phase at every frequency"),
            (
                !has_ears,
                &["hrtf", "solver", "ild-weight"],
                "these filters do not depend on the listener's ears",
            ),
            (!binaural, &["raw-hrtf-level"], "only binaural output takes the HRTF's level"),
            (
                !has_ears && to != Output::Bilateral,
                &["head-radius"],
                "these filters do not depend on the head",
            ),
            (
                fit != Fit::IMagLs,
                &["ild-weight"],
                "only the imagls fit weighs the difference between the ears",
            ),
            (
                method == Some(Method::Bsm),
                &["order"],
                "bsm goes straight to the ears, with no Ambisonics between",
            ),
            (!has_array, &["array"], "the input is not microphones, nor decoded through an array's encoder"),
            (!has_array && enhance == Enhance::Off, &["snr"], "there are no microphones to be noisy"),
            (!has_array && method.is_none(), &["gain-cap"], "there are no microphones to be noisy"),
            (!mics, &["trim", "mute"], "the input is not microphones"),
            (
                method.is_none() && self.array.is_none() && from != Input::Bilateral,
                &["method"],
                "the input is already encoded",
            ),
            (
                to == Output::Bilateral,
                &["yaw", "pitch", "roll", "head", "wearer"],
                "bilateral output keeps the recording's ears; turn the head when decoding it",
            ),
            (enhance == Enhance::Off, &["amount"], "no enhancement is on"),
            (enhance != Enhance::Neural, &["model"], "only the neural enhancement uses a model"),
        ];
        rules.into_iter().filter(|rule| rule.0).map(|rule| (rule.1, rule.2)).collect()
    }
}
