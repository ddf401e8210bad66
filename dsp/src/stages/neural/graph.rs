//! The architectures, as lists of layers that the trainer and the player both interpret.
//!
//! In each frame, every layer makes a matrix from those of earlier layers. Rows run along frequency.
//! No layer looks at a later frame.

use super::bands::BINS;
use super::features::Features;
use super::mix::Mix;
use super::shape::{Architecture, Shape};
use crate::Defect;
use crate::acoustics::MICROPHONES;
use crate::math::simd::LANES;

/// What a layer does with its input.
#[derive(Debug, Clone, PartialEq)]
pub enum Operation {
    /// Nothing: it holds the features.
    Features,
    /// An affine map of each row; see [`dense`](super::kernels::dense).
    Dense {
        /// The index in [`Graph::weights`].
        weights: usize,
        /// Whether negative results become zero.
        rectify: bool,
    },
    /// A GRU in each row; see [`Recurrence`](super::kernels::Recurrence).
    Recurrence {
        /// The index in [`Graph::weights`].
        weights: usize,
    },
    /// Copies of input rows, one after another: each (frames ago, row), or zeros.
    Gather(Vec<Option<(usize, usize)>>),
    /// One head of attention between the rows, each of which holds a query, a key and a value.
    Attention,
    /// The sum of each row.
    Sum,
    /// The sum with this other layer.
    Add(usize),
    /// The same numbers, in another shape.
    Reshape,
}

/// One step of a network.
#[derive(Debug, Clone, PartialEq)]
pub struct Layer {
    /// What it does.
    pub operation: Operation,
    /// The layer that it reads.
    pub input: usize,
    /// The rows of its result.
    pub rows: usize,
    /// The columns of its result.
    pub columns: usize,
}

/// A tensor of trained numbers.
#[derive(Debug, Clone, PartialEq)]
pub struct Weights {
    /// Its name in a model file.
    pub name: String,
    /// Groups, rows and columns.
    pub shape: [usize; 3],
}

/// A network from the features of a frame to the weights of its [`Mix`].
#[derive(Debug, Clone, PartialEq)]
pub struct Graph {
    /// The first holds the features, and the last the result.
    pub layers: Vec<Layer>,
    /// What the layers learn. The last tensor makes the result.
    pub weights: Vec<Weights>,
}

impl Shape {
    /// The network, unless there is none of this size.
    pub fn graph(self) -> Result<Graph, Defect> {
        let Self { architecture, width, microphones, .. } = self;
        let (step, most) = if architecture == Architecture::UNet { (1, 64) } else { (LANES, 1024) };
        if !(1..=most).contains(&width) || !width.is_multiple_of(step) {
            return Err(Defect::NetworkWidth {
                architecture: format!("{architecture:?}"),
                found: width,
                step,
                most,
            });
        }
        if !MICROPHONES.contains(&microphones) {
            return Err(Defect::NetworkInputs { found: microphones, expected: MICROPHONES });
        }
        let mut graph = Graph { layers: Vec::new(), weights: Vec::new() };
        graph.push(Operation::Features, 0, self.bands().count(), Features::columns(self));
        let outputs = Mix::new(self).columns().len();
        match architecture {
            Architecture::BandNet => graph.band_net(width, outputs),
            Architecture::AmbiNet => graph.ambi_net(width, outputs),
            Architecture::UNet => graph.u_net(width, outputs),
        }
        Ok(graph)
    }
}

/// Whether a dense layer has one set of weights for all rows, or one for each.
#[derive(Clone, Copy)]
enum Rows {
    Shared,
    Own,
}

impl Graph {
    /// How many numbers it learns.
    pub fn parameter_count(&self) -> usize {
        self.weights.iter().map(|weights| weights.shape.iter().product::<usize>()).sum()
    }

    fn band_net(&mut self, width: usize, outputs: usize) {
        let bands = self.layers[0].rows;
        let heard = self.dense("heard", 0, Rows::Own, width, true);

        // The bands confer through a narrow summary of them all.
        let brief = self.dense("brief", heard, Rows::Shared, 8, false);
        let briefs = self.reshape(brief, 1);
        let summary = self.dense("summary", briefs, Rows::Shared, 2 * width, true);
        let answers = self.dense("answers", summary, Rows::Shared, 8 * bands, false);
        let answer = self.reshape(answers, bands);
        let context = self.dense("context", answer, Rows::Shared, width, false);
        let informed = self.add(heard, context);

        let memory = self.gru("memory", informed, width);
        let both = self.add(informed, memory);
        let hidden = self.dense("hidden", both, Rows::Shared, width, true);
        self.dense("mix", hidden, Rows::Own, outputs, false);
    }

    /// Figure 1 of the paper.
    fn ambi_net(&mut self, width: usize, outputs: usize) {
        const BINS_PER_TOKEN: usize = 5;
        let prepared = self.per_frequency_convolution();
        let tokens = self.gather(prepared, &[0], BINS_PER_TOKEN, BINS_PER_TOKEN);
        let Layer { rows, columns, .. } = self.layers[tokens];
        let roles = self.dense("attention", tokens, Rows::Shared, 3 * columns, false);
        let attended = self.push(Operation::Attention, roles, rows, columns);
        let tokens = self.add(tokens, attended);
        let channels = self.reshape(tokens, rows * BINS_PER_TOKEN);
        let summed = self.push(Operation::Sum, channels, rows * BINS_PER_TOKEN, 1);
        let spectrum = self.reshape(summed, 1);
        let first = self.gru("first", spectrum, width);
        let second = self.gru("second", first, width);
        let mix = self.dense("mix", second, Rows::Shared, BINS * outputs, false);
        self.reshape(mix, BINS);
    }

    /// Each level halves the rows and doubles the channels. To stay causal it dilates in time where an
    /// offline UNet would stride.
    fn u_net(&mut self, width: usize, outputs: usize) {
        const LEVELS: usize = 4;
        let lags = |level: usize| [0, 1 << level, 2 << level];
        let prepared = self.per_frequency_convolution();
        let mut current = self.dense("stem", prepared, Rows::Shared, width, false);
        let mut skips = Vec::new();
        for level in 0..LEVELS {
            skips.push(current);
            let patches = self.gather(current, &lags(level), 3, 2);
            current = self.dense(&format!("down{level}"), patches, Rows::Shared, 2 * (width << level), true);
        }
        for (level, skip) in skips.into_iter().enumerate().rev() {
            let patches = self.gather(current, &lags(level), 3, 1);
            let pairs = self.dense(&format!("up{level}"), patches, Rows::Shared, 2 * (width << level), true);
            let finer = self.reshape(pairs, BINS >> level);
            current = self.add(skip, finer);
        }
        self.dense("mix", current, Rows::Own, outputs, false);
    }

    /// A 3 × 3 kernel of its own for each bin.
    fn per_frequency_convolution(&mut self) -> usize {
        let patches = self.gather(0, &[0, 1, 2], 3, 1);
        self.dense("prepare", patches, Rows::Own, self.layers[0].columns, false)
    }

    fn push(&mut self, operation: Operation, input: usize, rows: usize, columns: usize) -> usize {
        self.layers.push(Layer { operation, input, rows, columns });
        self.layers.len() - 1
    }

    fn learn(&mut self, name: String, shape: [usize; 3]) -> usize {
        self.weights.push(Weights { name, shape });
        self.weights.len() - 1
    }

    fn dense(&mut self, name: &str, input: usize, sharing: Rows, outputs: usize, rectify: bool) -> usize {
        let Layer { rows, columns, .. } = self.layers[input];
        let groups = if matches!(sharing, Rows::Own) { rows } else { 1 };
        let weights = self.learn(name.into(), [groups, columns + 1, outputs]);
        self.push(Operation::Dense { weights, rectify }, input, rows, outputs)
    }

    fn gru(&mut self, name: &str, input: usize, width: usize) -> usize {
        let gates = self.dense(&format!("{name}.input"), input, Rows::Shared, 3 * width, false);
        let weights = self.learn(format!("{name}.state"), [1, width, 3 * width]);
        self.push(Operation::Recurrence { weights }, gates, self.layers[gates].rows, width)
    }

    /// `span` neighbouring rows at each of `lags`, for every `stride`th row.
    fn gather(&mut self, input: usize, lags: &[usize], span: usize, stride: usize) -> usize {
        let Layer { rows, columns, .. } = self.layers[input];
        let mut sources = Vec::new();
        for (first, &lag) in (0..rows).step_by(stride).flat_map(|row| lags.iter().map(move |lag| (row, lag)))
        {
            let neighbours = (first..first + span).map(|row| row.checked_sub((span - stride) / 2));
            sources.extend(neighbours.map(|row| row.filter(|&row| row < rows).map(|row| (lag, row))));
        }
        self.push(Operation::Gather(sources), input, rows.div_ceil(stride), lags.len() * span * columns)
    }

    fn add(&mut self, first: usize, second: usize) -> usize {
        self.push(Operation::Add(second), first, self.layers[first].rows, self.layers[first].columns)
    }

    fn reshape(&mut self, input: usize, rows: usize) -> usize {
        let size = self.layers[input].rows * self.layers[input].columns;
        self.push(Operation::Reshape, input, rows, size / rows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn at_their_largest_the_papers_networks_have_about_its_eight_million_parameters() {
        for (architecture, width, millions) in
            [(Architecture::AmbiNet, 512, 7.3), (Architecture::UNet, 40, 8.3)]
        {
            let graph = Shape { architecture, width, microphones: 5, residual: true }.graph().unwrap();
            assert!(
                (graph.parameter_count() as f64 / 1e6 - millions).abs() < 0.06,
                "{}",
                graph.parameter_count()
            );
        }
    }
}
