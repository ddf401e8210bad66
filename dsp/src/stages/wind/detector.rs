//! Which microphones are hit, and how much of each bin is their own noise.

use std::ops::Range;
use std::sync::Arc;

use crate::acoustics::Spectra;
use crate::math::Rows;
use crate::math::simd::{ComplexLanes, ComplexVector, LANES, Lanes, Vector};
use crate::spatial::DiffuseField;
use crate::spatial::bands::{TINY, clamp, ramp, towards};

/// A microphone is compared with this many of its nearest. With more, one of them would match wind by chance.
const NEIGHBOURS: usize = 3;

/// Coherence is taken over this time and three bins: about fifteen independent values, so that wind shows under 0.25.
const COHERENCE_S: f32 = 0.05;

/// The weight of the last frame in the powers that the rebuilding goes by. Gusts change quickly.
const POWER_MEMORY: f32 = 0.4;

/// Wind is sought below 250 Hz, where it is strongest and sound is most coherent.
const WIND_BINS: Range<usize> = 0..3;

/// It takes three things to be wind, and each rises from 0 to 1 over its range. The first is incoherence beyond a
/// diffuse field's. A wearer's voice, however uneven in level, has none.
const INCOHERENCE_RAMP: [f32; 2] = [0.35, 0.6];
/// The second is that incoherent power's share of all below 1.5 kHz, which leaves the hiss under a talker alone.
const AUDIBILITY_RAMP: [f32; 2] = [0.02, 0.1];
/// The third is its level against the band above 1.5 kHz, which leaves hiss alone in silence too.
const TILT_RAMP: [f32; 2] = [4.0, 10.0];

/// The wind is taken to blow on for this long, since chance makes it look coherent now and then.
const WIND_HOLD_S: f32 = 0.4;

/// A knock is a band in which one microphone is this many times as strong as any other: 13 dB, and at least 6 dB more
/// than any plane wave gives. Beside only one or two others, a room's standing waves give 7 dB more.
const KNOCK_RATIO: f32 = 20.0;
const KNOCK_MARGIN: f32 = 4.0;
const FEW_MICROPHONES_FACTOR: f32 = 5.0;
/// That band must hold this share of the microphone's power, so that a hissy microphone is not always knocked.
const KNOCK_SHARE: f32 = 0.03;
const KNOCK_HOLD_S: f32 = 0.1;

/// Over this range of incoherence, a bin's excess goes from being sound to being noise.
const NOISE_RAMP: [f32; 2] = [0.1, 0.5];

/// Below this, a finding has died away.
pub(super) const CALM: f32 = 0.01;

/// What the array's geometry tells the detector.
pub(super) struct Neighbours {
    /// For each microphone, those most coherent with it in the bass, and the best one's squared coherence there.
    nearest: Vec<(Vec<usize>, f32)>,
    /// For each band, the ratio that makes a knock.
    knock_ratios: Vec<f32>,
}

impl Neighbours {
    /// `coherence` is that of a diffuse field, as \[bin]\[microphone]\[microphone].
    pub fn new(field: &DiffuseField, coherence: &Spectra, bands: usize) -> Self {
        let count = coherence.rows();
        let nearest = |own: usize| {
            let likeness =
                |other: &usize| (2..6).map(|bin| coherence.at(bin, own, *other).norm()).sum::<f32>();
            let mut others: Vec<_> = (0..count).filter(|&other| other != own).collect();
            others.sort_by(|a, b| likeness(b).total_cmp(&likeness(a)));
            others.truncate(NEIGHBOURS);
            let best = coherence.at(WIND_BINS.end - 1, own, others[0]).norm_sqr();
            (others, best)
        };
        let knock_ratio = |band: usize| {
            let bins = band * LANES..field.bins.count().min((band + 1) * LANES);
            let lead = |direction: usize| {
                let power = |row| {
                    bins.clone().map(|bin| field.responses.at(bin, row, direction).norm_sqr()).sum::<f32>()
                };
                let (_, first, second) = two_loudest((0..count).map(power));
                first / (second + TINY)
            };
            let widest = (0..field.responses.columns()).map(lead).fold(0.0, f32::max);
            KNOCK_RATIO.max(KNOCK_MARGIN * widest) * if count < 4 { FEW_MICROPHONES_FACTOR } else { 1.0 }
        };
        Self {
            nearest: (0..count).map(nearest).collect(),
            knock_ratios: (0..bands).map(knock_ratio).collect(),
        }
    }

    pub fn microphones(&self) -> usize {
        self.nearest.len()
    }
}

/// The place of the greatest of `powers`, that power, and the next.
fn two_loudest(powers: impl Iterator<Item = f32>) -> (usize, f32, f32) {
    powers.enumerate().fold((0, 0.0, 0.0), |(place, first, second), (index, power)| {
        if power > first { (index, power, first) } else { (place, first, second.max(power)) }
    })
}

/// What is known of one microphone. Wind and knocks run from 0 to 1.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Finding {
    pub wind: f32,
    pub knock: f32,
    /// The incoherent power in each of the wind's bins, of late.
    pub rumble_power: f32,
}

pub(super) struct Detector {
    neighbours: Arc<Neighbours>,
    hop_s: f32,
    pub findings: Vec<Finding>,
    /// `[band][microphone]`: the power of the last few frames.
    pub powers: Rows<Lanes>,
    /// `[microphone][band]`, between two bands of zeros: the power over `COHERENCE_S`.
    pub slow_powers: Rows<Lanes>,
    /// `[microphone · NEIGHBOURS + neighbour][band]`, likewise: the parts of their cross-spectrum.
    cross: [Rows<Lanes>; 2],
}

impl Detector {
    pub fn new(neighbours: Arc<Neighbours>, bands: usize, hop_s: f32) -> Self {
        let count = neighbours.microphones();
        Self {
            neighbours,
            hop_s,
            findings: vec![Finding::default(); count],
            powers: Rows::new(bands, count),
            slow_powers: Rows::new(count, bands + 2),
            cross: [(); 2].map(|()| Rows::new(count * NEIGHBOURS, bands + 2)),
        }
    }

    pub fn reset(&mut self) {
        self.findings.fill(Finding::default());
        [&mut self.powers, &mut self.slow_powers].into_iter().chain(&mut self.cross).for_each(Rows::clear);
    }

    /// Takes in a frame, `[band][microphone]`.
    #[inline(always)]
    pub fn listen<V: Vector>(&mut self, frame: &Rows<ComplexLanes>) {
        let rate = V::splat(1.0 - (-self.hop_s / COHERENCE_S).exp());
        let follow =
            |mean: &mut Lanes, value: V, rate: V| *mean = towards(V::load(mean), value, rate).lanes();
        for (band, heard) in frame.iter().enumerate() {
            for (own, (others, _)) in self.neighbours.nearest.iter().enumerate() {
                let signal = heard[own].load::<V>();
                follow(&mut self.powers[band][own], signal.norm_sqr(), V::splat(1.0 - POWER_MEMORY));
                follow(&mut self.slow_powers[own][band + 1], signal.norm_sqr(), rate);
                for (pair, &other) in (own * NEIGHBOURS..).zip(others) {
                    let product = signal.conj_mul(heard[other].load());
                    follow(&mut self.cross[0][pair][band + 1], product.re, rate);
                    follow(&mut self.cross[1][pair][band + 1], product.im, rate);
                }
            }
        }
        for own in 0..self.findings.len() {
            self.find_wind(own);
        }
        self.find_knocks();
    }

    /// For each bin of a band, the share of a microphone's excess power that is its own noise.
    #[inline(always)]
    pub fn noise_share<V: Vector>(&self, band: usize, own: usize) -> V {
        let [low, high] = NOISE_RAMP;
        clamp(
            (V::splat(1.0 - low) - self.coherence::<V>(band, own)) * V::splat(1.0 / (high - low)),
            [0.0, 1.0],
        )
    }

    /// The squared coherence of each bin of a band with the neighbour that matches it best.
    #[inline(always)]
    pub fn coherence<V: Vector>(&self, band: usize, own: usize) -> V {
        let (mut best, own_power) = (V::zero(), self.slow_power::<V>(band, own));
        for (pair, &other) in (own * NEIGHBOURS..).zip(&self.neighbours.nearest[own].0) {
            let cross = ComplexVector {
                re: spread::<V>(&self.cross[0][pair], band),
                im: spread(&self.cross[1][pair], band),
            };
            // Powers are divided before they are multiplied, so that loud ones cannot overflow.
            let scale = own_power.recip_sqrt() * self.slow_power::<V>(band, other).recip_sqrt();
            best = best.max(cross.scale(scale).norm_sqr());
        }
        best
    }

    /// Over `COHERENCE_S` and three bins.
    #[inline(always)]
    pub fn slow_power<V: Vector>(&self, band: usize, microphone: usize) -> V {
        spread::<V>(&self.slow_powers[microphone], band) + V::splat(TINY)
    }

    fn find_wind(&mut self, own: usize) {
        let bass = |bands: &[Lanes]| f64::from(bands[1][WIND_BINS].iter().sum::<f32>());
        let (others, diffuse_coherence) = &self.neighbours.nearest[own];
        let (spectrum, power) = (&self.slow_powers[own], bass(&self.slow_powers[own]));
        let coherence = |(pair, &other): (usize, &usize)| {
            let cross = bass(&self.cross[0][pair]).powi(2) + bass(&self.cross[1][pair]).powi(2);
            (cross / (power * bass(&self.slow_powers[other])).max(f64::MIN_POSITIVE)) as f32
        };
        let best = (own * NEIGHBOURS..).zip(others).map(coherence).fold(0.0, f32::max);
        let incoherence = (1.0 - best / diffuse_coherence).max(0.0);
        let (rumble, per_bin) = (incoherence * power as f32, 1.0 / WIND_BINS.len() as f32);
        let [low, high] = [1, 2].map(|band| spectrum[band].iter().sum::<f32>() + TINY);
        let wind = ramp(incoherence, INCOHERENCE_RAMP)
            * ramp(rumble / low, AUDIBILITY_RAMP)
            * ramp(power as f32 * per_bin / (high / LANES as f32), TILT_RAMP);
        let finding = &mut self.findings[own];
        finding.wind = wind.max(finding.wind * (-self.hop_s / WIND_HOLD_S).exp());
        finding.rumble_power =
            (rumble * per_bin).max(finding.rumble_power * (-self.hop_s / COHERENCE_S).exp());
    }

    #[inline(always)]
    fn find_knocks(&mut self) {
        let decay = (-self.hop_s / KNOCK_HOLD_S).exp();
        self.findings.iter_mut().for_each(|finding| finding.knock *= decay);
        let sum = |powers: &Lanes| powers.sum();
        for (powers, ratio) in self.powers.iter().zip(&self.neighbours.knock_ratios) {
            let (loudest, first, second) = two_loudest(powers.iter().map(sum));
            if first > ratio * second
                && first > KNOCK_SHARE * self.powers.iter().map(|band| sum(&band[loudest])).sum::<f32>()
            {
                self.findings[loudest].knock = 1.0;
            }
        }
    }
}

/// A band of `padded`, which has a band of zeros at each end, each bin averaged with its neighbours.
#[inline(always)]
fn spread<V: Vector>(padded: &[Lanes], band: usize) -> V {
    let bins = Lanes::flatten(&padded[band..band + 3]);
    let (below, above) =
        (V::load(&bins[LANES - 1..].as_chunks().0[0]), V::load(&bins[LANES + 1..].as_chunks().0[0]));
    (below + above).mul_add(V::splat(0.25), V::load(&padded[band + 1]) * V::splat(0.5))
}
