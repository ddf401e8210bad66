//! Keeps sound that is no plane wave from coming out louder than the linear filters make it.
//!
//! A mouth close by, or wind, differs between the microphones in the bass as no distant source can. Whitening magnifies
//! such differences, so the analysis finds a wave 10 to 20 dB too strong. That same magnification gives it away: the
//! whitened power is more, against the power at the microphones, than any direction gives. Both outputs then get one
//! gain, so a source that is wrongly suspected loses only a boost, and keeps its place.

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

/// That is a ratio of powers over this time: long enough to span a syllable's weak moments, and a loud onset still
/// takes it over at once.
const MEMORY_S: f32 = 0.1;

/// The two lowest bins hold rumble, and the stage leaves them alone. They do not count.
const FIRST_BIN: usize = 2;

pub(super) struct Limiter {
    /// The recent whitened power, over what plane waves could give, and the recent power at the inputs.
    powers: [f32; 2],
    /// In the outputs that set the loudness, the linear filters' power and the power with the residual.
    plain: Average,
    enhanced: Average,
}

impl Limiter {
    pub fn new(manifold: &Manifold) -> Self {
        let average = Average::new(manifold.bands.len(), 0.4, [1.0, 0.75, 0.25]);
        Self { powers: [0.0; 2], plain: average.clone(), enhanced: average }
    }

    pub fn reset(&mut self) {
        self.powers = [0.0; 2];
        self.plain.clear();
        self.enhanced.clear();
    }

    /// How surely the frame is no plane wave, from 0 to 1.
    #[inline(always)]
    fn suspicion<V: Vector>(&mut self, analysis: &SceneAnalysis) -> f32 {
        self.powers = self.powers.map(|power| power * (-analysis.tracker.hop_s / MEMORY_S).exp());
        for (band, limits) in analysis.manifold.bands.iter().enumerate().take(DOA_BANDS) {
            let white =
                power::<V>(&analysis.white[band]) / (V::load(&limits.most_magnification) + V::splat(TINY));
            let frame: [Lanes; 2] = [white.lanes(), power::<V>(&analysis.frame[band]).lanes()];
            for (sum, bins) in self.powers.iter_mut().zip(frame) {
                *sum += bins[if band == 0 { FIRST_BIN } else { 0 }..].iter().sum::<f32>();
            }
        }
        ramp(self.powers[0] / (self.powers[1] + TINY), MAGNIFICATION_RAMP)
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

impl Kernel for Limit<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { limiter, analysis, linear, target, residual } = self;
        let suspicion = limiter.suspicion::<V>(analysis);
        if suspicion == 0.0 {
            limiter.plain.clear();
            return limiter.enhanced.clear();
        }
        // Both ears, or W.
        let (inputs, judged) =
            (analysis.manifold.inputs, if matches!(target, Target::Ears(_)) { 2 } else { 1 });
        for (band, residual) in residual.iter().enumerate() {
            let (mut plain, mut enhanced) = (V::zero(), V::zero());
            for (filters, residual) in linear.filters[band].chunks(inputs).zip(&residual[..judged]) {
                let heard = dot::<V>(filters, &analysis.white[band]);
                (plain, enhanced) =
                    (plain + heard.norm_sqr(), enhanced + (heard + residual.load()).norm_sqr());
            }
            limiter.plain.set(band, plain);
            limiter.enhanced.set(band, enhanced);
        }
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
