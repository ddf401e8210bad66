//! Complex matrices for design.

use nalgebra::DMatrix;

use super::C64;

/// A complex matrix of any size.
pub type Matrix = DMatrix<C64>;

/// `a · b`, as real products: nalgebra has a fast kernel for those alone.
pub fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let (rows, inner) = a.shape();
    // [Re −Im; Im Re] · [Re; Im]
    let mut left = Vec::with_capacity(2 * a.len());
    for column in a.as_slice().chunks(rows.max(1)) {
        left.extend(column.iter().map(|value| [value.re, value.im]));
        left.extend(column.iter().map(|value| [-value.im, value.re]));
    }
    let right: Vec<_> = b.as_slice().iter().map(|value| [value.re, value.im]).collect();
    let stacked = DMatrix::from_vec(2 * rows, 2 * inner, left.into_flattened())
        * DMatrix::from_vec(2 * inner, b.ncols(), right.into_flattened());
    let pairs = stacked.as_slice().as_chunks().0;
    Matrix::from_vec(rows, b.ncols(), pairs.iter().map(|&[re, im]| C64::new(re, im)).collect())
}

/// `a · diag(weights) · bᴴ`: how the rows of `a` and `b` correlate over weighted directions.
pub fn correlation(a: &Matrix, weights: &[f64], b: &Matrix) -> Matrix {
    let mut adjoint = Vec::with_capacity(b.len());
    for row in 0..b.nrows() {
        let values = b.as_slice().chunks_exact(b.nrows()).zip(weights);
        adjoint.extend(values.map(|(column, weight)| column[row].conj() * weight));
    }
    product(a, &Matrix::from_vec(b.ncols(), b.nrows(), adjoint))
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
