//! Complex matrices for design.

use nalgebra::DMatrix;

use super::C64;

/// A complex matrix of any size.
pub type Matrix = DMatrix<C64>;

/// `a · b`, as real products: nalgebra has a fast kernel for those alone.
pub fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let (rows, inner) = a.shape();
    // [Re −Im; Im Re] · [Re; Im]
    let left = DMatrix::from_fn(2 * rows, 2 * inner, |row, column| {
        let value = a[(row / 2, column / 2)];
        [[value.re, -value.im], [value.im, value.re]][row % 2][column % 2]
    });
    let right = DMatrix::from_vec(2 * inner, b.ncols(), b.iter().flat_map(|v| [v.re, v.im]).collect());
    let stacked = left * right;
    Matrix::from_iterator(
        rows,
        b.ncols(),
        stacked.as_slice().chunks(2).map(|pair| C64::new(pair[0], pair[1])),
    )
}

/// `a · diag(weights) · bᴴ`: how the rows of `a` and `b` correlate over weighted directions.
pub fn correlation(a: &Matrix, weights: &[f64], b: &Matrix) -> Matrix {
    product(a, &Matrix::from_fn(b.ncols(), b.nrows(), |q, row| b[(row, q)].conj() * weights[q]))
}

/// The largest eigenvalue of a positive semidefinite matrix, and its eigenvector as a column, by the power method. It
/// is close only where that eigenvalue stands well above the next. A matrix of zeros gives zeros.
pub fn principal(matrix: &Matrix) -> (f64, Matrix) {
    let strongest = matrix.map_diagonal(|value| value.re).argmax().0;
    let (mut value, mut vector) = (0.0, matrix.columns(strongest, 1).into_owned());
    for _ in 0..10 {
        vector = matrix * vector.unscale(vector.norm().max(f64::MIN_POSITIVE));
        value = vector.norm();
    }
    (value, vector.unscale(value.max(f64::MIN_POSITIVE)))
}

/// `value` times the identity.
pub fn diagonal(size: usize, value: f64) -> Matrix {
    Matrix::from_diagonal_element(size, size, value.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Random;

    #[test]
    fn a_correlation_equals_the_obvious_product() {
        let mut random = Random::new(4);
        let a = Matrix::from_fn(7, 20, |_, _| C64::new(random.normal(), random.normal()));
        let covariance = correlation(&a, &[0.5; 20], &a);
        assert!((&covariance - &a * a.adjoint() * C64::from(0.5)).norm() < 1e-12);
    }

    #[test]
    fn the_principal_eigenvector_is_that_of_a_library() {
        let mut random = Random::new(5);
        let mut a = Matrix::from_fn(6, 9, |_, _| C64::new(random.normal(), random.normal()));
        a.column_mut(0).scale_mut(6.0);
        let (modes, (value, vector)) = ((&a * a.adjoint()).symmetric_eigen(), principal(&(&a * a.adjoint())));
        let (index, expected) = modes.eigenvalues.argmax();
        assert!((value / expected - 1.0).abs() < 1e-9);
        assert!((modes.eigenvectors.column(index).dotc(&vector).norm() - 1.0).abs() < 1e-9);
        assert_eq!(principal(&Matrix::zeros(2, 2)), (0.0, Matrix::zeros(2, 1)));
    }
}
