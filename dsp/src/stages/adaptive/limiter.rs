//! A limiter for sources that are no plane waves.
//!
//! A mouth, or wind, differs between the microphones in the bass as no distant source can. Whitening magnifies such
//! differences, so the analysis finds a wave 10 to 20 dB too strong. That same magnification gives it away: the
//! whitened power is more, against the power at the microphones, than any direction gives. All outputs then get one
//! gain, so a source that is wrongly suspected loses only a boost, and keeps its place.

use std::ops::Range;

use super::analysis::SceneAnalysis;
use super::linear::LinearResponse;
use super::manifold::{DOA_BANDS, Manifold};
use super::target::Target;
use crate::math::Rows;
use crate::math::simd::{ComplexLanes, Kernel, Lanes, Vector};
use crate::spatial::bands::{Average, Ratio, TINY, dot, power, ramp, transform};

/// The limiter comes in over this range of magnification, against the most that a plane wave has. Distant sources in
/// rooms stay near 1, even on real hardware, and a wearer's voice gives 2 to 8.
const MAGNIFICATION_RAMP: [f32; 2] = [1.25, 1.75];

/// A mouth that is far from every microphone stands out only in the lowest of the bins that the stage changes, at
/// 190 Hz. So does a plane wave that leaks there from above, but by its phases: the microphones' levels alone give it
/// under 0.5, and a room about 0.6.
const BASS_BINS: Range<usize> = 2..9;
const LOWEST_BIN_RAMP: [f32; 2] = [1.1, 1.35];
const LEVELS_RAMP: [f32; 2] = [0.7, 1.0];

/// Errors of gain look the same, so that counts only as far as the stage raises the bass, by 1.5 to 2.8 dB.
const BOOST_RAMP: [f32; 2] = [1.4, 1.9];

/// These are ratios of powers over this time: long enough to span a syllable's weak moments, and a loud onset still
/// takes them over at once.
const MEMORY_S: f32 = 0.1;

pub(super) struct Limiter {
    /// The recent whitened power, over what plane waves could give, and the recent power at the inputs: in all, in the
    /// lowest bin, and there with no phases.
    magnification: Ratio,
    lowest: Ratio,
    levels: Ratio,
    /// The recent power of the bass, with the residual and without it.
    boost: Ratio,
    /// In the outputs that set the loudness, the power with the residual and the linear filters' power.
    enhanced: Average,
    plain: Average,
    /// The first band's magnitudes, as they came and whitened.
    magnitudes: [Vec<ComplexLanes>; 2],
}

impl Limiter {
    pub fn new(manifold: &Manifold) -> Self {
        let average = Average::new(manifold.bands.len(), 0.4, [1.0, 0.75, 0.25]);
        Self {
            magnification: Ratio::default(),
            lowest: Ratio::default(),
            levels: Ratio::default(),
            boost: Ratio::default(),
            enhanced: average.clone(),
            plain: average,
            magnitudes: [(); 2].map(|()| vec![ComplexLanes::ZERO; manifold.inputs]),
        }
    }

    pub fn reset(&mut self) {
        (self.magnification, self.lowest, self.levels, self.boost) = Default::default();
        self.enhanced.clear();
        self.plain.clear();
    }

    /// How surely the frame is no plane wave, from 0 to 1. `bass` is the first band's [`Limit::powers`].
    #[inline(always)]
    fn suspicion<V: Vector>(&mut self, analysis: &SceneAnalysis, bass: [V; 2]) -> f32 {
        let SceneAnalysis { manifold, frame, white, tracker, .. } = analysis;
        let mut sums = [0.0; 2];
        for band in 0..DOA_BANDS.min(manifold.bands.len()) {
            let first_bin = if band == 0 { BASS_BINS.start } else { 0 };
            for (sum, bins) in sums.iter_mut().zip(magnified::<V>(manifold, band, &white[band], &frame[band]))
            {
                *sum += bins[first_bin..].iter().sum::<f32>();
            }
        }
        let [levels, white_levels] = &mut self.magnitudes;
        for (level, heard) in levels.iter_mut().zip(&frame[0]) {
            level.re = heard.load::<V>().norm_sqr().sqrt().lanes();
        }
        transform::<V>(&manifold.whitener[0], levels, white_levels);
        let lowest = magnified::<V>(manifold, 0, &white[0], &frame[0]).map(|bins| bins[BASS_BINS.start]);
        let levels = magnified::<V>(manifold, 0, white_levels, levels).map(|bins| bins[BASS_BINS.start]);
        let boost = [bass[0].lanes(), bass[1].lanes()].map(|bins| bins[BASS_BINS].iter().sum());

        let decay = (-tracker.hop_s / MEMORY_S).exp();
        let faint = ramp(self.lowest.follow(decay, lowest), LOWEST_BIN_RAMP)
            * ramp(self.levels.follow(decay, levels), LEVELS_RAMP)
            * ramp(self.boost.follow(decay, boost), BOOST_RAMP);
        ramp(self.magnification.follow(decay, sums), MAGNIFICATION_RAMP).max(faint)
    }
}

/// A band's whitened power, over the most that a plane wave is magnified by, and its power at the inputs.
#[inline(always)]
fn magnified<V: Vector>(
    manifold: &Manifold,
    band: usize,
    white: &[ComplexLanes],
    heard: &[ComplexLanes],
) -> [Lanes; 2] {
    let most = V::load(&manifold.bands[band].most_magnification) + V::splat(TINY);
    [(power::<V>(white) / most).lanes(), power::<V>(heard).lanes()]
}

/// Limits one frame's residual, `[band][output]`.
pub(super) struct Limit<'a> {
    pub limiter: &'a mut Limiter,
    pub analysis: &'a SceneAnalysis,
    pub linear: &'a LinearResponse,
    pub target: &'a Target,
    pub residual: &'a mut Rows<ComplexLanes>,
}

impl Limit<'_> {
    /// A band's power with the residual and without it, in both ears or in W.
    #[inline(always)]
    fn powers<V: Vector>(&self, band: usize) -> [V; 2] {
        let judged = if matches!(self.target, Target::Ears(_)) { 2 } else { 1 };
        let filters = self.linear.filters[band].chunks(self.analysis.manifold.inputs);
        let (mut enhanced, mut plain) = (V::zero(), V::zero());
        for (filters, residual) in filters.zip(&self.residual[band][..judged]) {
            let heard = dot::<V>(filters, &self.analysis.white[band]);
            (enhanced, plain) = (enhanced + (heard + residual.load()).norm_sqr(), plain + heard.norm_sqr());
        }
        [enhanced, plain]
    }
}

impl Kernel for Limit<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let bass = self.powers::<V>(0);
        let suspicion = self.limiter.suspicion(self.analysis, bass);
        if suspicion == 0.0 {
            self.limiter.plain.clear();
            return self.limiter.enhanced.clear();
        }
        for band in 0..self.analysis.manifold.bands.len() {
            let [enhanced, plain] = self.powers::<V>(band);
            self.limiter.enhanced.set(band, enhanced);
            self.limiter.plain.set(band, plain);
        }
        let Self { limiter, analysis, linear, residual, .. } = self;
        let inputs = analysis.manifold.inputs;
        for (band, residual) in residual.iter_mut().enumerate() {
            let gain = (limiter.plain.get::<V>(band) / limiter.enhanced.get(band)).sqrt().min(V::splat(1.0));
            let cut = (gain - V::splat(1.0)) * V::splat(suspicion);
            for (filters, residual) in linear.filters[band].chunks(inputs).zip(residual) {
                let enhanced = dot::<V>(filters, &analysis.white[band]) + residual.load();
                *residual = enhanced.scale_add(cut, residual.load()).lanes();
            }
        }
        limiter.plain.advance::<V>();
        limiter.enhanced.advance::<V>();
    }
}
