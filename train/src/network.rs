//! A [`Graph`] over a whole clip at once, in candle.

use candle_core::{D, Device, Result, Tensor, Var};
use earframe_dsp::math::Random;
use earframe_dsp::stages::neural::{Graph, Layer, Operation};

use crate::operations::{Dense, Gather, Gru};

/// Weights that keep the signal's scale from layer to layer. The last are zero in a residual network,
/// which so starts as the linear encoder.
pub fn initial_weights(graph: &Graph, residual: bool, random: &mut Random) -> Vec<Vec<f32>> {
    let scale = |rows: usize| (rows as f64).sqrt().recip();
    let mut weights: Vec<_> = graph
        .weights
        .iter()
        .map(|tensor| random.noise(tensor.shape.iter().product(), scale(tensor.shape[1])))
        .collect();
    let last = weights.last_mut().expect("every graph has weights");
    last.iter_mut().for_each(|weight| *weight *= if residual { 0.0 } else { 0.05 });
    weights
}

/// The weights, as tensors whose gradients candle keeps.
pub fn variables(graph: &Graph, weights: &[Vec<f32>]) -> Result<Vec<Var>> {
    let tensors = graph.weights.iter().zip(weights);
    tensors.map(|(tensor, values)| Var::from_slice(values, &tensor.shape, &Device::Cpu)).collect()
}

/// From features to the weights of the mix, both \[frame]\[row and column].
pub fn forward(graph: &Graph, variables: &[Var], features: &Tensor) -> Result<Tensor> {
    let mut results: Vec<Tensor> = Vec::new();
    for layer in &graph.layers {
        let input = results.get(layer.input).unwrap_or(features);
        let frames = input.dim(0)?;
        results.push(match &layer.operation {
            Operation::Features | Operation::Reshape => input.clone(),
            &Operation::Dense { weights, rectify } => input
                .apply_op2(&variables[weights], Dense { shape: graph.weights[weights].shape, rectify })?,
            &Operation::Recurrence { weights } => {
                input.apply_op2(&variables[weights], Gru::new(layer.columns))?
            }
            Operation::Gather(sources) => input
                .apply_op1(Gather { sources: sources.clone(), columns: graph.layers[layer.input].columns })?,
            Operation::Attention => attend(layer, input)?,
            Operation::Sum => input.reshape((frames, layer.rows, ()))?.sum(D::Minus1)?,
            &Operation::Add(other) => (input + &results[other])?,
        });
    }
    Ok(results.pop().expect("every graph has layers"))
}

fn attend(&Layer { rows, columns, .. }: &Layer, input: &Tensor) -> Result<Tensor> {
    let roles = input.reshape(((), rows, 3 * columns))?;
    let role = |index: usize| roles.narrow(2, index * columns, columns)?.contiguous();
    let scores = (role(0)? / (columns as f64).sqrt())?.matmul(&role(1)?.t()?)?;
    let odds = scores.broadcast_sub(&scores.detach().max_keepdim(2)?)?.exp()?;
    odds.matmul(&role(2)?)?.broadcast_div(&odds.sum_keepdim(2)?)?.flatten_from(1)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use earframe_dsp::acoustics::Spectra;
    use earframe_dsp::math::power_db;
    use earframe_dsp::stages::neural::bands::BINS;
    use earframe_dsp::stages::neural::{Architecture, Description, Model, Network, Shape};
    use earframe_io::model;

    use super::*;

    const FRAMES: usize = 19;
    const SIZES: [(Architecture, usize); 3] =
        [(Architecture::BandNet, 32), (Architecture::AmbiNet, 16), (Architecture::UNet, 3)];

    /// [`forward`] in candle's own primitives, with its own gradients.
    fn plain_forward(graph: &Graph, variables: &[Var], features: &Tensor) -> Result<Tensor> {
        let mut results = vec![features.reshape((FRAMES, graph.layers[0].rows, ()))?];
        for layer in &graph.layers[1..] {
            let (input, width) = (&results[layer.input], layer.columns);
            let result = match &layer.operation {
                &Operation::Dense { weights, rectify } => {
                    let ones = input.narrow(2, 0, 1)?.ones_like()?;
                    let rows = Tensor::cat(&[input, &ones], 2)?.transpose(0, 1)?.contiguous()?;
                    let output = rows.broadcast_matmul(&variables[weights])?.transpose(0, 1)?;
                    if rectify { output.relu()? } else { output }
                }
                &Operation::Recurrence { weights } => {
                    let sigmoid = |x: Tensor| (x.neg()?.exp()? + 1.0)?.recip();
                    let mut states = vec![input.get(0)?.narrow(1, 0, width)?.zeros_like()?];
                    for frame in 0..FRAMES {
                        let state = &states[frame];
                        let (x, h) = (
                            input.get(frame)?.chunk(3, 1)?,
                            state.matmul(&variables[weights].get(0)?)?.chunk(3, 1)?,
                        );
                        let new = (&x[2] + sigmoid((&x[0] + &h[0])?)? * &h[2])?.tanh()?;
                        states.push((&new + sigmoid((&x[1] + &h[1])?)? * (state - &new)?)?);
                    }
                    Tensor::stack(&states[1..], 0)?
                }
                Operation::Gather(sources) => {
                    let (rows, longest) = (input.dim(1)?, 16);
                    let padded =
                        input.pad_with_zeros(0, longest, 0)?.pad_with_zeros(1, 0, 1)?.flatten_to(1)?;
                    let place = |frame: usize, (lag, row): (usize, usize)| {
                        ((frame + longest - lag) * (rows + 1) + row) as u32
                    };
                    let places = (0..FRAMES)
                        .flat_map(|frame| sources.iter().map(move |s| place(frame, s.unwrap_or((0, rows)))));
                    padded.contiguous()?.index_select(&Tensor::from_iter(places, &Device::Cpu)?, 0)?
                }
                Operation::Attention => attend(layer, input)?,
                Operation::Sum => input.sum(2)?,
                &Operation::Add(other) => (input + &results[other])?,
                Operation::Features | Operation::Reshape => input.clone(),
            };
            results.push(result.reshape((FRAMES, layer.rows, width))?);
        }
        results[results.len() - 1].flatten_from(1)
    }

    fn example(architecture: Architecture, width: usize) -> (Shape, Graph, Vec<Vec<f32>>, Tensor) {
        let (shape, mut random) =
            (Shape { architecture, width, microphones: 5, residual: false }, Random::new(1));
        let graph = shape.graph().unwrap();
        let weights = initial_weights(&graph, false, &mut random);
        let size = graph.layers[0].rows * graph.layers[0].columns;
        let features =
            Tensor::from_vec(random.noise(FRAMES * size, 0.3), (FRAMES, size), &Device::Cpu).unwrap();
        (shape, graph, weights, features)
    }

    fn error_db(found: &Tensor, expected: &Tensor) -> f64 {
        let energy =
            |tensor: &Tensor| f64::from(tensor.sqr().unwrap().sum_all().unwrap().to_scalar::<f32>().unwrap());
        power_db(energy(&(found - expected).unwrap()) / energy(expected))
    }

    #[test]
    fn the_fused_operations_give_candles_own_outputs_and_gradients() {
        for (architecture, width) in SIZES {
            let (_, graph, weights, features) = example(architecture, width);
            let variables = variables(&graph, &weights).unwrap();
            let outputs = [forward, plain_forward].map(|run| run(&graph, &variables, &features).unwrap());
            assert!(error_db(&outputs[0], &outputs[1]) < -80.0, "{architecture:?}");
            let [fused, plain] =
                outputs.map(|output| output.sqr().unwrap().sum_all().unwrap().backward().unwrap());
            for (variable, tensor) in variables.iter().zip(&graph.weights) {
                let error_db = error_db(fused.get(variable).unwrap(), plain.get(variable).unwrap());
                assert!(error_db < -50.0, "{architecture:?} {}: {error_db:.0} dB", tensor.name);
            }
        }
    }

    #[test]
    fn the_real_time_network_equals_the_trainers_forward_pass() {
        let array = earframe_io::array::load("glasses5").unwrap().value;
        for (architecture, width) in SIZES {
            let (shape, graph, weights, features) = example(architecture, width);
            let expected = forward(&graph, &variables(&graph, &weights).unwrap(), &features).unwrap();
            let description = Description::new(shape, &array, String::new());
            let model = Model::new("test".into(), description, &Spectra::zeros(BINS, 4, 5), weights).unwrap();
            let stored = model::from_bytes("test".into(), &model::to_bytes(&model)).unwrap();
            let mut network = Network::new(Arc::new(stored));
            let found: Vec<_> =
                features.to_vec2().unwrap().iter().map(|frame| network.step(frame).to_vec()).collect();
            assert!(
                error_db(&Tensor::new(found, &Device::Cpu).unwrap(), &expected) < -100.0,
                "{architecture:?}"
            );
        }
    }
}
