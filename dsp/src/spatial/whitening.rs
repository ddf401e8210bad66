//! Spatial whitening: the change of basis in which a diffuse field and the sensors' noise are uncorrelated,
//! and of unit power.
//!
//! With Γ the inputs' covariance in a diffuse field and N that of their noise, the whitener T has
//! T (Γ + N) Tᴴ = I. A matched filter on whitened signals is then a superdirective (MVDR) beamformer, and a
//! projection is a least-squares fit with Tikhonov regularisation N, which bounds the white-noise gain.

use nalgebra::Cholesky;

use crate::math::matrix::{Matrix, correlation, product};

/// Γ at one frequency, from the `responses` to plane waves, \[input]\[direction], and each direction's area.
pub(crate) fn diffuse_covariance(responses: &Matrix, weights: &[f64]) -> Matrix {
    correlation(responses, weights, responses)
}

/// A whitener at one frequency. It is unique up to a rotation, and the two constructors choose differently.
pub(crate) struct Whitening {
    /// T.
    pub whitener: Matrix,
    /// T⁻¹, which also takes a filter on the inputs to the same filter on the whitened signals.
    pub inverse: Matrix,
}

impl Whitening {
    /// T = L⁻¹, where L Lᴴ = Γ + N. It is lower triangular, and so half the work to apply.
    pub fn cholesky(diffuse: Matrix, noise: Matrix) -> Self {
        let covariance = diffuse + noise;
        let mut whitener = Matrix::identity(covariance.nrows(), covariance.ncols());
        let factor = Cholesky::new_unchecked(covariance.clone());
        factor.l_dirty().solve_lower_triangular_unchecked_mut(&mut whitener);
        Self { inverse: product(&covariance, &whitener.adjoint()), whitener }
    }

    /// Along the eigenvectors of Γ, for white noise. Also gives the share of each whitened signal's power that is
    /// diffuse sound, and not noise.
    pub fn eigen(diffuse: Matrix, noise_power: f64) -> (Self, Vec<f64>) {
        let (size, modes) = (diffuse.nrows(), diffuse.symmetric_eigen());
        let powers: Vec<f64> = modes.eigenvalues.iter().map(|power| power.max(0.0)).collect();
        let level = |mode: usize| (powers[mode] + noise_power).sqrt();
        let whitener =
            Matrix::from_fn(size, size, |mode, input| modes.eigenvectors[(input, mode)].conj() / level(mode));
        let inverse =
            Matrix::from_fn(size, size, |input, mode| modes.eigenvectors[(input, mode)] * level(mode));
        (Self { whitener, inverse }, powers.iter().map(|power| power / (power + noise_power)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::matrix::diagonal;
    use crate::math::{C64, Random};

    #[test]
    fn both_whiteners_whiten_and_are_undone_by_their_inverses() {
        let mut random = Random::new(4);
        let responses = Matrix::from_fn(7, 20, |_, _| C64::new(random.normal(), random.normal()));
        let (diffuse, noise) = (diffuse_covariance(&responses, &[0.05; 20]), diagonal(7, 0.1));
        let (eigen, shares) = Whitening::eigen(diffuse.clone(), 0.1);
        let caught = &eigen.whitener * &diffuse * eigen.whitener.adjoint();
        assert!(
            shares.iter().enumerate().all(|(mode, share)| (caught[(mode, mode)].re - share).abs() < 1e-12)
        );
        for Whitening { whitener, inverse } in [eigen, Whitening::cholesky(diffuse.clone(), noise.clone())] {
            assert!((&whitener * (&diffuse + &noise) * whitener.adjoint() - diagonal(7, 1.0)).norm() < 1e-12);
            assert!((inverse * whitener - diagonal(7, 1.0)).norm() < 1e-12);
        }
    }
}
