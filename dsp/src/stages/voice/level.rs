//! The voice's natural level.
//!
//! The linear filters colour a near source, and the reference microphone hardly does. So the voice has that
//! microphone's spectrum, and one gain, which makes it as loud as the filters would have for a head that faces the
//! front.

use super::tables::Tables;
use crate::math::simd::{ComplexLanes, Lanes, Vector};
use crate::spatial::bands::{TINY, dot, power, towards};

/// The wearer's own spectrum is averaged over this much speech.
const SPECTRUM_S: f32 = 10.0;
/// It takes over from the spectrum of usual speech within this time, which is slow enough not to follow syllables.
const TAKEOVER_S: f32 = 0.3;

/// The gain stays under 20 dB where the reference microphone lies in a notch.
const NOTCH: f32 = 0.01;

pub(super) struct NaturalLevel {
    /// In the first band: the voice's long-term power at the reference, and each bin's share of its loudness.
    spectrum: Lanes,
    shares: Lanes,
}

impl NaturalLevel {
    pub fn new(tables: &Tables) -> Self {
        Self { spectrum: Lanes::ZERO, shares: tables.speech }
    }

    /// From the reference to the outputs. `rtf` and `beam_power` are the first band's, and the frame is worth
    /// `speech_s` of the wearer alone.
    #[inline(always)]
    pub fn gain<V: Vector>(
        &mut self,
        tables: &Tables,
        rtf: &[ComplexLanes],
        beam_power: V,
        speech_s: f32,
    ) -> f32 {
        let floor = power::<V>(rtf).mul_add(V::splat(NOTCH), V::splat(TINY));
        let at_reference = rtf[tables.reference].load::<V>().norm_sqr().max(floor);
        // The lowest bin has no share, as it may hold DC.
        let heard = V::load(&tables.speech).if_greater(V::zero(), beam_power * at_reference, V::zero());
        let spectrum = towards(V::load(&self.spectrum), heard, V::splat(speech_s / SPECTRUM_S));
        let own_shares = spectrum * V::splat(1.0 / (spectrum.sum() + TINY));
        let shares = towards(V::load(&self.shares), own_shares, V::splat(speech_s / TAKEOVER_S));
        (self.spectrum, self.shares) = (spectrum.lanes(), shares.lanes());

        let mut at_outputs = V::zero();
        for filters in tables.front_filters.iter() {
            at_outputs = at_outputs + dot::<V>(filters, rtf).norm_sqr();
        }
        ((shares * at_outputs / at_reference).sum() / tables.outputs.len() as f32).sqrt()
    }
}
