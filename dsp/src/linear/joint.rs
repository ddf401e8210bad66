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

/// D loses rank towards 0 Hz, where both ears hear the same. This share of an ear's power, as Tikhonov
/// regularisation, bounds its inverse.
const RIDGE: f64 = 1e-4;

/// The parts of the encoder that do not depend on alpha.
#[derive(Clone)]
pub(crate) struct Joint {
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
        let (kept, pull, loading) = match self.blend {
            Blend::Optimal => (1.0, 1.0 - alpha, 2.0 * alpha + RIDGE),
            Blend::Linear => (alpha, 1.0, RIDGE),
        };
        let system = gram * C64::from(pull)
            + Matrix2::from_diagonal(&Vector2::from(powers.map(|p| C64::from(p * loading))));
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::matrix::{Matrix, diagonal};
    use crate::math::{C32, Random};

    #[test]
    fn the_two_by_two_form_solves_the_normal_equations_and_is_never_beaten_by_the_linear_blend() {
        let mut random = Random::new(8);
        let mut noise = |rows, columns| {
            Spectra::from_fn(1, rows, columns, |_, _, _| {
                C32::new(random.normal() as f32, random.normal() as f32)
            })
        };
        let (asm, bsm, decoder, powers) = (noise(9, 5), noise(2, 5), noise(2, 9), [3.0, 5.0]);
        let n3d = Matrix::from_fn(9, 9, |row, column| {
            C64::from(f64::from(row == column) * harmonics::n3d_from_sn3d(row))
        });
        let (a, w, d) =
            (&n3d * asm.matrix(0), bsm.matrix(0), decoder.matrix(0) * n3d.clone().try_inverse().unwrap());
        for alpha in [0.01, 0.1, 0.5, 0.9] {
            let [optimal, linear] = [Blend::Optimal, Blend::Linear].map(|blend| {
                let mut encoder = asm.clone();
                Joint::new(blend, asm.clone(), bsm.clone(), &decoder, &[powers]).write(
                    alpha,
                    0,
                    &mut encoder,
                );
                &n3d * encoder.matrix(0)
            });
            let g = Matrix::from_fn(2, 2, |row, column| {
                C64::from(f64::from(row == column) * (1.0 - alpha) / (2.0 * powers[row]))
            });
            let system = diagonal(9, alpha) + d.adjoint() * &g * &d;
            let exact = system.try_inverse().unwrap() * (a.scale(alpha) + d.adjoint() * &g * &w);
            let published = a.scale(alpha)
                + (d.adjoint() * (&d * d.adjoint()).try_inverse().unwrap() * &w).scale(1.0 - alpha);
            // What is left is the ridge.
            assert!(
                (&optimal - &exact).norm() < 1e-4 * exact.norm()
                    && (&linear - &published).norm() < 1e-4 * exact.norm()
            );

            // Eq. 22, less what no encoder can change.
            let loss =
                |e: &Matrix| alpha * (e - &a).norm_squared() + (&d * e - &w).dotc(&(&g * (&d * e - &w))).re;
            assert!(loss(&optimal) < loss(&linear));
        }
    }
}
