//! Finds the strongest plane waves by steered response power (SRP), and shares each bin out among them. It is apart
//! from adaptive rendering's tracker because released weights depend on every detail of it.
//!
//! All of it works on whitened signals z, in which a diffuse field is white. With u the array's whitened
//! response to a direction, at unit length, a wave from there explains the share |uᴴz|² / |z|² of a bin.

use std::sync::Arc;

use super::bands::{Bands, TILES, TINY_POWER, forgetting};
use super::mix::CHANNELS;
use crate::acoustics::Spectra;
use crate::math::simd::{ComplexLanes, ComplexVector, Lanes, Vector};
use crate::math::{Vec3, harmonics};
use crate::spatial;

/// The directions that are tried: about 6° apart.
pub(super) const DIRECTIONS: usize = 1024;
/// The waves that are followed at once.
const WAVES: usize = 12;
/// A wave is a direction that stands above this many of its neighbours.
const NEIGHBOURS: usize = 6;
/// The tiles that give the direction of arrival: every bin up to 5 kHz, and a sample of those above.
const DOA_TILES: usize = 7;
/// How long a direction's SRP is remembered, for finding it and for judging how active it is now.
const MEMORY_S: [f32; 2] = [0.4, 0.04];
/// A bin counts when it rises above its mean over this long, for onsets are mostly direct sound.
const ONSET_S: f32 = 0.06;
/// The passes of the joint estimate over all waves.
const GAUSS_SEIDEL_PASSES: usize = 2;

/// The array's whitened responses.
pub(super) struct SteeringVectors {
    microphones: usize,
    /// u, as \[direction]\[tile]\[microphone].
    responses: Vec<ComplexLanes>,
    /// What brought each to unit length, as \[direction]\[tile].
    scales: Vec<Lanes>,
    harmonics: Vec<[f32; CHANNELS]>,
    neighbours: Vec<Vec<usize>>,
}

impl SteeringVectors {
    /// `whitened` is \[bin]\[microphone]\[direction].
    pub fn new(bands: Bands, directions: &[Vec3], whitened: &Spectra) -> Self {
        let microphones = whitened.rows();
        let mut responses = vec![ComplexLanes::ZERO; directions.len() * TILES * microphones];
        let mut scales = vec![Lanes::ZERO; directions.len() * TILES];
        for (tile, lane, bin) in bands.places(whitened.bins()) {
            for direction in 0..directions.len() {
                let response = |microphone: usize| whitened.at(bin, microphone, direction);
                // The floor keeps a band that the array is deaf to from being boosted.
                let power = (0..microphones).map(|index| response(index).norm_sqr()).sum::<f32>().max(0.25);
                let place = direction * TILES + tile;
                scales[place][lane] = power.sqrt().recip();
                for (index, slot) in responses[place * microphones..][..microphones].iter_mut().enumerate() {
                    slot.set(lane, response(index) * scales[place][lane]);
                }
            }
        }
        let gains = |direction: &Vec3| {
            let gains = harmonics::sn3d(1, direction);
            std::array::from_fn(|channel| gains[channel] as f32)
        };
        let nearest = |direction: &Vec3| {
            let mut others: Vec<_> = directions.iter().map(|other| -other.dot(direction)).zip(0..).collect();
            let count = NEIGHBOURS.min(others.len() - 1);
            others.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
            others[..=count].iter().map(|&(_, index)| index).collect()
        };
        let (harmonics, neighbours) =
            (directions.iter().map(gains).collect(), directions.iter().map(nearest).collect());
        Self { microphones, responses, scales, harmonics, neighbours }
    }

    #[inline(always)]
    fn response(&self, direction: usize, tile: usize) -> &[ComplexLanes] {
        &self.responses[(direction * TILES + tile) * self.microphones..][..self.microphones]
    }

    /// uᴴz
    #[inline(always)]
    fn beam<V: Vector>(&self, direction: usize, tile: usize, signals: &[ComplexLanes]) -> ComplexVector<V> {
        spatial::bands::inner(self.response(direction, tile), signals)
    }

    /// z += amplitude · u
    #[inline(always)]
    fn add_wave<V: Vector>(
        &self,
        direction: usize,
        tile: usize,
        amplitude: ComplexVector<V>,
        signals: &mut [ComplexLanes],
    ) {
        for (signal, response) in signals.iter_mut().zip(self.response(direction, tile)) {
            *signal = response.load().mul_add(amplitude, signal.load()).lanes();
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Wave {
    direction: usize,
    /// How far its lasting SRP stands above the mean direction's, from 0 to 1.
    contrast: f32,
    /// How likely it is to own a bin, before the bin is seen.
    prior: f32,
}

/// One tile, as the waves explain it.
pub(super) struct Explanation<V> {
    /// Each wave's amplitude if one wave owns each bin, weighted by the probability that it is the one.
    pub alone: [ComplexVector<V>; WAVES],
    /// Each wave's amplitude if they all sound at once, in a diffuse field.
    pub together: [ComplexVector<V>; WAVES],
    /// The share of each bin that its owner explains.
    pub share: V,
    /// The contrast of each bin's owner.
    pub contrast: V,
}

/// Follows the waves over time.
pub(super) struct Waves {
    steering: Arc<SteeringVectors>,
    recent_power: [Lanes; DOA_TILES],
    /// For each direction, over each of [`MEMORY_S`].
    srp: Vec<[f32; 2]>,
    waves: [Wave; WAVES],
}

impl Waves {
    pub fn new(steering: Arc<SteeringVectors>) -> Self {
        let srp = vec![[0.0; 2]; steering.harmonics.len()];
        Self { steering, recent_power: Default::default(), srp, waves: Default::default() }
    }

    pub fn reset(&mut self) {
        self.recent_power = Default::default();
        self.srp.fill([0.0; 2]);
    }

    /// Takes in a frame of whitened signals, \[tile]\[microphone].
    #[inline(always)]
    pub fn listen<V: Vector>(&mut self, whitened: &[ComplexLanes]) {
        let (steering, microphones) = (&*self.steering, self.steering.microphones);
        let mut weights = [(V::zero(), V::zero()); DOA_TILES];
        for (tile, (weight, recent)) in weights.iter_mut().zip(&mut self.recent_power).enumerate() {
            let power = spatial::bands::power::<V>(&whitened[tile * microphones..][..microphones]);
            let (floored, mean) = (power + V::splat(TINY_POWER), V::load(recent));
            let onset = power / (floored + mean + mean);
            *weight = (onset * onset, V::splat(1.0) / floored);
            (floored - mean).mul_add(V::splat(forgetting(ONSET_S)), mean).store(recent);
        }
        for (direction, srp) in self.srp.iter_mut().enumerate() {
            let mut total = V::zero();
            for (tile, &(weight, per_power)) in weights.iter().enumerate() {
                let share = steering.beam::<V>(direction, tile, &whitened[tile * microphones..]).norm_sqr()
                    * per_power;
                // The eighth power lets only a close match count.
                let fourth = share * share * (share * share);
                total = (fourth * fourth).mul_add(weight, total);
            }
            let total = total.sum() + TINY_POWER;
            for (srp, memory_s) in srp.iter_mut().zip(MEMORY_S) {
                *srp += (total - *srp) * forgetting(memory_s);
            }
        }
        self.pick_peaks();
    }

    /// Takes the highest peaks of the SRP as the waves.
    fn pick_peaks(&mut self) {
        let count = self.srp.len() as f32;
        let means = [0, 1].map(|memory| self.srp.iter().map(|srp| srp[memory]).sum::<f32>() / count);
        self.waves = Default::default();
        for (direction, srp) in self.srp.iter().enumerate() {
            let [lasting, present] = [0, 1].map(|memory| (srp[memory] / means[memory] - 1.0).max(0.0));
            let contrast = lasting / (lasting + 2.0);
            let is_lower = |&other: &usize| self.srp[other][0] <= srp[0];
            if contrast > self.waves[WAVES - 1].contrast
                && self.steering.neighbours[direction].iter().all(is_lower)
            {
                self.waves[WAVES - 1] =
                    Wave { direction, contrast, prior: (lasting + 2.0 * present).powi(3) };
                self.waves.sort_unstable_by(|a, b| b.contrast.total_cmp(&a.contrast));
            }
        }
    }

    /// Shares one tile out among the waves. `scratch` has room for the tile.
    #[inline(always)]
    pub fn explain<V: Vector>(
        &self,
        tile: usize,
        whitened: &[ComplexLanes],
        scratch: &mut [ComplexLanes],
    ) -> Explanation<V> {
        let (steering, one) = (&*self.steering, V::splat(1.0));
        let per_power = one / (spatial::bands::power::<V>(whitened) + V::splat(TINY_POWER));
        let (mut alone, mut posteriors) = ([ComplexVector::zero(); WAVES], [V::zero(); WAVES]);
        let (mut total, mut share, mut contrast, mut root_priors) =
            (V::splat(1e-12), V::zero(), V::zero(), 1e-12);
        for (index, wave) in self.waves.iter().enumerate() {
            alone[index] = steering.beam::<V>(wave.direction, tile, whitened);
            let explained = alone[index].norm_sqr() * per_power;
            // The likelihood of z's direction under one wave in a diffuse field: an angular Gaussian.
            let unexplained = explained.neg_mul_add(V::splat(0.9), one);
            posteriors[index] =
                V::splat(wave.prior) / (unexplained * unexplained * (unexplained * unexplained));
            total = total + posteriors[index];
            share = posteriors[index].mul_add(explained, share);
            contrast = posteriors[index].mul_add(V::splat(wave.contrast), contrast);
            root_priors += wave.prior.sqrt();
        }
        let (share, contrast) = (share / total, contrast / total);

        // Wiener's estimate of all amplitudes at once, by Gauss-Seidel steps on what is left unexplained.
        let diffuse = share.neg_mul_add(V::splat(1.8), V::splat(2.0));
        let mut gains = [V::zero(); WAVES];
        scratch.copy_from_slice(whitened);
        for (index, wave) in self.waves.iter().enumerate() {
            let posterior = posteriors[index] / total;
            let power = posterior + V::splat(wave.prior.sqrt() / root_priors);
            (alone[index], gains[index]) = (alone[index].scale(posterior), power / (power + diffuse));
            steering.add_wave(wave.direction, tile, ComplexVector::zero() - alone[index], scratch);
        }
        let mut together = alone;
        for _ in 0..GAUSS_SEIDEL_PASSES {
            for ((amplitude, &gain), wave) in together.iter_mut().zip(&gains).zip(&self.waves) {
                let better = (*amplitude + steering.beam(wave.direction, tile, scratch)).scale(gain);
                steering.add_wave(wave.direction, tile, *amplitude - better, scratch);
                *amplitude = better;
            }
        }
        Explanation { alone, together, share, contrast }
    }

    /// The true Ambisonics of the waves at these amplitudes. Overwrites `heard` with their whitened signals.
    #[inline(always)]
    pub fn render<V: Vector>(
        &self,
        tile: usize,
        amplitudes: &[ComplexVector<V>; WAVES],
        heard: &mut [ComplexLanes],
    ) -> [ComplexVector<V>; CHANNELS] {
        let (steering, mut channels) = (&*self.steering, [ComplexVector::zero(); CHANNELS]);
        heard.fill(ComplexLanes::ZERO);
        for (&amplitude, wave) in amplitudes.iter().zip(&self.waves) {
            steering.add_wave(wave.direction, tile, amplitude, heard);
            let pressure = amplitude.scale(V::load(&steering.scales[wave.direction * TILES + tile]));
            for (sum, gain) in channels.iter_mut().zip(steering.harmonics[wave.direction]) {
                *sum = pressure.scale_add(V::splat(gain), *sum);
            }
        }
        channels
    }
}
