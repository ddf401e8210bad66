//! Replacing what noise covers.
//!
//! Each bin is modelled as sound and noise, with the covariance `C = σ² Γ + D + N`. Γ is the coherence of a diffuse
//! field, and σ² its power, which the quietest microphone gives. What a microphone has beyond σ² is sound, `D`, as
//! far as a neighbour hears it too, and else its own noise, `N`; both are diagonal. The multichannel Wiener estimate of
//! the noise is `N C⁻¹ x`, and that is subtracted. A microphone with no noise so stays as it is, and one that is
//! drowned becomes what the others predict for it.

use std::sync::Arc;

use super::detector::{CALM, Detector, Finding};
use crate::acoustics::Bins;
use crate::math::Rows;
use crate::math::simd::{ComplexLanes, LANES, Lanes, Vector};
use crate::spatial::bands::{TINY, clamp, ramp, solve};

/// Wind is taken out up to 4.5 kHz. A knock is taken out of every band.
const WIND_BANDS: usize = 3;

/// Wind is taken to fall by at least 9 dB an octave above this. The ceiling keeps sound that the head has shaded
/// unevenly from being levelled while the wind blows.
const WIND_CORNER_HZ: f64 = 400.0;

/// Where the quietest microphone has wind too, the sound is only the coherent part of its power: none at the first of
/// these coherences, which wind reaches by chance, and all at the second. `LEAST_SOUND` keeps the matrix invertible.
const SOUND_RAMP: [f32; 2] = [0.25, 0.9];
const LEAST_SOUND: f32 = 0.02;

/// That holds only over this range of the coherence that neighbours have in a diffuse field. Below it, ambience is
/// as incoherent as wind. There the sound is taken to be `CHANCE` times the quietest microphone's mean power, which a
/// few frames of ambience seldom pass.
const DIFFUSE_RAMP: [f32; 2] = [0.4, 0.8];
const CHANCE: f32 = 3.0;

/// The share of sound that is taken to be a microphone's own, −25 dB, for its errors of gain and phase. It keeps the
/// others from being extrapolated wildly.
const MISMATCH: f32 = 0.003;

pub(super) struct Rebuilder {
    /// `[band][row · microphones + column]`: Γ.
    coherence: Arc<Rows<ComplexLanes>>,
    /// For each band, the most that wind can be against its bass.
    ceilings: Vec<Lanes>,
    /// For each band, the least that the sound is, against the quietest microphone's mean power.
    least_sound: Vec<Lanes>,
    /// For one band: C, N, and C⁻¹ x.
    covariance: Vec<ComplexLanes>,
    noise: Vec<Lanes>,
    solved: Vec<ComplexLanes>,
}

impl Rebuilder {
    pub fn new(coherence: Arc<Rows<ComplexLanes>>, bins: &Bins, bands: usize, microphones: usize) -> Self {
        // A gust's first frames outrun the running mean that the ceiling hangs from.
        let ceiling = |bin: usize| 4.0 * (WIND_CORNER_HZ / bins.hz(bin)).min(4.0).powi(3) as f32;
        let least_sound = |matrix: &[ComplexLanes], lane: usize| {
            let best = |(own, row): (usize, &[ComplexLanes])| {
                let others = row.iter().enumerate().filter(|(other, _)| *other != own);
                others.map(|(_, cell)| cell.get(lane).norm_sqr()).fold(0.0, f32::max)
            };
            let mean = matrix.chunks(microphones).enumerate().map(best).sum::<f32>() / microphones as f32;
            CHANCE * (1.0 - ramp(mean, DIFFUSE_RAMP))
        };
        Self {
            least_sound: coherence
                .iter()
                .map(|matrix| Lanes(std::array::from_fn(|lane| least_sound(matrix, lane))))
                .collect(),
            coherence,
            ceilings: (0..bands)
                .map(|band| Lanes(std::array::from_fn(|lane| ceiling(band * LANES + lane))))
                .collect(),
            covariance: vec![ComplexLanes::ZERO; microphones * microphones],
            noise: vec![Lanes::ZERO; microphones],
            solved: vec![ComplexLanes::ZERO; microphones],
        }
    }

    /// Takes `depth` of the noise out of `frame`, `[band][microphone]`. Returns whether there was any.
    #[inline(always)]
    pub fn rebuild<V: Vector>(
        &mut self,
        detector: &Detector,
        depth: f32,
        frame: &mut Rows<ComplexLanes>,
    ) -> bool {
        let most = |part: fn(&Finding) -> f32| detector.findings.iter().map(part).fold(0.0, f32::max);
        let (wind, knock) = (most(|finding| finding.wind), most(|finding| finding.knock));
        let bands = if knock > CALM { usize::MAX } else { WIND_BANDS * usize::from(wind > CALM) };
        for (band, microphones) in frame.iter_mut().enumerate().take(bands) {
            self.model::<V>(detector, band, if band < WIND_BANDS && wind > CALM { wind } else { 0.0 });
            self.solved.copy_from_slice(microphones);
            solve::<V>(&mut self.covariance, &mut self.solved);
            for ((microphone, solved), noise) in microphones.iter_mut().zip(&self.solved).zip(&self.noise) {
                *microphone =
                    solved.load().scale_add(V::load(noise) * V::splat(-depth), microphone.load()).lanes();
            }
        }
        bands > 0
    }

    /// Writes one band's C and N, both over σ², so that their scale is the same at any level.
    #[inline(always)]
    fn model<V: Vector>(&mut self, detector: &Detector, band: usize, wind: f32) {
        let sound = if wind > 0.0 {
            sheltered_power(detector, band, V::load(&self.least_sound[band]))
        } else {
            unknocked_power::<V>(detector, band)
        };
        let per_sound = V::splat(1.0) / (sound + V::splat(TINY));
        self.covariance.copy_from_slice(&self.coherence[band]);
        for (own, finding) in detector.findings.iter().enumerate() {
            let excess =
                clamp(V::load(&detector.powers[band][own]).mul_add(per_sound, V::splat(-1.0)), [0.0, 1e12]);
            let noise = excess * detector.noise_share::<V>(band, own);
            let ceiling = V::load(&self.ceilings[band]) * (V::splat(finding.rumble_power) * per_sound);
            self.noise[own] =
                (noise.min(ceiling) * V::splat(wind)).max(noise * V::splat(finding.knock)).lanes();
            self.covariance[own * (detector.findings.len() + 1)].re =
                (V::splat(1.0 + MISMATCH) + excess).lanes();
        }
    }
}

/// σ² in wind. The quietest microphone is chosen by its slow power, since the least of the quick ones is biased low.
#[inline(always)]
fn sheltered_power<V: Vector>(detector: &Detector, band: usize, least_sound: V) -> V {
    let (mut least, mut power, mut coherence) = (V::splat(f32::MAX), V::zero(), V::zero());
    for (own, quick) in detector.powers[band].iter().enumerate() {
        let slow = detector.slow_power::<V>(band, own);
        power = least.if_greater(slow, V::load(quick), power);
        coherence = least.if_greater(slow, detector.coherence::<V>(band, own), coherence);
        least = least.min(slow);
    }
    let [low, high] = SOUND_RAMP;
    let coherent = clamp((coherence - V::splat(low)) * V::splat(1.0 / (high - low)), [LEAST_SOUND, 1.0]);
    (power * coherent).max(least * least_sound)
}

/// σ² beside a knock: the mean of the other microphones.
#[inline(always)]
fn unknocked_power<V: Vector>(detector: &Detector, band: usize) -> V {
    let (mut sum, mut count) = (V::zero(), 1e-6);
    for (power, finding) in detector.powers[band].iter().zip(&detector.findings) {
        let weight = if finding.knock > 0.1 { 0.0 } else { 1.0 };
        (sum, count) = (V::load(power).mul_add(V::splat(weight), sum), count + weight);
    }
    sum * V::splat(1.0 / count)
}
