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
use crate::spatial::bands::{Average, TINY, dot, power, ramp};

/// The limiter comes in over this range of magnification, against the most that a plane wave has. Distant sources in
/// rooms stay near 1, even on real hardware, and a wearer's voice gives 2 to 8.
const MAGNIFICATION_RAMP: [f32; 2] = [1.25, 1.75];

/// A mouth that is far from every microphone stands out only in the lowest of the bins that the stage changes, at
/// 190 Hz. Errors of gain show there too, so that counts only as far as the stage raises the bass, by 1.5 to 2.8 dB.
const BASS_BINS: Range<usize> = 2..9;
const LOWEST_BIN_RAMP: [f32; 2] = [1.1, 1.35];
const BOOST_RAMP: [f32; 2] = [1.4, 1.9];

/// These are ratios of powers over this time: long enough to span a syllable's weak moments, and a loud onset still
/// takes them over at once.
const MEMORY_S: f32 = 0.1;

pub(super) struct Limiter {
    /// The recent whitened power, over what plane waves could give, and the recent power at the inputs.
    magnification: [f32; 2],
    /// The same in the lowest bin.
    lowest: [f32; 2],
    /// The recent power of the bass, with the residual and without it.
    boost: [f32; 2],
    /// In the outputs that set the loudness, the power with the residual and the linear filters' power.
    enhanced: Average,
    plain: Average,
}

impl Limiter {
    pub fn new(manifold: &Manifold) -> Self {
        let average = Average::new(manifold.bands.len(), 0.4, [1.0, 0.75, 0.25]);
        Self {
            magnification: [0.0; 2],
            lowest: [0.0; 2],
            boost: [0.0; 2],
            enhanced: average.clone(),
            plain: average,
        }
    }

    pub fn reset(&mut self) {
        (self.magnification, self.lowest, self.boost) = Default::default();
        self.enhanced.clear();
        self.plain.clear();
    }

    /// How surely the frame is no plane wave, from 0 to 1. `bass` is the first band's [`Limit::powers`].
    #[inline(always)]
    fn suspicion<V: Vector>(&mut self, analysis: &SceneAnalysis, bass: [V; 2]) -> f32 {
        let decay = (-analysis.tracker.hop_s / MEMORY_S).exp();
        for (sum, powers) in self.boost.iter_mut().zip(bass) {
            *sum = *sum * decay + powers.lanes()[BASS_BINS].iter().sum::<f32>();
        }
        self.magnification = self.magnification.map(|power| power * decay);
        for (band, limits) in analysis.manifold.bands.iter().enumerate().take(DOA_BANDS) {
            let white =
                power::<V>(&analysis.white[band]) / (V::load(&limits.most_magnification) + V::splat(TINY));
            let frame: [Lanes; 2] = [white.lanes(), power::<V>(&analysis.frame[band]).lanes()];
            if band == 0 {
                self.lowest = [0, 1].map(|part| self.lowest[part] * decay + frame[part][BASS_BINS.start]);
            }
            for (sum, bins) in self.magnification.iter_mut().zip(frame) {
                *sum += bins[if band == 0 { BASS_BINS.start } else { 0 }..].iter().sum::<f32>();
            }
        }
        let ratio = |[above, below]: [f32; 2]| above / (below + TINY);
        let faint = ramp(ratio(self.lowest), LOWEST_BIN_RAMP) * ramp(ratio(self.boost), BOOST_RAMP);
        ramp(ratio(self.magnification), MAGNIFICATION_RAMP).max(faint)
    }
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
