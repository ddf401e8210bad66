//! The paper's loss (Eqs. 3 to 5), optional terms, and their gradient by the weights of the mix.
//!
//! The paper's α = 10 is for a level that it does not state. Here each clip is scaled so that the mean
//! magnitude of the true W channel is 0.1, which makes α · MAE the error relative to that magnitude.

mod beams;
mod totals;

use beams::{BeamLevels, Beams};
use earframe_dsp::math::simd::{ComplexLanes, ComplexVector, Kernel, LANES, Lanes, Level, Vector};
use earframe_dsp::stages::neural::bands::{BINS, TILES};
use earframe_dsp::stages::neural::{CHANNELS, Mix};
use totals::Totals;

use crate::measures::{FLOOR_POWER, channel_weight, coherence_weight};

/// The tiles of one frame of Ambisonics.
pub const FRAME_TILES: usize = TILES * CHANNELS;
const DB_PER_NEPER: f32 = 10.0 / std::f32::consts::LN_10;
/// A channel's error stops mattering this far below the channel, and its level this far below W.
const ENOUGH: f32 = 1e-3;
/// The magnitude term gives up on an estimate this far below the truth, where its slope has no bound.
const NOTCH: f32 = 0.01;

/// The weight of each optional term. With all at zero, the loss is the paper's.
#[derive(Debug, Clone, Copy, clap::Args)]
pub struct Extras {
    /// The loss for a decibel of magnitude error. Without it, what cannot be made coherent is muffled
    #[arg(long, default_value_t = 0.07, value_parser = crate::weight)]
    pub magnitude_weight: f32,
    /// The loss for a decibel of each channel's error energy
    #[arg(long, default_value_t = 0.03, value_parser = crate::weight)]
    pub distortion_weight: f32,
    /// The loss for a decibel of level error in beams, which keeps decoded sound in its place
    #[arg(long, default_value_t = 0.1, value_parser = crate::weight)]
    pub beam_weight: f32,
    /// The loss for a decibel of error in each band's level over a whole clip. Without it, the treble is dull
    #[arg(long, default_value_t = 0.1, value_parser = crate::weight)]
    pub spectrum_weight: f32,
    /// The reward for a decibel of each channel's correlation with the truth, which is nearly its SI-SDR
    #[arg(long, default_value_t = 0.15, value_parser = crate::weight)]
    pub correlation_weight: f32,
    /// The weight of the paper's coherence term, beyond the 1 that it has there. It keeps up with the other terms
    #[arg(long, default_value_t = 3.0, value_parser = crate::weight)]
    pub coherence_weight: f32,
}

pub struct Loss {
    mix: Mix,
    /// β(f)/F, by tile.
    coherence_weights: Vec<Lanes>,
    beams: Beams,
    extras: Extras,
}

impl Loss {
    pub fn new(mix: Mix, extras: Extras) -> Self {
        let mut coherence_weights = vec![Lanes::ZERO; TILES];
        let total: f64 = (0..BINS).map(coherence_weight).sum();
        for (tile, lane, bin) in mix.bands().places(BINS) {
            coherence_weights[tile][lane] =
                (1.0 + extras.coherence_weight) * (coherence_weight(bin) / total) as f32;
        }
        Self { mix, coherence_weights, beams: beams::beams(), extras }
    }

    /// The loss of a clip, and its gradient by `weights`. All three are frame after frame.
    pub fn of(&self, weights: &[f32], terms: &[ComplexLanes], truth: &[ComplexLanes]) -> (f32, Vec<f32>) {
        let frames = truth.len() / FRAME_TILES;
        let (mut estimate, mut gradient) = (vec![ComplexLanes::ZERO; truth.len()], vec![0.0; weights.len()]);
        let (row, frame_terms) = (weights.len() / frames, terms.chunks(terms.len() / frames));
        for ((weights, terms), estimate) in
            weights.chunks(row).zip(frame_terms.clone()).zip(estimate.chunks_mut(FRAME_TILES))
        {
            self.mix.apply(weights, terms, estimate);
        }
        let value = Level::best().run(Comparison { loss: self, truth, estimate: &mut estimate });
        for ((gradient, terms), slopes) in
            gradient.chunks_mut(row).zip(frame_terms).zip(estimate.chunks(FRAME_TILES))
        {
            Level::best().run(Unmixing { mix: &self.mix, terms, slopes, gradient });
        }
        (value, gradient)
    }
}

/// Sums over a clip, for one tile of one channel.
#[derive(Clone, Copy, Default)]
struct Sums {
    cross: ComplexLanes,
    true_energy: Lanes,
    energy: Lanes,
    error_energy: Lanes,
    true_magnitude: Lanes,
}

/// One of the sums, over all of a channel's bins.
fn total(sums: &[Sums], channel: usize, part: fn(&Sums) -> &Lanes) -> f32 {
    sums[channel..].iter().step_by(CHANNELS).flat_map(|sums| part(sums).iter()).sum()
}

#[inline(always)]
fn add<V: Vector>(sum: &mut Lanes, value: V) {
    (V::load(sum) + value).store(sum);
}

/// Gives the loss, and replaces each estimate with the loss's slopes by its real and imaginary part.
struct Comparison<'a> {
    loss: &'a Loss,
    truth: &'a [ComplexLanes],
    estimate: &'a mut [ComplexLanes],
}

impl Kernel for Comparison<'_> {
    type Output = f32;

    #[inline(always)]
    fn run<V: Vector>(self) -> f32 {
        let Self { loss, truth, estimate } = self;
        let mut sums = [Sums::default(); FRAME_TILES];
        for (index, (truth, estimate)) in truth.iter().zip(&*estimate).enumerate() {
            let (sums, truth, estimate) =
                (&mut sums[index % FRAME_TILES], truth.load::<V>(), estimate.load());
            sums.cross = truth.conj_mul_add(estimate, sums.cross.load()).lanes();
            add(&mut sums.true_energy, truth.norm_sqr());
            add(&mut sums.energy, estimate.norm_sqr());
            add(&mut sums.error_energy, (estimate - truth).norm_sqr());
            add(&mut sums.true_magnitude, truth.norm_sqr().sqrt());
        }
        let total = |channel: usize, part: fn(&Sums) -> &Lanes| total(&sums, channel, part);
        // Scenes have a mean power of 1, so the small constants only matter in a silent clip.
        let (frames, count) = ((truth.len() / FRAME_TILES) as f32, (truth.len() * LANES) as f32);
        let w_energy = total(0, |sums| &sums.true_energy) + 1e-3 * count;
        let floor = FLOOR_POWER as f32 * w_energy * CHANNELS as f32 / count;
        let per_error = 1.0 / (CHANNELS as f32 * total(0, |sums| &sums.true_magnitude) + 1e-2 * count);
        let per_neper = loss.extras.magnitude_weight * DB_PER_NEPER / count;

        let mut value = 1.0 + loss.extras.coherence_weight;
        // The slopes that are linear: `by_truth · truth + by_estimate · estimate`.
        let mut slopes = [(ComplexVector::zero(), V::zero()); FRAME_TILES];
        for channel in 0..CHANNELS {
            let reference = total(channel, |sums| &sums.true_energy) + ENOUGH * w_energy;
            let error = total(channel, |sums| &sums.error_energy) + ENOUGH * reference;
            let weight = loss.extras.distortion_weight * DB_PER_NEPER / CHANNELS as f32;
            value += weight * (error / reference).ln();
            let by_error = V::splat(2.0 * weight / error);
            for (tile, weights) in loss.coherence_weights.iter().enumerate() {
                let (sums, floor) = (&sums[tile * CHANNELS + channel], V::splat(floor * frames));
                let (cross, energy) = (sums.cross.load::<V>(), V::load(&sums.energy) + floor);
                let weight = V::load(weights) * V::splat(channel_weight(channel) as f32);
                let scale = weight / ((V::load(&sums.true_energy) + floor) * energy);
                let coherence = cross.norm_sqr() * scale;
                value -= coherence.sum();
                let by_truth = cross.scale(-(scale + scale)) - ComplexVector { re: by_error, im: V::zero() };
                slopes[tile * CHANNELS + channel] = (by_truth, (coherence + coherence) / energy + by_error);
            }
        }

        let totals = Totals { sums: &sums, w_energy };
        value += totals.correlation(loss.extras.correlation_weight, &mut slopes);
        value += totals.spectrum(loss.mix.bands(), loss.extras.spectrum_weight, &mut slopes);

        let mut by_beams = vec![ComplexLanes::ZERO; truth.len()];
        let (beams, bands, weight) = (&loss.beams, loss.mix.bands(), loss.extras.beam_weight);
        value +=
            BeamLevels { beams, bands, weight, floor, truth, estimate, slopes: &mut by_beams }.run::<V>();

        let (floor, mut value) = (V::splat(floor), f64::from(value));
        for (truth, estimate) in truth.chunks(FRAME_TILES).zip(estimate.chunks_mut(FRAME_TILES)) {
            let (mut errors, mut nepers) = (V::zero(), 0.0);
            for ((truth, slot), &(by_truth, by_estimate)) in truth.iter().zip(estimate).zip(&slopes) {
                let (truth, estimate) = (truth.load::<V>(), slot.load());
                let error = ((estimate - truth).norm_sqr() + floor).sqrt();
                let soft = truth.norm_sqr().mul_add(V::splat(NOTCH), floor);
                let (power, true_power) = (estimate.norm_sqr() + soft, truth.norm_sqr() + soft);
                errors = errors + error;
                nepers += sum_of_logarithms(power.max(true_power) / power.min(true_power));
                let by_power =
                    power.if_greater(true_power, V::splat(2.0 * per_neper), V::splat(-2.0 * per_neper))
                        / power;
                let slope = estimate.scale_add(by_estimate + by_power, by_truth * truth);
                *slot = (estimate - truth).scale_add(V::splat(per_error) / error, slope).lanes();
            }
            value += f64::from(per_error * errors.sum() + per_neper * nepers);
        }
        for (slope, by_beams) in estimate.iter_mut().zip(by_beams) {
            *slope = (slope.load::<V>() + by_beams.load()).lanes();
        }
        value as f32
    }
}

/// With one logarithm for all lanes. Their product fits an `f64`, for each is under 10¹⁹.
#[inline(always)]
fn sum_of_logarithms<V: Vector>(ratios: V) -> f32 {
    ratios.lanes().iter().map(|&ratio| f64::from(ratio)).product::<f64>().ln() as f32
}

/// The transpose of [`Mix::apply`], for one frame.
struct Unmixing<'a> {
    mix: &'a Mix,
    terms: &'a [ComplexLanes],
    slopes: &'a [ComplexLanes],
    gradient: &'a mut [f32],
}

impl Kernel for Unmixing<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let (width, tile_terms) = (self.mix.columns().len(), self.mix.tile_terms());
        for (tiles, rows) in self.mix.bands().groups().zip(self.gradient.chunks_mut(LANES * width)) {
            for (index, column) in self.mix.columns().iter().enumerate() {
                let mut sum = V::zero();
                for tile in tiles.clone() {
                    let signal = column.signal::<V>(&self.terms[tile * tile_terms..]);
                    sum = sum + signal.conj_mul(self.slopes[tile * CHANNELS + column.channel].load()).re;
                }
                for (lane, slope) in sum.lanes().iter().enumerate() {
                    rows[lane * width + index] = *slope;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use earframe_dsp::math::{C32, Random};
    use earframe_dsp::stages::neural::{Architecture, Shape};

    use super::*;

    const FRAMES: usize = 6;

    fn noise(random: &mut Random, count: usize) -> Vec<ComplexLanes> {
        let mut lanes = || Lanes(std::array::from_fn(|_| random.normal() as f32));
        (0..count).map(|_| ComplexLanes { re: lanes(), im: lanes() }).collect()
    }

    fn loss(mix: Mix, weights: [f32; 6]) -> Loss {
        let extras = Extras {
            magnitude_weight: weights[0],
            distortion_weight: weights[1],
            beam_weight: weights[2],
            spectrum_weight: weights[3],
            correlation_weight: weights[4],
            coherence_weight: weights[5],
        };
        Loss::new(mix, extras)
    }

    fn example() -> (Mix, Vec<f32>, Vec<ComplexLanes>, Vec<ComplexLanes>) {
        let mix = Mix::new(Shape {
            architecture: Architecture::BandNet,
            width: 16,
            microphones: 3,
            residual: true,
        });
        let mut random = Random::new(1);
        let weights = random.noise(FRAMES * mix.bands().count() * mix.columns().len(), 0.2);
        let terms = noise(&mut random, FRAMES * TILES * mix.tile_terms());
        (mix, weights, terms, noise(&mut random, FRAMES * FRAME_TILES))
    }

    #[test]
    fn without_the_optional_terms_it_is_equation_five() {
        let (mix, weights, terms, truth) = example();
        let mut estimate = truth.clone();
        for (frame, estimate) in estimate.chunks_mut(FRAME_TILES).enumerate() {
            mix.apply(
                &weights[frame * weights.len() / FRAMES..],
                terms.chunks(terms.len() / FRAMES).nth(frame).unwrap(),
                estimate,
            );
        }
        let (mut errors, mut w_magnitude, mut incoherence) = (0.0, 0.0, 0.0);
        let harmonic: f32 = (1..BINS).map(|bin| 1.0 / bin as f32).sum();
        for ((tile, lane, bin), channel) in
            mix.bands().places(BINS).flat_map(|place| (0..4).map(move |c| (place, c)))
        {
            let over_time = |tiles: &[ComplexLanes]| -> Vec<C32> {
                tiles.chunks(FRAME_TILES).map(|frame| frame[tile * 4 + channel].get(lane)).collect()
            };
            let (a, b) = (over_time(&truth), over_time(&estimate));
            let dot = |a: &[C32], b: &[C32]| a.iter().zip(b).map(|(a, b)| a.conj() * b).sum::<C32>().norm();
            errors += a.iter().zip(&b).map(|(a, b)| (a - b).norm()).sum::<f32>() / 4.0;
            w_magnitude += if channel == 0 { a.iter().map(|a| a.norm()).sum() } else { 0.0 };
            let weight =
                if bin == 0 { 0.0 } else { [1.0, 1.0 / 3.0][channel.min(1)] / 2.0 / bin as f32 / harmonic };
            incoherence += weight * (1.0 - dot(&a, &b).powi(2) / (dot(&a, &a) * dot(&b, &b)));
        }
        let expected = 10.0 * errors * (0.1 / w_magnitude) + incoherence;
        assert!((loss(mix, [0.0; 6]).of(&weights, &terms, &truth).0 / expected - 1.0).abs() < 0.01);
    }

    #[test]
    fn the_gradient_matches_finite_differences_for_each_term() {
        let (mix, weights, terms, truth) = example();
        // The last has none of the optional terms.
        for extras in (0..=6).map(|term| std::array::from_fn(|index| f32::from(index == term))) {
            let loss = loss(mix.clone(), extras);
            let gradient = loss.of(&weights, &terms, &truth).1;
            // Along its signs, the small slopes count as much as the large.
            let moved = |step: f32| -> Vec<_> {
                weights.iter().zip(&gradient).map(|(w, g)| w + step * g.signum()).collect()
            };
            let [up, down] = [1e-4, -1e-4].map(|step| loss.of(&moved(step), &terms, &truth).0);
            let expected: f32 = gradient.iter().map(|slope| slope.abs()).sum();
            assert!(((up - down) / 2e-4 / expected - 1.0).abs() < 0.005, "{extras:?}");
        }
    }
}
