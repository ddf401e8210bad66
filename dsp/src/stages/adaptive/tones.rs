//! Steady tones, and the bins that they leak into.
//!
//! Leakage has the phases of another frequency, so it must not be taken for evidence of a direction. And if it gets
//! another gain than its tone does, the frames no longer fit together, and their edges are heard as sidebands. So its
//! gain is locked to the peak's, as in Laroche and Dolson's "Improved phase vocoder time-scale modification of audio".

use super::manifold::Manifold;
use crate::math::simd::{ComplexLanes, LANES, Lanes, Vector};
use crate::math::{C32, Rows};
use crate::spatial::bands::{TINY, inner, power, ramp};

/// A tone is steady over this time, and its gain moves no faster.
const MEMORY_S: f32 = 0.04;

/// A peak counts as a tone over this range of coherence from frame to frame. Noise has only what the overlap gives.
/// Gains are locked only over the second range, which the gliding harmonics of a voice seldom reach.
const STEADY_RAMP: [f32; 2] = [0.9, 0.98];
const LOCK_RAMP: [f32; 2] = [0.99, 0.998];

/// A bin counts as leakage while its power is under this many times the most that the window lets through. The margin
/// is for the tone's image at the negative frequency.
const LEAKAGE_RAMP: [f32; 2] = [8.0, 4.0];

pub(super) struct Tones {
    /// For each band, how surely a bin holds only leakage, from 0 to 1.
    pub leakage: Vec<Lanes>,
    /// For each band, how surely a bin holds a tone or its leakage.
    pub tonality: Vec<Lanes>,
    /// For each bin of leakage, the peak that it comes from.
    peaks: Vec<usize>,
    /// The weight of the last frame against this one.
    memory: f32,
    /// `[band][input]`: this frame and the last.
    frames: [Rows<ComplexLanes>; 2],
    /// For each band, the recent sums of `x₋₁ᴴ x` and of the power.
    correlations: Vec<ComplexLanes>,
    powers: Vec<Lanes>,
    /// For the peak of each tone, how firmly its gain is locked, from 0 to 1. Zero for other bins.
    locks: Vec<f32>,
}

impl Tones {
    pub fn new(manifold: &Manifold, hop_s: f32) -> Self {
        let bands = manifold.bands.len();
        Self {
            leakage: vec![Lanes::ZERO; bands],
            tonality: vec![Lanes::ZERO; bands],
            peaks: vec![0; bands * LANES],
            memory: (-hop_s / MEMORY_S).exp(),
            frames: [(); 2].map(|()| Rows::new(bands, manifold.inputs)),
            correlations: vec![ComplexLanes::ZERO; bands],
            powers: vec![Lanes::ZERO; bands],
            locks: vec![0.0; bands * LANES],
        }
    }

    pub fn reset(&mut self) {
        self.frames.iter_mut().for_each(Rows::clear);
        self.correlations.fill(ComplexLanes::ZERO);
        self.powers.fill(Lanes::ZERO);
    }

    /// Finds the tones in the next frame, `[band][input]`.
    #[inline(always)]
    pub fn find<V: Vector>(&mut self, frame: &Rows<ComplexLanes>) {
        self.frames.swap(0, 1);
        self.frames[0].copy_from(frame);
        let memory = V::splat(self.memory);
        for (band, (correlation, sum)) in self.correlations.iter_mut().zip(&mut self.powers).enumerate() {
            let (now, last) = (&frame[band], &self.frames[1][band]);
            *correlation = correlation.load().scale_add(memory, inner::<V>(last, now)).lanes();
            *sum = V::load(sum).mul_add(memory, (power::<V>(last) + power::<V>(now)) * V::splat(0.5)).lanes();
        }

        let (powers, leakage) = (Lanes::flatten(&self.powers), Lanes::flatten_mut(&mut self.leakage));
        let tonality = Lanes::flatten_mut(&mut self.tonality);
        leakage.fill(0.0);
        tonality.fill(0.0);
        self.locks.fill(0.0);
        for peak in (1..powers.len() - 1).filter(|&bin| powers[bin] > powers[bin - 1].max(powers[bin + 1])) {
            let coherence = (self.correlations[peak / LANES].get(peak % LANES) / powers[peak]).norm_sqr();
            let steadiness = ramp(coherence, STEADY_RAMP);
            if steadiness == 0.0 || leakage[peak] > 0.0 {
                continue;
            }
            (tonality[peak], self.locks[peak]) = (steadiness, ramp(coherence, LOCK_RAMP));
            for slope in
                [&mut (0..peak).rev() as &mut dyn Iterator<Item = usize>, &mut (peak + 1..powers.len())]
            {
                for bin in slope {
                    let excess = powers[bin] / (powers[peak] * most_leakage(bin.abs_diff(peak)) + TINY);
                    let weight = steadiness * ramp(excess, LEAKAGE_RAMP);
                    if weight <= leakage[bin] || powers[bin] > powers[peak] {
                        break;
                    }
                    (leakage[bin], tonality[bin], self.peaks[bin]) = (weight, weight, peak);
                }
            }
        }
    }

    /// Holds each tone's gain steady, and gives that gain to its leakage. `residual` is this frame's, and `last` what
    /// this made of the last frame's. Both are `[band][output]`.
    pub fn lock(&self, residual: &mut Rows<ComplexLanes>, last: &Rows<ComplexLanes>) {
        let [frame, last_frame] = &self.frames;
        for (peak, lock) in self.locks.iter().enumerate().filter(|pair| *pair.1 > 0.0) {
            let advance = projection(column(last_frame, peak), column(frame, peak));
            for (cell, last) in residual[peak / LANES].iter_mut().zip(column(last, peak)) {
                blend(cell, peak, last * advance, lock * self.memory);
            }
        }
        for (bin, &weight) in Lanes::flatten(&self.leakage).iter().enumerate().filter(|pair| *pair.1 > 0.0) {
            let peak = self.peaks[bin];
            let share = projection(column(frame, peak), column(frame, bin));
            for output in 0..residual[0].len() {
                let locked = residual[peak / LANES][output].get(peak % LANES) * share;
                blend(&mut residual[bin / LANES][output], bin, locked, weight * self.locks[peak]);
            }
        }
    }
}

/// The most power that the sine window puts this many bins from a peak, against the peak's. That is for a tone
/// midway between two bins. Its spectrum falls as 1 / (4 d² − 1) at d bins from the tone, and is π / 4 at d = ½.
fn most_leakage(distance: usize) -> f32 {
    let sidelobe = 1.0 / (4 * distance * (distance - 1)) as f32;
    (sidelobe / std::f32::consts::FRAC_PI_4).min(1.0).powi(2)
}

/// One bin of every signal.
fn column(signals: &Rows<ComplexLanes>, bin: usize) -> impl Iterator<Item = C32> {
    signals[bin / LANES].iter().map(move |cell| cell.get(bin % LANES))
}

/// The gain that best makes `to` of `from`.
fn projection(from: impl Iterator<Item = C32>, to: impl Iterator<Item = C32>) -> C32 {
    let add = |(cross, power), (from, to): (C32, C32)| (cross + from.conj() * to, power + from.norm_sqr());
    let (cross, power) = from.zip(to).fold((C32::ZERO, TINY), add);
    cross / power
}

fn blend(cell: &mut ComplexLanes, bin: usize, value: C32, weight: f32) {
    let own = cell.get(bin % LANES);
    cell.set(bin % LANES, own + (value - own) * weight);
}
