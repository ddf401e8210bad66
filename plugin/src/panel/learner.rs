//! Learning the wearer's mouth from what the track plays.

use std::sync::Arc;

use anyhow::Result;
use earframe_dsp::acoustics::{Array, Mouth};
use earframe_dsp::stages::learn_mouth;

use super::context::Context;
use super::job::Job;
use crate::audio::SILENCE;
use crate::project::Embedded;

/// How much sound it listens to. Silence does not count, so the transport can be started afterwards.
pub const LEARNING_S: f64 = 4.0;

#[derive(Default)]
pub struct Learner {
    listening: Option<Listening>,
    learning: Job<Result<Embedded<Mouth>>>,
}

struct Listening {
    array: Option<Arc<Array>>,
    /// Each microphone's input channel, and what it has heard.
    channels: Vec<usize>,
    microphones: Vec<Vec<f32>>,
    rate_hz: f64,
}

impl Listening {
    /// Whether the microphones are still those that it began with.
    fn suits(&self, cx: &Context) -> bool {
        self.array.as_ref().map(Arc::as_ptr) == array(cx).as_ref().map(Arc::as_ptr)
            && self.rate_hz == cx.request.rate_hz
            && cx.request.microphone_channels().is_ok_and(|channels| channels == self.channels)
    }

    fn progress(&self) -> f32 {
        (self.microphones[0].len() as f64 / self.rate_hz / LEARNING_S) as f32
    }
}

impl Learner {
    pub fn start(&mut self, cx: &Context) {
        let channels = cx.request.microphone_channels();
        cx.session.set_notice(channels.as_ref().err().map(failure));
        self.listening = channels.ok().map(|channels| Listening {
            microphones: vec![Vec::new(); channels.len()],
            array: array(cx),
            channels,
            rate_hz: cx.request.rate_hz,
        });
    }

    pub fn cancel(&mut self) {
        self.listening = None;
    }

    /// From 0 to 1, while it is at work.
    pub fn progress(&self) -> Option<f32> {
        self.listening.as_ref().map(Listening::progress).or((!self.learning.is_idle()).then_some(1.0))
    }

    /// The input channels that it is listening to.
    pub fn channels(&self) -> &[usize] {
        self.listening.as_ref().map_or(&[], |listening| &listening.channels)
    }

    /// `input` is what has come in since the last call, on every one of [`Self::channels`].
    pub fn update(&mut self, cx: &Context, input: &[Vec<f32>]) {
        match self.learning.poll().map(Result::flatten) {
            Some(Ok(mouth)) => cx.session.edit_project(|project| project.equipment.mouth = Some(mouth)),
            Some(Err(error)) => cx.session.set_notice(Some(failure(&error))),
            None => {}
        }
        if self.listening.take_if(|listening| !listening.suits(cx)).is_some() {
            cx.session.set_notice(Some(
                "The microphones changed while learning the mouth. Press Learn again.".into(),
            ));
        }
        let Some(Listening { channels, microphones, .. }) = &mut self.listening else { return };
        if channels.iter().flat_map(|&channel| &input[channel]).any(|sample| sample.abs() > SILENCE) {
            microphones
                .iter_mut()
                .zip(&*channels)
                .for_each(|(sound, &channel)| sound.extend(&input[channel]));
        }
        if let Some(heard) = self.listening.take_if(|listening| listening.progress() >= 1.0) {
            self.learning
                .start(move || Ok(Embedded::unsaved(learn_mouth(&heard.microphones, heard.rate_hz)?)));
        }
    }
}

fn array(cx: &Context) -> Option<Arc<Array>> {
    cx.request.array().ok().flatten()
}

fn failure(error: &anyhow::Error) -> String {
    format!("Learning the mouth failed: {error}")
}
