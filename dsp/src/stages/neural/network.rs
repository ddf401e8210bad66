//! Plays a [`Graph`](super::Graph) one frame at a time.

use std::sync::Arc;

use super::graph::{Layer, Operation};
use super::kernels::{Product, Recurrence, dense};
use super::model::Model;

/// A model's network, and what it remembers. Only [`Self::new`] allocates.
pub struct Network {
    model: Arc<Model>,
    /// Each layer's last result, which for a recurrence is its state.
    results: Vec<Vec<f32>>,
    /// Each layer's working space, which for a gather is its input's last frames, the newest first.
    spaces: Vec<Vec<f32>>,
}

impl Network {
    /// A network that has heard nothing.
    pub fn new(model: Arc<Model>) -> Self {
        let layers = &model.graph().layers;
        let size = |layer: &Layer| layer.rows * layer.columns;
        let space = |layer: &Layer| match &layer.operation {
            Operation::Recurrence { .. } => 4 * size(layer),
            Operation::Attention => size(layer) + layer.rows * layer.rows,
            Operation::Gather(sources) => {
                sources.iter().flatten().map(|(lag, _)| lag + 1).max().unwrap_or(1)
                    * size(&layers[layer.input])
            }
            _ => 0,
        };
        let results = layers.iter().map(|layer| vec![0.0; size(layer)]).collect();
        let spaces = layers.iter().map(|layer| vec![0.0; space(layer)]).collect();
        Self { model, results, spaces }
    }

    /// Forgets every frame so far.
    pub fn reset(&mut self) {
        self.results.iter_mut().chain(&mut self.spaces).for_each(|values| values.fill(0.0));
    }

    /// From the next frame's features to the weights of its mix.
    pub fn step(&mut self, features: &[f32]) -> &[f32] {
        let (graph, tensors) = (self.model.graph(), self.model.weights());
        for (index, (layer, space)) in graph.layers.iter().zip(&mut self.spaces).enumerate() {
            let (earlier, later) = self.results.split_at_mut(index);
            let (input, output) = (earlier.get(layer.input).map_or(features, Vec::as_slice), &mut later[0]);
            match &layer.operation {
                Operation::Features | Operation::Reshape => output.copy_from_slice(input),
                &Operation::Dense { weights, rectify } => {
                    dense(graph.weights[weights].shape, &tensors[weights], input, rectify, output);
                }
                &Operation::Recurrence { weights } => {
                    let (width, weights) = (layer.columns, &tensors[weights]);
                    Recurrence { width, weights, inputs: input, state: output, gates: space }.step();
                }
                Operation::Gather(sources) => gather(sources, input, space, output),
                Operation::Attention => attend(layer, input, space, output),
                Operation::Sum => {
                    let rows = input.chunks(input.len() / layer.rows);
                    output.iter_mut().zip(rows).for_each(|(sum, row)| *sum = row.iter().sum());
                }
                &Operation::Add(other) => {
                    output.iter_mut().zip(input).zip(&earlier[other]).for_each(|((sum, a), b)| *sum = a + b);
                }
            }
        }
        &self.results[graph.layers.len() - 1]
    }
}

fn gather(sources: &[Option<(usize, usize)>], input: &[f32], history: &mut [f32], output: &mut [f32]) {
    history.copy_within(..history.len() - input.len(), input.len());
    history[..input.len()].copy_from_slice(input);
    let columns = output.len() / sources.len();
    for (slot, source) in output.chunks_mut(columns).zip(sources) {
        if let Some((lag, row)) = source {
            slot.copy_from_slice(&history[lag * input.len() + row * columns..][..columns]);
        }
    }
}

/// softmax(Q Kᵀ / √columns) V
fn attend(&Layer { rows, columns, .. }: &Layer, input: &[f32], space: &mut [f32], output: &mut [f32]) {
    let (keys, scores) = space.split_at_mut(columns * rows);
    for (index, key) in keys.iter_mut().enumerate() {
        *key = input[index % rows * 3 * columns + columns + index / rows] / (columns as f32).sqrt();
    }
    scores.fill(0.0);
    let queries = (input, [3 * columns, 1]);
    Product { shape: [rows, columns, rows], left: queries, right: (keys, rows), sums: (scores, rows) }.add();
    for row in scores.chunks_mut(rows) {
        let highest = row.iter().copied().fold(f32::MIN, f32::max);
        row.iter_mut().for_each(|score| *score = (*score - highest).exp());
        let total: f32 = row.iter().sum();
        row.iter_mut().for_each(|score| *score /= total);
    }
    output.fill(0.0);
    let values = (&input[2 * columns..], 3 * columns);
    Product {
        shape: [rows, rows, columns],
        left: (scores, [rows, 1]),
        right: values,
        sums: (output, columns),
    }
    .add();
}
