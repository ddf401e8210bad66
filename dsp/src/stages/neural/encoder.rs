//! A model on its STFT.

use std::sync::Arc;

use super::bands::{TILES, bins_at};
use super::frontend::Frontend;
use super::mix::{CHANNELS, Mix};
use super::model::Model;
use super::network::Network;
use crate::Refusal;
use crate::acoustics::Array;
use crate::math::simd::ComplexLanes;
use crate::spatial::{Framing, Stft};

/// Plays a model: from the microphones to first-order AmbiX.
///
/// A model carries the linear encoder that it was trained on, and adds its residual to that. So it stays
/// right under other settings, at other rates and in later versions.
pub(super) struct Encoder {
    stft: Stft,
    framing: Framing,
    model: Arc<Model>,
    frontend: Frontend,
    network: Network,
    mix: Mix,
    features: Vec<f32>,
    terms: Vec<ComplexLanes>,
    estimate: Vec<ComplexLanes>,
}

impl Encoder {
    /// The STFT at a rate, for calls whose lengths are multiples of `call_frames`.
    pub fn framing(rate_hz: f64, call_frames: usize) -> Framing {
        Framing { call_frames, ..Framing::half_overlap(bins_at(rate_hz).fft_frames()) }
    }

    /// Refuses a model for another array.
    pub fn new(model: Arc<Model>, array: &Array, rate_hz: f64, call_frames: usize) -> Result<Self, Refusal> {
        model.check(array)?;
        let frontend = Frontend::new(model.shape(), model.trained_array(array), model.encoder(), rate_hz);
        Ok(Self::with(model, frontend, Self::framing(rate_hz, call_frames)))
    }

    fn with(model: Arc<Model>, frontend: Frontend, framing: Framing) -> Self {
        let (features, terms) = frontend.frame_sizes();
        Self {
            stft: Stft::new(model.shape().microphones, CHANNELS, framing),
            framing,
            network: Network::new(model.clone()),
            mix: Mix::new(model.shape()),
            model,
            frontend,
            features: vec![0.0; features],
            terms: vec![ComplexLanes::ZERO; terms],
            estimate: vec![ComplexLanes::ZERO; TILES * CHANNELS],
        }
    }

    /// Another like it that has heard nothing. They share their tables, so this is quick.
    #[must_use]
    pub fn fresh(&self) -> Self {
        Self::with(self.model.clone(), self.frontend.clone(), self.framing)
    }

    pub fn microphones(&self) -> usize {
        self.model.shape().microphones
    }

    /// How far the output lags the input.
    pub fn latency_frames(&self) -> usize {
        self.stft.latency_frames()
    }

    /// Forgets the signal so far.
    pub fn reset(&mut self) {
        self.stft.reset();
        self.frontend.reset();
        self.network.reset();
    }

    /// Reads `microphones` and overwrites the four channels of `ambisonics`, both \[channel]\[frame].
    pub fn process(&mut self, microphones: &[f32], ambisonics: &mut [f32]) {
        self.stft.process(microphones, ambisonics, |spectra, encoded| {
            self.frontend.analyse(spectra, &mut self.features, &mut self.terms);
            self.mix.apply(self.network.step(&self.features), &self.terms, &mut self.estimate);
            self.mix.bands().untile(&self.estimate, encoded);
        });
    }
}
