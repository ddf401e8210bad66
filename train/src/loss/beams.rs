//! The level error of beams: what a decoder would make of the estimate, band by band.
//!
//! The other terms judge each channel alone. Where the channels cannot be made coherent with the truth,
//! that leaves their relation to one another free, and a decoder then puts the sound in the wrong place.

use earframe_dsp::math::simd::{ComplexLanes, ComplexVector, Kernel, Vector};
use earframe_dsp::math::{C32, grid};
use earframe_dsp::stages::neural::CHANNELS;
use earframe_dsp::stages::neural::bands::Bands;

use super::{DB_PER_NEPER, FRAME_TILES, sum_of_logarithms};

const BEAMS: usize = 12;
/// Levels are taken over this many frames: 64 ms.
const SPAN_FRAMES: usize = 8;

/// The gain of each channel in each beam.
pub type Beams = [[C32; CHANNELS]; BEAMS];

/// Cardioids all round, each with some of another dipole in quadrature, as in a binaural decoder.
pub fn beams() -> Beams {
    let directions = grid::fibonacci(BEAMS);
    std::array::from_fn(|beam| {
        let (front, other) = (directions[beam], directions[(5 * beam + 3) % BEAMS]);
        let dipole = |axis: usize| C32::new(front[axis] as f32, 0.4 * other[axis] as f32);
        [C32::ONE, dipole(1), dipole(2), dipole(0)]
    })
}

/// Gives `weight` times the mean level error in decibels, and adds its slopes by the estimate to `slopes`.
pub struct BeamLevels<'a> {
    pub beams: &'a Beams,
    pub bands: Bands,
    pub weight: f32,
    /// Added to the power of each bin.
    pub floor: f32,
    pub truth: &'a [ComplexLanes],
    pub estimate: &'a [ComplexLanes],
    pub slopes: &'a mut [ComplexLanes],
}

#[inline(always)]
fn steer<V: Vector>(beam: &[C32; CHANNELS], channels: &[ComplexLanes]) -> ComplexVector<V> {
    let mut sum = ComplexVector::zero();
    for (&gain, channel) in beam.iter().zip(channels) {
        sum = ComplexVector::splat(gain).mul_add(channel.load(), sum);
    }
    sum
}

impl Kernel for BeamLevels<'_> {
    type Output = f32;

    #[inline(always)]
    fn run<V: Vector>(self) -> f32 {
        let frames = self.truth.len() / FRAME_TILES;
        let count = frames.div_ceil(SPAN_FRAMES) * self.bands.count() * BEAMS;
        let (per_neper, mut nepers) = (self.weight * DB_PER_NEPER / count as f32, 0.0);
        let mut starts = Vec::with_capacity(SPAN_FRAMES * FRAME_TILES);
        for first in (0..frames).step_by(SPAN_FRAMES) {
            for tiles in self.bands.groups() {
                starts.clear();
                for frame in first..frames.min(first + SPAN_FRAMES) {
                    starts.extend(tiles.clone().map(|tile| frame * FRAME_TILES + tile * CHANNELS));
                }
                for beam in self.beams {
                    let floor = V::splat(self.floor * starts.len() as f32);
                    let (mut power, mut true_power) = (floor, floor);
                    for &start in &starts {
                        power = power + steer::<V>(beam, &self.estimate[start..]).norm_sqr();
                        true_power = true_power + steer::<V>(beam, &self.truth[start..]).norm_sqr();
                    }
                    nepers += f64::from(sum_of_logarithms(power.max(true_power) / power.min(true_power)));
                    let sign = power.if_greater(true_power, V::splat(1.0), V::splat(-1.0));
                    let by_power = sign * V::splat(2.0 * per_neper) / power;
                    for &start in &starts {
                        let by_beam = steer::<V>(beam, &self.estimate[start..]).scale(by_power);
                        for (&gain, slope) in beam.iter().zip(&mut self.slopes[start..]) {
                            *slope = ComplexVector::splat(gain).conj_mul_add(by_beam, slope.load()).lanes();
                        }
                    }
                }
            }
        }
        per_neper * nepers as f32
    }
}
