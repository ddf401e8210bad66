//! From the waves to the residual.
//!
//! Each wave is taken out of the linear output and put back through the target's true response. For ears,
//! a post-filter then gives each the power that the model predicts. That mends what subtraction cannot: the
//! part of a wave that a wrong steering vector leaves behind, and the linear filters' bias in diffuse sound.

use super::analysis::SceneAnalysis;
use super::linear::LinearResponse;
use super::manifold::Manifold;
use super::target::{BandHrtf, Target};
use super::track::Track;
use crate::math::simd::{ComplexLanes, Kernel, LANES, Lanes, Vector};
use crate::math::{Orientation, Rows};
use crate::spatial::bands::{Average, clamp, ramp, towards, transform, with_power};

/// Over these frequencies the ears' powers begin to be matched. Below, the array has too few independent
/// signals to tell the diffuse power well.
const POWER_RAMP_HZ: [f32; 2] = [400.0, 800.0];

/// Over these frequencies, phase ceases to be a cue to direction.
const PHASE_RAMP_HZ: [f32; 2] = [1400.0, 2400.0];

/// The power match cuts by at most 12 dB, and boosts by at most 6 dB.
const GAIN_RANGE: [f32; 2] = [0.25, 2.0];

/// The model's power is believed in full where the linear filters' misfit reaches this, or where a source
/// has this detection score. Short of both, the linear output knows something that the model does not.
const CLEAR_MISFIT: f32 = 0.2;
const CLEAR_SCORE: f32 = 30.0;

/// The power match comes and goes over this time, so that uncertain sources do not make the level pump. Over
/// this range of scores, it comes at once.
const ENGAGEMENT_S: f32 = 1.0;
const PROMPT_SCORE_RAMP: [f32; 2] = [8.0, 12.0];

/// Over this range of directness, a wave goes from the linear output's phase to the HRTF's own.
const DIRECTNESS_RAMP: [f32; 2] = [0.5, 0.75];

pub(super) struct Mixer {
    /// `[band][output]`: the result.
    pub residual: Rows<ComplexLanes>,
    /// `[band][output]`: the linear output, the waves through the target, and one wave's response.
    plain: Rows<ComplexLanes>,
    direct: Rows<ComplexLanes>,
    response: Rows<ComplexLanes>,
    /// For each ear, the power that it should have and the power that it has.
    powers: [[Average; 2]; 2],
    /// How much of the power match applies.
    engagement: f32,
    power_ramp: Vec<Lanes>,
    phase_ramp: Vec<Lanes>,
    /// What the linear filters do with one wave, in one band.
    heard: Vec<ComplexLanes>,
}

impl Mixer {
    pub fn new(manifold: &Manifold, outputs: usize) -> Self {
        let bands = manifold.bands.len();
        let signals = || Rows::new(bands, outputs);
        let average = || Average::new(bands, 0.4, [1.0, 0.75, 0.25]);
        let over_bins = |span_hz: [f32; 2]| {
            let at = |bin| ramp(manifold.bins.hz(bin) as f32, span_hz);
            (0..bands).map(|band| Lanes(std::array::from_fn(|lane| at(band * LANES + lane)))).collect()
        };
        Self {
            residual: signals(),
            plain: signals(),
            direct: signals(),
            response: signals(),
            powers: [[average(), average()], [average(), average()]],
            engagement: 0.0,
            power_ramp: over_bins(POWER_RAMP_HZ),
            phase_ramp: over_bins(PHASE_RAMP_HZ),
            heard: vec![ComplexLanes::ZERO; outputs],
        }
    }

    pub fn reset(&mut self) {
        self.engagement = 0.0;
        self.powers.iter_mut().flatten().for_each(Average::clear);
    }
}

/// Computes one frame's residual.
pub(super) struct Mix<'a> {
    pub mixer: &'a mut Mixer,
    pub analysis: &'a SceneAnalysis,
    pub linear: &'a LinearResponse,
    pub target: &'a Target,
    pub head: Orientation,
    pub amount: f32,
}

impl Kernel for Mix<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(mut self) {
        self.mixer.direct.clear();
        self.mixer.residual.clear();
        for (k, track) in self.analysis.tracker.tracks.iter().enumerate() {
            if track.confidence > 0.0 {
                self.replace_wave::<V>(k, track);
            }
        }
        if let Target::Ears(ears) = self.target {
            self.match_powers::<V>(ears);
        }
    }
}

impl Mix<'_> {
    #[inline(always)]
    fn replace_wave<V: Vector>(&mut self, k: usize, track: &Track) {
        let SceneAnalysis { manifold, separator, .. } = self.analysis;
        let Mixer { residual, direct, response, heard, phase_ramp, .. } = self.mixer;
        self.target.write::<V>(&self.head.inverse().rotate(&track.doa), manifold.bands.len(), response);

        // What is left of a wave in the linear output would cancel a replacement of another phase. So where
        // phase is no cue, a wave that is only partly replaced keeps the phase that it has there.
        let phase_retention =
            1.0 - ramp(track.rtf.directness, DIRECTNESS_RAMP) * ramp(self.amount, [0.5, 1.0]);
        let keeps_phase = matches!(self.target, Target::Ears(_)) && phase_retention > 0.0;

        for (band, beam) in manifold.beams[track.cell].iter().enumerate() {
            let wave = separator.waves[band][k].load::<V>();
            let share = wave.scale(V::load(&manifold.bands[band].reliability) * V::splat(self.amount));
            transform::<V>(&self.linear.filters[band], &track.rtf.steering[band], heard);
            for (output, heard) in heard.iter().enumerate() {
                let mut ideal = response[band][output].load::<V>().scale(V::load(&beam.pressure));
                if keeps_phase {
                    let (power, pull) =
                        (ideal.norm_sqr(), V::load(&phase_ramp[band]) * V::splat(phase_retention));
                    ideal =
                        with_power((with_power(heard.load(), power) - ideal).scale_add(pull, ideal), power);
                }
                direct[band][output] = ideal.mul_add(wave, direct[band][output].load()).lanes();
                residual[band][output] =
                    (ideal - heard.load()).mul_add(share, residual[band][output].load()).lanes();
            }
        }
    }

    #[inline(always)]
    fn match_powers<V: Vector>(&mut self, ears: &BandHrtf) {
        let SceneAnalysis { manifold, white, tracker, separator, .. } = self.analysis;
        let Mixer { residual, plain, direct, powers, power_ramp, engagement, .. } = self.mixer;
        let score = tracker.tracks.iter().map(|track| track.peak_score).fold(0.0, f32::max);
        let confidence = tracker.tracks.iter().map(|track| track.confidence).fold(0.0, f32::max);
        *engagement += (confidence - *engagement) * tracker.hop_s / ENGAGEMENT_S;
        *engagement = engagement.max(ramp(score, PROMPT_SCORE_RAMP));
        for band in 0..manifold.bands.len() {
            transform::<V>(&self.linear.filters[band], &white[band], &mut plain[band]);
            let diffuse = separator.diffuse_power::<V>(band);
            for (ear, [wanted, found]) in powers.iter_mut().enumerate() {
                let plain = plain[band][ear].load::<V>();
                let ideal =
                    diffuse.mul_add(V::load(&ears.diffuse[band][ear]), direct[band][ear].load().norm_sqr());
                let misfit = V::load(&self.linear.misfit[band][ear]) * V::splat(1.0 / CLEAR_MISFIT);
                let belief = clamp(misfit + V::splat((score / CLEAR_SCORE).powi(2)), [0.0, 1.0]);
                wanted.set(band, towards(plain.norm_sqr(), ideal, belief * V::splat(self.amount)));
                found.set(band, (plain + residual[band][ear].load()).norm_sqr());
            }
        }
        for (ear, [wanted, found]) in powers.iter_mut().enumerate() {
            for (band, limits) in manifold.bands.iter().enumerate() {
                let gain = clamp((wanted.get::<V>(band) / found.get(band)).sqrt(), GAIN_RANGE);
                let share = V::load(&limits.reliability) * V::load(&power_ramp[band]) * V::splat(*engagement);
                let cell = residual[band][ear].load::<V>();
                residual[band][ear] =
                    (plain[band][ear].load() + cell).scale_add((gain - V::splat(1.0)) * share, cell).lanes();
            }
            wanted.advance::<V>();
            found.advance::<V>();
        }
    }
}
