//! Whether the wearer is speaking.
//!
//! That is told by the mouth's share of the sound. A bin counts as the mouth's as far as the beam holds its whitened
//! power, which rules out wind, and as far as the beam explains its level at the microphones, which rules out distant
//! sources.

use std::ops::Range;

use crate::math::simd::{ComplexLanes, Vector};
use crate::spatial::bands::{Ratio, TINY, inner, power, ramp};

/// Vowels are detected in these bins of the first band, from 90 to 750 Hz, where a model of the mouth holds on real
/// glasses. Presence rises over `VOWEL_RAMP` of the mouth's share. Through measured glasses, with only their preset
/// known, a talker straight ahead has under 0.3.
pub(super) const VOWEL_BINS: Range<usize> = 1..9;
const VOWEL_RAMP: [f32; 2] = [0.35, 0.6];

/// Fricatives have no bass, so they are detected in these bands, from 1.5 to 12 kHz. There a talker ahead is much like
/// the mouth. So the share must be greater, and it counts only for about `VOWEL_HANGOVER_S` after a vowel.
pub(super) const FRICATIVE_BANDS: Range<usize> = 1..8;
const FRICATIVE_RAMP: [f32; 2] = [0.75, 0.9];
const VOWEL_HANGOVER_S: f32 = 1.0;

/// Presence decays over this time, so that it lasts through stops. Below `ABSENT` the microphones are left alone.
const RELEASE_S: f32 = 0.15;
const ABSENT: f32 = 1e-3;

/// The weight of the last frame in a share.
const MEMORY: f32 = 0.3;

/// The power that is the mouth's, and all the power, at the microphones.
pub(super) type Powers = [f32; 2];

/// The mouth's power in each bin of a band. `heard` is all the power there, and `rtf_power` that of `T⁻¹ steering`.
#[inline(always)]
pub(super) fn mouth_power<V: Vector>(
    steering: &[ComplexLanes],
    white: &[ComplexLanes],
    rtf_power: V,
    heard: V,
) -> V {
    let beam = inner::<V>(steering, white).norm_sqr();
    beam / (power::<V>(white) + V::splat(TINY)) * (beam * rtf_power).min(heard)
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Presence {
    /// From 0 to 1.
    pub level: f32,
    /// From 1 at a vowel, decaying to 0 over `VOWEL_HANGOVER_S`.
    vowel_hangover: f32,
    /// The mouth's recent share of the power, in the vowels' bins and in the fricatives' bands.
    vowel_share: Ratio,
    fricative_share: Ratio,
}

impl Presence {
    /// Starts a frame. Returns the mouth's share of the vowels' bins.
    pub fn hear_vowel(&mut self, powers: Powers, hop_s: f32) -> f32 {
        let share = self.vowel_share.follow(MEMORY, powers);
        self.level = ramp(share, VOWEL_RAMP).max(self.level * (-hop_s / RELEASE_S).exp());
        self.vowel_hangover =
            ramp(share, VOWEL_RAMP).max(self.vowel_hangover * (-hop_s / VOWEL_HANGOVER_S).exp());
        share
    }

    /// Whether a fricative could be the wearer's now.
    pub fn follows_vowel(&self) -> bool {
        self.vowel_hangover >= ABSENT
    }

    /// A fricative counts in full until the last vowel's hangover has fallen to a third.
    pub fn hear_fricative(&mut self, powers: Powers) {
        let share = self.fricative_share.follow(MEMORY, powers);
        self.level = self.level.max(ramp(share, FRICATIVE_RAMP) * (3.0 * self.vowel_hangover).min(1.0));
    }

    pub fn is_absent(&self) -> bool {
        self.level < ABSENT
    }
}
