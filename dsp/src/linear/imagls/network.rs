//! The network solver of Berebi et al.: the unknowns are not the coefficients, but two complex linear
//! layers that a first guess passes through.

use crate::acoustics::{narrow, widen};
use crate::math::matrix::{Matrix, product};
use crate::math::{C32, C64};

/// The paper's own.
const LEARNING_RATE: f64 = 5e-4;
pub(super) const MAX_STEPS: usize = 2000;

/// The paper stops when the loss improves by less than 0.001%. Adam's loss is not monotonic, so that is
/// asked of this many steps together.
const PATIENCE: usize = 100;
const MIN_IMPROVEMENT: f64 = 1e-5;

/// Replaces `point`, which is \[bin]\[coefficient], by the best output of the network. The arguments
/// and the result are those of [`minimise`](crate::math::lbfgs::minimise).
pub(super) fn fit(
    point: &mut Vec<C32>,
    bins: usize,
    mut loss: impl FnMut(&[C32], &mut [C32]) -> f64,
    mut proceed: impl FnMut(usize) -> bool,
) -> Option<f64> {
    let coefficients = point.len() / bins;
    let to_matrix =
        |values: &[C32]| Matrix::from_iterator(coefficients, bins, values.iter().copied().map(widen));
    // A row or a column of ones makes the bias one more weight.
    let input = to_matrix(point).insert_row(coefficients, C64::ONE);
    let mut across_coefficients = Layer::new(coefficients, coefficients + 1);
    let mut across_bins = Layer::new(bins + 1, bins);

    let mut gradient = vec![C32::ZERO; point.len()];
    let (mut best, mut milestone) = (f64::INFINITY, (0, f64::INFINITY));
    for step in 0..MAX_STEPS {
        proceed(step).then_some(())?;
        let hidden = product(&across_coefficients.weights, &input).insert_column(bins, C64::ONE);
        let output: Vec<C32> = product(&hidden, &across_bins.weights).iter().copied().map(narrow).collect();
        let value = loss(&output, &mut gradient);
        if value < best {
            (best, *point) = (value, output);
        }
        if value < milestone.1 * (1.0 - MIN_IMPROVEMENT) {
            milestone = (step, value);
        } else if step - milestone.0 >= PATIENCE && step >= 5 * PATIENCE {
            break;
        }

        let by_output = to_matrix(&gradient);
        let by_hidden = product(&by_output, &across_bins.weights.rows(0, bins).adjoint());
        across_bins.descend(step, &product(&by_output.adjoint(), &hidden).adjoint());
        across_coefficients.descend(step, &product(&by_hidden, &input.adjoint()));
    }
    Some(best)
}

/// Weights that start as the identity, with Adam's running moments.
struct Layer {
    weights: Matrix,
    /// The mean of each weight's gradient, and of its squared magnitude.
    moments: Vec<(C64, f64)>,
}

impl Layer {
    fn new(rows: usize, columns: usize) -> Self {
        Self { weights: Matrix::identity(rows, columns), moments: vec![(C64::ZERO, 0.0); rows * columns] }
    }

    /// One step of Kingma and Ba, "Adam: A Method for Stochastic Optimization".
    fn descend(&mut self, step: usize, gradient: &Matrix) {
        let warm = |decay: f64| 1.0 - decay.powi(step as i32 + 1);
        let rate = LEARNING_RATE * warm(0.999).sqrt() / warm(0.9);
        for ((weight, (mean, square)), slope) in self.weights.iter_mut().zip(&mut self.moments).zip(gradient)
        {
            *mean += 0.1 * (slope - *mean);
            *square += 0.001 * (slope.norm_sqr() - *square);
            *weight -= *mean * (rate / (square.sqrt() + 1e-12));
        }
    }
}
