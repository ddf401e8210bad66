//! The neural encoder of Deppisch et al., "Residual Learning for Neural Ambisonics Encoders".
//!
//! In each STFT frame the [`Frontend`] makes features and terms, the [`Network`] turns the features
//! into weights, and the [`Mix`] sums the weighted terms into first-order Ambisonics. The trainer uses
//! the same front end and mix, and interprets the same [`Graph`].

pub mod bands;
mod features;
mod frontend;
mod graph;
pub mod kernels;
mod mix;
mod model;
mod network;
mod waves;

use std::sync::{Arc, LazyLock};

use bands::{FRAME_FRAMES, RATE_HZ, TILES, bins_at};
pub use frontend::Frontend;
pub use graph::{Architecture, Graph, Layer, Operation, Shape};
pub use mix::{CHANNELS, Mix};
pub use model::Model;
pub use network::Network;

use super::{Framing, Stft};
use crate::acoustics::Array;
use crate::math::simd::{ComplexLanes, Vector};
use crate::settings::{Method, Output};
use crate::{Result, Settings};

const SHIPPED: &[(&str, &[u8])] = &[
    ("glasses5.safetensors", include_bytes!("../../../../assets/models/glasses5.safetensors")),
    ("aria.safetensors", include_bytes!("../../../../assets/models/aria.safetensors")),
];

/// Added to powers that divide or decay. It is 200 dB under a full-scale bin, and far above the denormals.
const TINY_POWER: f32 = 1e-24;

/// The step that gives a running mean over frames this time constant.
#[inline(always)]
fn forgetting(memory_s: f32) -> f32 {
    let hop_s = (FRAME_FRAMES / 2) as f32 / RATE_HZ as f32;
    hop_s / (hop_s + memory_s)
}

/// The sum of squared magnitudes.
#[inline(always)]
fn energy<V: Vector>(signals: &[ComplexLanes]) -> V {
    let mut sum = V::zero();
    for signal in signals {
        sum = sum + signal.load::<V>().norm_sqr();
    }
    sum
}

/// The settings of the linear encoder that models are trained on.
pub fn linear_settings() -> Settings {
    Settings { to: Output::Ambix, method: Some(Method::Asm), order: Some(1), ..Settings::default() }
}

/// The models that ship with Earframe.
pub fn shipped() -> &'static [Arc<Model>] {
    static MODELS: LazyLock<Vec<Arc<Model>>> = LazyLock::new(|| {
        let read =
            |&(name, bytes): &(&str, &[u8])| Model::from_bytes(name, bytes).expect("a test reads them");
        SHIPPED.iter().map(read).map(Arc::new).collect()
    });
    &MODELS
}

/// Plays a model: from the microphones to first-order AmbiX.
///
/// A model carries the linear encoder that it was trained on, and adds its residual to that. So it stays
/// right under other settings, at other rates and in later versions.
pub struct Neural {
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

impl Neural {
    /// The STFT at a rate, for calls whose lengths are multiples of `call_frames`.
    pub fn framing(rate_hz: f64, call_frames: usize) -> Framing {
        Framing { call_frames, ..Framing::half_overlap(bins_at(rate_hz).fft_frames()) }
    }

    /// Refuses a model for another array.
    pub fn new(model: Arc<Model>, array: &Array, rate_hz: f64, call_frames: usize) -> Result<Self> {
        model.check(array)?;
        let frontend = Frontend::new(model.shape(), array, model.encoder(), rate_hz);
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
