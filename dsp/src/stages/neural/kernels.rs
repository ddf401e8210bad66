//! The arithmetic of a network, shared with the trainer: a matrix product, and one step of a GRU.

use std::ops::Range;

use crate::math::simd::{Kernel, LANES, Level, Vector};

/// How far a product runs along its inner dimension at a time, so that its operands stay in the cache.
const INNER_BLOCK: usize = 256;

/// `sums += left · right`, for matrices that lie within slices.
pub struct Product<'a> {
    /// Rows, inner dimension and columns.
    pub shape: [usize; 3],
    /// With the steps from row to row and from column to column. Swapping them transposes it.
    pub left: (&'a [f32], [usize; 2]),
    /// With the step from row to row.
    pub right: (&'a [f32], usize),
    /// With the step from row to row.
    pub sums: (&'a mut [f32], usize),
}

impl Product<'_> {
    /// Does it, with the best instructions there are.
    pub fn add(self) {
        Level::best().run(self);
    }

    /// `VECTORS` vectors of columns from `column` on, in every row.
    #[inline(always)]
    fn panel<V: Vector, const VECTORS: usize>(&mut self, column: usize, inner: Range<usize>) -> usize {
        let rows = self.shape[0];
        // A vector may run past the end of a row, but not past the end of the slice.
        let fitting = self.right.0.len().checked_sub(column + VECTORS * LANES);
        let middle = fitting.map_or(0, |spare| spare / self.right.1 + 1).clamp(inner.start, inner.end);
        for row in (0..rows - rows % 4).step_by(4) {
            self.block::<V, 4, VECTORS>(row, column, inner.start..middle);
        }
        for row in rows - rows % 4..rows {
            self.block::<V, 1, VECTORS>(row, column, inner.start..middle);
        }
        let end = self.shape[2].min(column + VECTORS * LANES);
        for step in middle..inner.end {
            for row in 0..rows {
                let factor = self.left.0[row * self.left.1[0] + step * self.left.1[1]];
                let sums = &mut self.sums.0[row * self.sums.1..][column..end];
                for (sum, value) in sums.iter_mut().zip(&self.right.0[step * self.right.1 + column..]) {
                    *sum += factor * value;
                }
            }
        }
        end
    }

    #[inline(always)]
    fn block<V: Vector, const ROWS: usize, const VECTORS: usize>(
        &mut self,
        first_row: usize,
        column: usize,
        inner: Range<usize>,
    ) {
        let ((left, [down, across]), (right, right_step)) = (self.left, self.right);
        let mut totals = [[V::zero(); VECTORS]; ROWS];
        for step in inner {
            let values = right[step * right_step + column..][..VECTORS * LANES].as_chunks().0;
            for (row, totals) in totals.iter_mut().enumerate() {
                let factor = V::splat(left[(first_row + row) * down + step * across]);
                for (total, values) in totals.iter_mut().zip(values) {
                    *total = V::load(values).mul_add(factor, *total);
                }
            }
        }
        for (row, totals) in totals.iter().enumerate() {
            let sums = &mut self.sums.0[(first_row + row) * self.sums.1..][column..self.shape[2]];
            for (vector, &total) in totals.iter().enumerate() {
                let sums = &mut sums[vector * LANES..];
                if let Some(whole) = sums.first_chunk_mut() {
                    (V::load(whole) + total).store(whole);
                } else {
                    for (sum, value) in sums.iter_mut().zip(total.lanes().0) {
                        *sum += value;
                    }
                }
            }
        }
    }
}

impl Kernel for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(mut self) {
        let [_, inner, columns] = self.shape;
        for start in (0..inner).step_by(INNER_BLOCK) {
            let (steps, mut column) = (start..inner.min(start + INNER_BLOCK), 0);
            while column < columns {
                column = match (columns - column).div_ceil(LANES) {
                    vectors if vectors == 1 || V::REGISTERS > 1 => self.panel::<V, 1>(column, steps.clone()),
                    2 | 4 => self.panel::<V, 2>(column, steps.clone()),
                    _ => self.panel::<V, 3>(column, steps.clone()),
                };
            }
        }
    }
}

/// Overwrites `outputs`, \[frame]\[row]\[output], with an affine map of `inputs`, \[frame]\[row]\[input].
///
/// `weights` has the shape `[groups, inputs + 1, outputs]`, with the bias last. One group serves every
/// row; otherwise each row has its own.
pub fn dense(shape: [usize; 3], weights: &[f32], inputs: &[f32], rectify: bool, outputs: &mut [f32]) {
    let [groups, width, columns] = [shape[0], shape[1] - 1, shape[2]];
    for (group, weights) in weights.chunks((width + 1) * columns).enumerate() {
        for row in outputs[group * columns..].chunks_mut(groups * columns) {
            row[..columns].copy_from_slice(&weights[width * columns..]);
        }
        Product {
            shape: [inputs.len() / (groups * width), width, columns],
            left: (&inputs[group * width..], [groups * width, 1]),
            right: (weights, columns),
            sums: (&mut outputs[group * columns..], groups * columns),
        }
        .add();
    }
    if rectify {
        outputs.iter_mut().for_each(|value| *value = value.max(0.0));
    }
}

/// One step of a gated recurrent unit in every row (Cho et al., with the reset gate after the product):
///
/// r = σ(xᵣ + h Uᵣ), z = σ(x_z + h U_z), n = tanh(xₙ + r · h Uₙ), h ← n + z (h − n)
pub struct Recurrence<'a> {
    /// A multiple of [`LANES`].
    pub width: usize,
    /// `[Uᵣ U_z Uₙ]`, `width` rows of `3 width`.
    pub weights: &'a [f32],
    /// `[xᵣ x_z xₙ]` for each row.
    pub inputs: &'a [f32],
    /// `h` for each row.
    pub state: &'a mut [f32],
    /// Is left holding `[r, z, h Uₙ, n]` for each row, which the gradient needs.
    pub gates: &'a mut [f32],
}

impl Recurrence<'_> {
    /// Takes the step.
    pub fn step(self) {
        let width = self.width;
        self.gates.fill(0.0);
        Product {
            shape: [self.state.len() / width, width, 3 * width],
            left: (self.state, [width, 1]),
            right: (self.weights, 3 * width),
            sums: (self.gates, 4 * width),
        }
        .add();
        Level::best().run(self);
    }
}

impl Kernel for Recurrence<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let vectors = self.width / LANES;
        let rows = self
            .state
            .as_chunks_mut()
            .0
            .chunks_mut(vectors)
            .zip(self.inputs.as_chunks().0.chunks(3 * vectors));
        for ((state, inputs), gates) in rows.zip(self.gates.as_chunks_mut().0.chunks_mut(4 * vectors)) {
            for (r, state) in state.iter_mut().enumerate() {
                let (z, n) = (r + vectors, r + 2 * vectors);
                let reset = sigmoid(V::load(&inputs[r]) + V::load(&gates[r]));
                let keep = sigmoid(V::load(&inputs[z]) + V::load(&gates[z]));
                let new = tanh(reset.mul_add(V::load(&gates[n]), V::load(&inputs[n])));
                keep.mul_add(V::load(state) - new, new).store(state);
                reset.store(&mut gates[r]);
                keep.store(&mut gates[z]);
                new.store(&mut gates[n + vectors]);
            }
        }
    }
}

/// The 7/6 Padé approximant, held just before it reaches 1: within 10⁻⁴ everywhere.
#[inline(always)]
fn tanh<V: Vector>(x: V) -> V {
    let x = x.min(V::splat(4.97)).max(V::splat(-4.97));
    let (square, constant) = (x * x, V::splat(135_135.0));
    let odd = (square + V::splat(378.0)).mul_add(square, V::splat(17_325.0)).mul_add(square, constant);
    let even = square.mul_add(V::splat(28.0), V::splat(3150.0)).mul_add(square, V::splat(62_370.0));
    x * odd / even.mul_add(square, constant)
}

#[inline(always)]
fn sigmoid<V: Vector>(x: V) -> V {
    let half = V::splat(0.5);
    tanh(x * half).mul_add(half, half)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Random;

    #[test]
    fn products_of_any_shape_equal_the_obvious_sums_at_every_level() {
        let mut random = Random::new(1);
        for (level, _) in Level::available().flat_map(|level| (0..40).map(move |case| (level, case))) {
            let shape @ [rows, inner, columns] = [11, 300, 100].map(|most| 1 + random.below(most));
            let left_steps = if random.below(2) == 0 { [inner, 1] } else { [1, rows] };
            let step = columns + random.below(3);
            let (left, right) = (random.noise(rows * inner, 1.0), random.noise(inner * step, 1.0));
            let mut sums = vec![1.0; rows * step];
            level.run(Product {
                shape,
                left: (&left, left_steps),
                right: (&right, step),
                sums: (&mut sums, step),
            });
            for (index, sum) in sums.iter().enumerate() {
                let (row, column) = (index / step, index % step);
                let term =
                    |k: usize| left[row * left_steps[0] + k * left_steps[1]] * right[k * step + column];
                let expected = 1.0 + if column < columns { (0..inner).map(term).sum() } else { 0.0 };
                assert!((sum - expected).abs() < 1e-4, "{shape:?}");
            }
        }
    }

    #[test]
    fn a_recurrence_follows_its_equations_and_stays_bounded() {
        let mut random = Random::new(2);
        let (weights, inputs) = (random.noise(16 * 48, 0.5), random.noise(48, 6.0));
        let before: Vec<_> = random.noise(16, 1.0).iter().map(|x| x.tanh()).collect();
        let mut state = before.clone();
        Recurrence {
            width: 16,
            weights: &weights,
            inputs: &inputs,
            state: &mut state,
            gates: &mut [0.0; 64],
        }
        .step();
        let product = |column: usize| (0..16).map(|k| before[k] * weights[k * 48 + column]).sum::<f32>();
        let gate = |column: usize| 1.0 / (1.0 + (-inputs[column] - product(column)).exp());
        for (unit, found) in state.iter().enumerate() {
            let new = (inputs[32 + unit] + gate(unit) * product(32 + unit)).tanh();
            assert!((found - new - gate(16 + unit) * (before[unit] - new)).abs() < 3e-4);
            assert!(found.abs() <= 1.0);
        }
    }
}
