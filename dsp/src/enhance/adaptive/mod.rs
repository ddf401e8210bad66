//! Adaptive rendering: finds the sources, and corrects the linear filters' error in their directions.
//!
//! A frame is whitened by the array's [`manifold`]. The [`tracker`] follows up to four sources in it, the
//! [`separator`] estimates their waves, and the [`mixer`] replaces what the [`linear`] filters make of each by
//! what the [`target`] would. `docs/adaptive.md` gives the reasons and the results.

mod analysis;
mod bands;
mod covariance;
mod linear;
mod manifold;
mod mixer;
mod neighbourhood;
mod separator;
mod signature;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::acoustics::Bins;
    use crate::design::capture::harmonic_gains;
    use crate::math::grid::Grid;
    use crate::math::{C32, Random, direction, harmonics, power_db};

    #[test]
    fn every_level_gives_a_first_order_wave_its_second_order() {
        let (bins, grid) = (Bins::for_rate(24_000.0), Grid::sphere(500));
        let gains = harmonic_gains(1, &grid);
        let responses = Spectra::from_fn(bins.count(), 4, 500, |_, acn, cell| gains.at(0, acn, cell));
        let manifold = Arc::new(Manifold::new(&bins, &grid, &responses, 20.0));
        let wires = Spectra::from_fn(bins.count(), 9, 4, |_, to, from| C32::from(f32::from(to == from)));

        let (noise, truth) = (Random::new(1).noise(8192, 0.1), harmonics::sn3d(2, &direction(70.0, 20.0)));
        let input: Vec<f32> =
            truth[..4].iter().flat_map(|&gain| noise.iter().map(move |x| x * gain as f32)).collect();
        for level in Level::available() {
            let framing = Framing::half_overlap(bins.fft_frames());
            let mut stage =
                Adaptive { level, ..Adaptive::new(manifold.clone(), Target::Harmonics(2).into(), framing) };
            stage.follow(&wires, Orientation::default());
            let mut residual = vec![0.0; 9 * noise.len()];
            stage.process(&input, Orientation::default(), 1.0, &mut residual);
            for (acn, found) in residual.chunks(noise.len()).enumerate() {
                let missing = if acn < 4 { 0.0 } else { truth[acn] as f32 };
                let pairs = found[stage.latency_frames()..].iter().zip(&noise).skip(1024);
                let error: f32 = pairs.map(|(found, x)| (found - missing * x).powi(2)).sum();
                let error_db = power_db(f64::from(error) / (0.01 * noise.len() as f64));
                assert!(error_db < -20.0, "{error_db} dB in channel {acn}, {}", level.name());
            }
        }
    }
}
