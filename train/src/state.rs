//! What changes as training goes on: the weights and their velocities. A checkpoint is this, in safetensors.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use earframe_dsp::stages::neural::Graph;
use earframe_dsp::stages::neural::kernels::Product;
use earframe_io::output::{self, Existing};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

use crate::operations::transposed;

const MOMENTUM: f32 = 0.95;
const WEIGHT_DECAY: f32 = 0.02;
/// A longer gradient is cut to this length, so that one odd scene cannot undo many steps.
const LONGEST_GRADIENT: f32 = 1.0;
/// The odd quintic that drives every singular value towards 1, and how often it is applied.
const QUINTIC: [f32; 3] = [3.4445, -4.775, 2.0315];
const ITERATIONS: usize = 4;
const FORMAT: &str = "earframe checkpoint 1";

pub struct State {
    /// The steps taken.
    pub step: usize,
    pub weights: Vec<Vec<f32>>,
    velocities: Vec<Vec<f32>>,
}

impl State {
    pub fn new(weights: Vec<Vec<f32>>) -> Self {
        let velocities = weights.iter().map(|tensor| vec![0.0; tensor.len()]).collect();
        Self { step: 0, weights, velocities }
    }

    /// One step of Muon (Jordan et al.) along `scale` times `gradient`: Nesterov's momentum, made
    /// orthogonal in each matrix. In a short run it gets further than the paper's Adam.
    pub fn descend(&mut self, graph: &Graph, gradient: &[Vec<f32>], scale: f32, rate: f32) {
        self.step += 1;
        let length = gradient.iter().flatten().map(|&slope| f64::from(slope * slope)).sum::<f64>().sqrt();
        let scale = scale.min(LONGEST_GRADIENT / length as f32);
        for (index, tensor) in graph.weights.iter().enumerate() {
            let [_, rows, columns] = tensor.shape;
            // Each weight then moves by about a fifth of the rate, as it does under Adam.
            let (size, stride) = (rows * columns, 0.2 * (rows.max(columns) as f32).sqrt());
            let matrices = self.weights[index].chunks_mut(size).zip(self.velocities[index].chunks_mut(size));
            for ((weights, velocities), slopes) in matrices.zip(gradient[index].chunks(size)) {
                let accelerate = |(velocity, slope): (&mut f32, &f32)| {
                    *velocity = MOMENTUM * *velocity + scale * slope;
                    MOMENTUM * *velocity + scale * slope
                };
                let heading =
                    orthogonalised(velocities.iter_mut().zip(slopes).map(accelerate).collect(), columns);
                for (weight, heading) in weights.iter_mut().zip(heading) {
                    *weight -= rate * (stride * heading + WEIGHT_DECAY * *weight);
                }
            }
        }
    }

    /// `card` describes the run, and only the same run may resume from it.
    pub fn save(&self, path: &Path, card: &str, planned: usize) -> Result<()> {
        let values = [&self.weights, &self.velocities].into_iter().flatten().flatten();
        let bytes: Vec<_> = values.flat_map(|value| value.to_le_bytes()).collect();
        let view = TensorView::new(Dtype::F32, vec![2, bytes.len() / 8], &bytes)?;
        let notes = [
            ("format", FORMAT),
            ("card", card),
            ("step", &self.step.to_string()),
            ("planned", &planned.to_string()),
        ];
        let notes = HashMap::from(notes.map(|(key, value)| (key.to_owned(), value.to_owned())));
        Ok(output::write(path, safetensors::serialize([("state", view)], Some(notes))?, Existing::Replace)?)
    }

    /// Takes up where [`Self::save`] left off. Returns the steps that were planned.
    pub fn restore(&mut self, path: &Path, card: &str) -> Result<usize> {
        let name = path.display();
        let bytes =
            std::fs::read(path).with_context(|| format!("{name}: there is no checkpoint to resume from"))?;
        let damaged =
            || format!("{name}: it is not a checkpoint of this version; delete it, and start again");
        let notes = SafeTensors::read_metadata(&bytes).ok().and_then(|(_, header)| header.metadata().clone());
        let notes = notes
            .filter(|notes| notes.get("format").is_some_and(|format| format == FORMAT))
            .with_context(damaged)?;
        let saved = notes.get("card").with_context(damaged)?;
        ensure!(
            saved == card,
            "{name}: it is from another recipe; repeat that one, or delete it.\n\nIts recipe:\n{saved}\nThis one:\n{card}"
        );
        let count = |key: &str| notes.get(key).and_then(|count| count.parse().ok()).with_context(damaged);
        self.step = count("step")?;
        let tensors = SafeTensors::deserialize(&bytes).with_context(damaged)?;
        let mut values = tensors.tensor("state").with_context(damaged)?.data().as_chunks().0.iter();
        for slot in [&mut self.weights, &mut self.velocities].into_iter().flatten().flatten() {
            *slot = f32::from_le_bytes(*values.next().with_context(damaged)?);
        }
        count("planned")
    }
}

/// The matrix with the same singular vectors, and singular values near 1, by Newton-Schulz iteration.
fn orthogonalised(mut matrix: Vec<f32>, columns: usize) -> Vec<f32> {
    let rows = matrix.len() / columns;
    if rows < columns {
        return transposed(&orthogonalised(transposed(&matrix, columns), rows), rows);
    }
    let product = |left: (&[f32], [usize; 2]), right: &[f32], [rows, inner]: [usize; 2]| {
        let mut sums = vec![0.0; rows * columns];
        Product { shape: [rows, inner, columns], left, right: (right, columns), sums: (&mut sums, columns) }
            .add();
        sums
    };
    let length = matrix.iter().map(|x| x * x).sum::<f32>().sqrt() + 1e-12;
    matrix.iter_mut().for_each(|x| *x /= length);
    for _ in 0..ITERATIONS {
        let gram = product((&matrix, [1, columns]), &matrix, [columns, rows]);
        let mut factor = product((&gram, [columns, 1]), &gram, [columns, columns]);
        factor.iter_mut().zip(gram).for_each(|(x, gram)| *x = QUINTIC[1] * gram + QUINTIC[2] * *x);
        factor.iter_mut().step_by(columns + 1).for_each(|x| *x += QUINTIC[0]);
        matrix = product((&matrix, [columns, 1]), &factor, [rows, columns]);
    }
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn orthogonalising_evens_out_singular_values_and_keeps_their_vectors() {
        // Orthogonal rows, of lengths 5 and 0.1.
        let found = orthogonalised(vec![3.0, 4.0, 0.0, 0.0, 0.0, -0.1], 3);
        for (found, expected) in found.iter().zip([0.6, 0.8, 0.0, 0.0, 0.0, -1.0f32]) {
            assert!((found - expected).abs() <= 0.35 * expected.abs(), "{found} for {expected}");
        }
    }
}
