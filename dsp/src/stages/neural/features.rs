//! What a network sees of each band. Every feature is a ratio, so none depends on the input's level.

use std::ops::Range;

use super::bands::{TINY_POWER, forgetting};
use super::mix::{CHANNELS, Guide};
use super::shape::Shape;
use crate::math::simd::{ComplexLanes, ComplexVector, LANES, Lanes, Vector};
use crate::spatial;

/// Each signal is correlated with itself and with the next few, so that a large array stays affordable.
const PARTNERS: usize = 7;
/// The products of guides, and the waves' share and contrast.
const GUIDE_SUMS: usize = 4 * CHANNELS + 3 + 3;
/// The power against the last frame's, the band's mean, all bands' mean, and the unwhitened power.
const LEVELS: usize = 4;
const COVARIANCE_MEMORY_S: f32 = 0.15;
const LEVEL_MEMORY_S: f32 = 1.0;

/// What the front end knows of a tile besides its terms.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct TileStatistics {
    /// The microphones' mean power.
    pub power: Lanes,
    pub share: Lanes,
    pub contrast: Lanes,
}

/// The running means of one group of bands.
#[derive(Clone)]
struct Group {
    covariance: Vec<Lanes>,
    covariance_power: Lanes,
    last_power: Lanes,
    mean_power: Lanes,
}

/// Turns frames of terms into frames of features, \[band]\[column].
pub(super) struct Features {
    shape: Shape,
    groups: Vec<Group>,
    /// The mean amplitude over all bands, in which the bass counts less than it would in a mean power.
    mean_amplitude: f32,
    /// One group's features, as \[column].
    row: Vec<Lanes>,
}

fn covariance_columns(microphones: usize) -> usize {
    (0..microphones).map(|first| 2 * PARTNERS.min(microphones - first) - 1).sum()
}

impl Features {
    pub fn columns(shape: Shape) -> usize {
        let guided = 2 * covariance_columns(shape.microphones) + GUIDE_SUMS + LEVELS;
        if shape.is_guided() { guided } else { 2 * shape.microphones }
    }

    pub fn new(shape: Shape) -> Self {
        let covariance = vec![Lanes::ZERO; covariance_columns(shape.microphones)];
        let group = Group {
            covariance,
            covariance_power: Lanes::ZERO,
            last_power: Lanes::ZERO,
            mean_power: Lanes::ZERO,
        };
        let groups = vec![group; shape.bands().count() / LANES];
        Self { shape, groups, mean_amplitude: 0.0, row: vec![Lanes::ZERO; Self::columns(shape)] }
    }

    pub fn reset(&mut self) {
        for group in &mut self.groups {
            group.covariance.fill(Lanes::ZERO);
            [group.covariance_power, group.last_power, group.mean_power] = [Lanes::ZERO; 3];
        }
        self.mean_amplitude = 0.0;
    }

    #[inline(always)]
    pub fn extract<V: Vector>(
        &mut self,
        terms: &[ComplexLanes],
        measured: &[TileStatistics],
        features: &mut [f32],
    ) {
        let mut amplitudes = V::zero();
        for tile in measured {
            amplitudes = amplitudes + (V::load(&tile.power) + V::splat(TINY_POWER)).sqrt();
        }
        let amplitude = amplitudes.sum() / (measured.len() * LANES) as f32;
        self.mean_amplitude += (amplitude - self.mean_amplitude) * forgetting(LEVEL_MEMORY_S);

        let (columns, tile_terms) = (self.row.len(), terms.len() / measured.len());
        for (group, tiles) in self.shape.bands().groups().enumerate() {
            let Range { start, end } = tiles;
            let terms = &terms[start * tile_terms..end * tile_terms];
            if self.shape.is_guided() {
                self.statistics::<V>(group, terms, &measured[tiles]);
            } else {
                self.spectrum::<V>(group, terms, &measured[start]);
            }
            for (lane, band) in
                features[group * LANES * columns..].chunks_mut(columns).take(LANES).enumerate()
            {
                for (feature, lanes) in band.iter_mut().zip(&self.row) {
                    *feature = lanes[lane];
                }
            }
        }
    }

    /// The paper's input: real and imaginary parts, over each bin's running RMS level.
    #[inline(always)]
    fn spectrum<V: Vector>(&mut self, group: usize, terms: &[ComplexLanes], measured: &TileStatistics) {
        let power = V::load(&measured.power) + V::splat(TINY_POWER);
        // The power itself bounds the features at an onset, when the mean has not caught up.
        let mean = follow(&mut self.groups[group].mean_power, power, LEVEL_MEMORY_S);
        let scale = power.mul_add(V::splat(0.1), mean).recip_sqrt();
        for (parts, term) in self.row.chunks_mut(2).zip(terms) {
            let scaled = term.load().scale(scale).lanes();
            [parts[0], parts[1]] = [scaled.re, scaled.im];
        }
    }

    /// The whitened covariance now and lately, how the guides relate, and how the level moves.
    #[inline(always)]
    fn statistics<V: Vector>(&mut self, group: usize, terms: &[ComplexLanes], measured: &[TileStatistics]) {
        let (microphones, state) = (self.shape.microphones, &mut self.groups[group]);
        self.row.fill(Lanes::ZERO);
        let (sums, rest) = self.row.split_at_mut(state.covariance.len() + GUIDE_SUMS);
        let (lately, levels) = rest.split_at_mut(state.covariance.len());
        let (mut white, mut plain) = (V::splat(TINY_POWER), V::zero());
        for (terms, measured) in terms.chunks(terms.len() / measured.len()).zip(measured) {
            let power =
                spatial::bands::power::<V>(&terms[..microphones]) * V::splat(2.0 / microphones as f32);
            add_products(Sums(sums.iter_mut()), microphones, terms, measured, power);
            (white, plain) = (white + power, plain + V::load(&measured.power));
        }

        let white_lately = follow(&mut state.covariance_power, white, COVARIANCE_MEMORY_S);
        for ((feature, mean), sum) in lately.iter_mut().zip(&mut state.covariance).zip(&*sums) {
            let floored = V::load(sum) + V::splat(1e-6 * TINY_POWER);
            (follow(mean, floored, COVARIANCE_MEMORY_S) / white_lately).store(feature);
        }
        for sum in sums {
            (V::load(sum) / white).store(sum);
        }

        let (power, floor) = (plain / V::splat(measured.len() as f32), V::splat(TINY_POWER));
        let references = [
            V::load(&state.last_power) + power + floor,
            follow(&mut state.mean_power, power + floor, LEVEL_MEMORY_S),
            V::splat(self.mean_amplitude * self.mean_amplitude),
            white / V::splat(measured.len() as f32),
        ];
        power.store(&mut state.last_power);
        for (level, reference) in levels.iter_mut().zip(references) {
            (power / reference).store(level);
            for ratio in level.iter_mut() {
                *ratio = 0.3 * (*ratio + 1e-7).ln();
            }
        }
    }
}

/// Moves a running mean towards `value`, and returns it.
#[inline(always)]
fn follow<V: Vector>(mean: &mut Lanes, value: V, memory_s: f32) -> V {
    let moved = (value - V::load(mean)).mul_add(V::splat(forgetting(memory_s)), V::load(mean));
    moved.store(mean);
    moved
}

/// Adds each value that it is given to the next of a row of sums.
struct Sums<'a>(std::slice::IterMut<'a, Lanes>);

impl Sums<'_> {
    #[inline(always)]
    fn add<V: Vector>(&mut self, value: V) {
        if let Some(sum) = self.0.next() {
            (V::load(sum) + value).store(sum);
        }
    }
}

#[inline(always)]
fn add_products<V: Vector>(
    mut sums: Sums,
    microphones: usize,
    terms: &[ComplexLanes],
    measured: &TileStatistics,
    power: V,
) {
    for first in 0..microphones {
        let signal = terms[first].load::<V>();
        sums.add(signal.norm_sqr());
        for partner in &terms[first + 1..microphones.min(first + PARTNERS)] {
            let product = signal.conj_mul(partner.load());
            sums.add(product.re);
            sums.add(product.im);
        }
    }
    let pressure: ComplexVector<V> = terms[Guide::Direct.term(microphones, 0)].load();
    for channel in 0..CHANNELS {
        let linear = terms[Guide::Linear.term(microphones, channel)].load::<V>();
        let direct = terms[Guide::Direct.term(microphones, channel)].load::<V>();
        sums.add(linear.norm_sqr());
        sums.add(direct.norm_sqr());
        sums.add(terms[Guide::Leaked.term(microphones, channel)].load::<V>().norm_sqr());
        sums.add(linear.conj_mul(direct).re);
        if channel > 0 {
            sums.add(pressure.conj_mul(direct).re);
        }
    }
    let (share, power) = (V::load(&measured.share), power + power);
    sums.add(power * share);
    sums.add(power * (share * share * (share * share)));
    sums.add(power * V::load(&measured.contrast));
}
