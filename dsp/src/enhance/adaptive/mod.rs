//! Adaptive rendering: finds the sources, and corrects the linear filters' error in their directions.
//!
//! A frame is whitened by the array's [`manifold`]. The [`tracker`] follows up to four sources in it, the
//! [`separator`] estimates their waves, and the [`mixer`] replaces what the [`linear`] filters make of each by
//! what the [`target`] would. `docs/adaptive.md` gives the reasons and the results.

mod analysis;
mod bands;
mod linear;
mod manifold;
mod mixer;
mod neighbourhood;
mod separator;
mod target;
mod track;
mod tracker;

use std::sync::Arc;

pub use analysis::{Analysis, Source};
use linear::Linear;
pub use manifold::Manifold;
use mixer::{Mix, Mixer};
pub use target::{Ears, Target};

use super::{Framing, Stft};
use crate::acoustics::Spectra;
use crate::math::Orientation;
use crate::math::simd::{LANES, Level};

/// The stage itself. Only [`Self::new`] allocates.
pub struct Adaptive {
    level: Level,
    stft: Stft,
    analysis: Analysis,
    linear: Linear,
    target: Arc<Target>,
    mixer: Mixer,
}

impl Adaptive {
    /// `framing` has frames of the manifold's bins.
    pub fn new(manifold: Arc<Manifold>, target: Arc<Target>, framing: Framing) -> Self {
        Self {
            level: Level::best(),
            stft: Stft::new(manifold.inputs, target.outputs(), framing),
            linear: Linear::new(&manifold, target.outputs()),
            mixer: Mixer::new(&manifold, target.outputs()),
            analysis: Analysis::new(manifold, framing.hop_frames),
            target,
        }
    }

    /// The exact delay of the residual.
    pub fn latency_frames(&self) -> usize {
        self.stft.latency_frames()
    }

    /// Forgets the signal so far.
    pub fn reset(&mut self) {
        self.stft.reset();
        self.analysis.reset();
        self.mixer.reset();
    }

    /// Learns what the linear filters do for `head`: \[bin]\[output]\[input], with their delay left out.
    pub fn follow(&mut self, filters: &Spectra, head: Orientation) {
        self.linear.follow(self.level, &self.analysis.manifold, &self.target, filters, head);
    }

    /// Overwrites `residual` with what to add to the linear output. Both slices are `[channel][frame]`.
    pub fn process(&mut self, input: &[f32], head: Orientation, amount: f32, residual: &mut [f32]) {
        let Self { level, stft, analysis, linear, target, mixer } = self;
        stft.process(input, residual, |spectra, residual| {
            if amount == 0.0 {
                return;
            }
            analysis.analyse(*level, spectra);
            level.run(Mix { mixer, analysis, linear, target, head, amount });
            let manifold = &analysis.manifold;
            for (output, spectrum) in residual.chunks_mut(manifold.bins.count()).enumerate() {
                for (band, bins) in spectrum.chunks_mut(LANES).take(manifold.bands.len()).enumerate() {
                    let cell = &mixer.residual[band][output];
                    bins.iter_mut().enumerate().for_each(|(lane, bin)| *bin = cell.get(lane));
                }
            }
        });
    }
}
