//! Real Wigner-D matrices: the rotation of a sound field, order by order.
//!
//! The recursion is from Ivanic and Ruedenberg, "Rotation Matrices for Real Spherical Harmonics. Direct
//! Determination by Recursion", with its published corrections.

use std::f64::consts::SQRT_2;

use super::{C32, Orientation};

/// The block-diagonal matrix `D` with `Y(R d) = D Y(d)`. It is the same for SN3D and N3D.
#[derive(Debug, Clone)]
pub struct Wigner {
    order: usize,
    /// Each order's (2n + 1)² block, row by row.
    blocks: Vec<f64>,
}

/// Where order `n` starts: the sum of the odd squares below it.
const fn block_start(n: usize) -> usize {
    (4 * n * n * n - n) / 3
}

impl Wigner {
    /// No rotation, up to `order`.
    pub fn new(order: usize) -> Self {
        let mut wigner = Self { order, blocks: vec![1.0; block_start(order + 1)] };
        wigner.set(Orientation::default());
        wigner
    }

    /// Becomes the matrix that moves a source from `d` to `rotation · d`. Safe on the audio thread.
    pub fn set(&mut self, rotation: Orientation) {
        const AXIS_OF_DEGREE: [usize; 3] = [1, 2, 0];
        let matrix = rotation.matrix();
        for n in 1..=self.order as isize {
            for (row, column) in (-n..=n).flat_map(|row| (-n..=n).map(move |column| (row, column))) {
                self.blocks[Self::index(n, row, column)] = match n {
                    1 => matrix[(AXIS_OF_DEGREE[(row + 1) as usize], AXIS_OF_DEGREE[(column + 1) as usize])],
                    _ => self.recurse(n, row, column),
                };
            }
        }
    }

    /// The non-zero part of row `acn`: the first channel it reads, and the weights from there on.
    pub fn row(&self, acn: usize) -> (usize, &[f64]) {
        let n = acn.isqrt();
        let width = 2 * n + 1;
        (n * n, &self.blocks[block_start(n) + (acn - n * n) * width..][..width])
    }

    /// `turned = D · pattern`.
    #[inline(always)]
    pub fn turn<'a>(&self, pattern: &[C32], turned: impl IntoIterator<Item = &'a mut C32>) {
        for (acn, slot) in turned.into_iter().enumerate() {
            let (first, weights) = self.row(acn);
            *slot = weights.iter().zip(&pattern[first..]).map(|(&weight, value)| value * weight as f32).sum();
        }
    }

    fn index(n: isize, row: isize, column: isize) -> usize {
        block_start(n as usize) + ((row + n) * (2 * n + 1) + column + n) as usize
    }

    /// The paper's uU + vV + wW.
    fn recurse(&self, n: isize, m: isize, column: isize) -> f64 {
        let at = |n, row, column| self.blocks[Self::index(n, row, column)];
        let p = |i: isize, row: isize| match column {
            _ if row.abs() >= n => 0.0,
            c if c == n => at(1, i, 1) * at(n - 1, row, n - 1) - at(1, i, -1) * at(n - 1, row, 1 - n),
            c if c == -n => at(1, i, 1) * at(n - 1, row, 1 - n) + at(1, i, -1) * at(n - 1, row, n - 1),
            c => at(1, i, 0) * at(n - 1, row, c),
        };
        let (v, w) = match m {
            0 => (-SQRT_2 * (p(1, 1) + p(-1, -1)), 0.0),
            1 => (SQRT_2 * p(1, 0), p(1, 2) + p(-1, -2)),
            -1 => (SQRT_2 * p(-1, 0), p(1, -2) - p(-1, 2)),
            2.. => (p(1, m - 1) - p(-1, 1 - m), p(1, m + 1) + p(-1, -m - 1)),
            _ => (p(1, m + 1) + p(-1, -m - 1), p(1, m - 1) - p(-1, 1 - m)),
        };
        let root = |product: isize| (product as f64).sqrt();
        let a = m.abs();
        let sum = root((n + m) * (n - m)) * p(0, m) + 0.5 * root((n + a - 1) * (n + a)) * v
            - 0.5 * root((n - a - 1) * (n - a)) * w;
        sum / root(if column.abs() == n { 2 * n * (2 * n - 1) } else { (n + column) * (n - column) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{Random, harmonics};

    #[test]
    fn rotating_the_channels_equals_moving_the_source() {
        let mut random = Random::new(2);
        let mut wigner = Wigner::new(10);
        for _ in 0..20 {
            let [yaw, pitch, roll] = [(); 3].map(|()| random.range(-180.0, 180.0));
            let (rotation, source) = (Orientation::from_degrees(yaw, pitch, roll), random.direction());
            wigner.set(rotation);
            let before = harmonics::sn3d(10, &source);
            for (acn, expected) in harmonics::sn3d(10, &rotation.rotate(&source)).iter().enumerate() {
                let (first, weights) = wigner.row(acn);
                let got: f64 = weights.iter().zip(&before[first..]).map(|(w, y)| w * y).sum();
                assert!((got - expected).abs() < 1e-12, "channel {acn}");
            }
        }
    }
}
