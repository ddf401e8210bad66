//! From the waves to the residual: each is taken out of the linear output, and put back through the target's true
//! response.

use super::analysis::SceneAnalysis;
use super::linear::LinearResponse;
use super::manifold::Manifold;
use super::target::Target;
use super::track::Track;
use crate::math::Rows;
use crate::math::simd::{ComplexLanes, Kernel, Lanes, Vector};
use crate::spatial::bands::{over_bins, ramp, transform, with_power};

/// Over these frequencies, phase ceases to be a cue to direction.
const PHASE_RAMP_HZ: [f32; 2] = [1400.0, 2400.0];

/// Over this range of directness, a wave goes from the linear output's phase to the HRTF's own.
const DIRECTNESS_RAMP: [f32; 2] = [0.5, 0.75];

/// In the bass, the linear filters' error counts for this much. Most of it is alike in both ears, and moves no image.
const BASS_WEIGHT: f32 = 0.2;

pub(super) struct Mixer {
    /// `[band][output]`: the result.
    pub residual: Rows<ComplexLanes>,
    /// `[band][output]`: the waves through the target, and through the linear filters.
    pub direct: Rows<ComplexLanes>,
    pub linear_direct: Rows<ComplexLanes>,
    /// `[band][output]`: the target's response to one wave.
    response: Rows<ComplexLanes>,
    /// What the linear filters do with one wave, in one band.
    heard: Vec<ComplexLanes>,
    phase_ramp: Vec<Lanes>,
}

impl Mixer {
    pub fn new(manifold: &Manifold, outputs: usize) -> Self {
        let bands = manifold.bands.len();
        let signals = || Rows::new(bands, outputs);
        Self {
            residual: signals(),
            direct: signals(),
            linear_direct: signals(),
            response: signals(),
            heard: vec![ComplexLanes::ZERO; outputs],
            phase_ramp: over_bins(&manifold.bins, bands, |hz| ramp(hz, PHASE_RAMP_HZ)),
        }
    }
}

/// Computes one frame's residual.
pub(super) struct Mix<'a> {
    pub mixer: &'a mut Mixer,
    pub analysis: &'a SceneAnalysis,
    pub linear: &'a LinearResponse,
    pub target: &'a Target,
    pub amount: f32,
}

impl Kernel for Mix<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(mut self) {
        self.mixer.residual.clear();
        self.mixer.direct.clear();
        self.mixer.linear_direct.clear();
        for (k, track) in self.analysis.tracker.tracks.iter().enumerate() {
            if track.confidence > 0.0 {
                self.replace_wave::<V>(k, track);
            }
        }
    }
}

impl Mix<'_> {
    /// How much of a track's wave is replaced, from 0 to 1.
    #[inline(always)]
    fn share<V: Vector>(&self, track: &Track, band: usize) -> V {
        let SceneAnalysis { manifold, tracker, .. } = self.analysis;
        let share = V::load(&manifold.bands[band].reliability) * V::splat(self.amount);
        let misfit = match (self.target, &self.linear.misfit.magnitudes[band]) {
            (Target::Harmonics(_), _) => return share,
            _ if band == 0 => V::load(&self.linear.misfit.bass) * V::splat(BASS_WEIGHT),
            (_, [left, right]) => (V::load(left) + V::load(right)) * V::splat(0.5),
        };
        share * tracker.trust.belief(manifold, band, misfit, track.rtf.credibility)
    }

    #[inline(always)]
    fn replace_wave<V: Vector>(&mut self, k: usize, track: &Track) {
        let SceneAnalysis { manifold, separator, .. } = self.analysis;
        let direction = self.linear.head.inverse().rotate(&track.doa);
        self.target.write::<V>(&direction, manifold.bands.len(), &mut self.mixer.response);

        // What is left of a wave in the linear output would cancel a replacement of another phase. So where
        // phase is no cue, a wave that is only partly replaced keeps the phase that it has there.
        let phase_retention =
            1.0 - ramp(track.rtf.directness, DIRECTNESS_RAMP) * ramp(self.amount, [0.5, 1.0]);
        let keeps_phase = matches!(self.target, Target::Ears(_)) && phase_retention > 0.0;

        for (band, steering) in track.rtf.steering.iter().enumerate() {
            let wave = separator.waves[band][k].load::<V>();
            let (share, pressure) =
                (wave.scale(self.share(track, band)), manifold.pressure::<V>(track.cell, band, steering));
            let Mixer { residual, direct, linear_direct, response, heard, phase_ramp } = self.mixer;
            transform::<V>(&self.linear.filters[band], steering, heard);
            for (output, heard) in heard.iter().enumerate() {
                let (heard, mut ideal) = (heard.load::<V>(), response[band][output].load().scale(pressure));
                if keeps_phase {
                    let (power, pull) =
                        (ideal.norm_sqr(), V::load(&phase_ramp[band]) * V::splat(phase_retention));
                    ideal = with_power((with_power(heard, power) - ideal).scale_add(pull, ideal), power);
                }
                direct[band][output] = ideal.mul_add(wave, direct[band][output].load()).lanes();
                linear_direct[band][output] = heard.mul_add(wave, linear_direct[band][output].load()).lanes();
                residual[band][output] =
                    (ideal - heard).mul_add(share, residual[band][output].load()).lanes();
            }
        }
    }
}
