//! The joint ASM-BSM encoder of Gayer et al., "Ambisonics Encoder for Wearable Array with Improved
//! Binaural Reproduction", in a form cheap enough to follow alpha on the audio thread.
//!
//! With A the ASM encoder, W the BSM filters and D the decoder, all in N3D, the minimiser of Eq. 22 is
//!
//! ```text
//! E = (α I + Dᴴ G D)⁻¹ (α A + Dᴴ G W),   G = diag((1 − α) / (2 ‖hₑ‖²))
//!   = A + Dᴴ (α G⁻¹ + D Dᴴ)⁻¹ (W − D A)
//! ```
//!
//! and the second form inverts a 2 × 2 matrix at any order. The published blend, Eq. 23, is
//! `α A + (1 − α) D⁺ W`, where the minimum-norm D⁺ lets one encoder serve both ears.

use nalgebra::{Matrix2, Vector2};

use crate::acoustics::{Spectra, narrow, widen};
use crate::math::{C64, harmonics};
use crate::settings::Blend;

/// D loses rank towards 0 Hz, where both ears hear the same. This share of an ear's power bounds its inverse.
const RIDGE: f64 = 1e-4;

/// The parts of the encoder that do not depend on alpha.
pub(super) struct Joint {
    blend: Blend,
    asm: Spectra,
    /// Dᴴ, as \[bin]\[channel]\[ear], leading to SN3D.
    spread: Spectra,
    /// What the ears lack, as \[bin]\[ear]\[microphone]: W − D A for the optimal blend, W for the linear.
    wanted: Spectra,
    /// D Dᴴ, and each ear's diffuse-field power.
    grams: Vec<(Matrix2<C64>, [f64; 2])>,
}

impl Joint {
    /// `asm` and `decoder` are in SN3D. `ear_powers` has one pair for each fitted bin.
    pub fn new(blend: Blend, asm: Spectra, bsm: Spectra, decoder: &Spectra, ear_powers: &[[f64; 2]]) -> Self {
        let spread = Spectra::from_fn(decoder.bins(), decoder.columns(), 2, |bin, acn, ear| {
            decoder.at(bin, ear, acn).conj() / harmonics::n3d_from_sn3d(acn).powi(2) as f32
        });
        let mut wanted = bsm;
        if blend == Blend::Optimal {
            wanted
                .values_mut()
                .iter_mut()
                .zip(decoder.after(&asm).values())
                .for_each(|(w, heard)| *w -= heard);
        }
        let gram =
            |bin: usize| Matrix2::from_iterator((decoder.matrix(bin) * spread.matrix(bin)).iter().copied());
        let grams = ear_powers.iter().enumerate().map(|(bin, &powers)| (gram(bin), powers)).collect();
        Self { blend, asm, spread, wanted, grams }
    }

    /// The encoder at alpha 1.
    pub fn asm(&self) -> &Spectra {
        &self.asm
    }

    /// Writes one fitted bin of the encoder. Safe on the audio thread.
    pub fn write(&self, alpha: f64, bin: usize, encoder: &mut Spectra) {
        let (gram, powers) = self.grams[bin];
        let (kept, pull, stiffness) = match self.blend {
            Blend::Optimal => (1.0, 1.0 - alpha, 2.0 * alpha + RIDGE),
            Blend::Linear => (alpha, 1.0, RIDGE),
        };
        let system = gram * C64::from(pull)
            + Matrix2::from_diagonal(&Vector2::from(powers.map(|p| C64::from(p * stiffness))));
        let inverse = system.try_inverse().unwrap_or_default() * C64::from(1.0 - alpha);
        for acn in 0..encoder.rows() {
            let spread = self.spread.row(bin, acn);
            let [left, right] = [0, 1].map(|ear| {
                narrow(widen(spread[0]) * inverse[(0, ear)] + widen(spread[1]) * inverse[(1, ear)])
            });
            let wanted = self.wanted.row(bin, 0).iter().zip(self.wanted.row(bin, 1));
            for ((slot, asm), wanted) in
                encoder.row_mut(bin, acn).iter_mut().zip(self.asm.row(bin, acn)).zip(wanted)
            {
                *slot = asm * kept as f32 + left * wanted.0 + right * wanted.1;
            }
        }
    }
}
