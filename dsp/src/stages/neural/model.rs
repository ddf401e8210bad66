//! A trained encoder. `earframe-io` reads and writes its file.

use std::sync::Arc;

use super::bands::BINS;
use super::graph::Graph;
use super::mix::CHANNELS;
use super::shape::Shape;
use crate::acoustics::{Array, Spectra};
use crate::{Defect, Refusal};

/// Training keeps weights within a few units of zero. Any beyond this are damage, and would be deafening.
const LARGEST_WEIGHT: f32 = 100.0;

/// All that a model says of itself.
#[derive(Debug, Clone, PartialEq)]
pub struct Description {
    /// Its architecture and size.
    pub shape: Shape,
    /// The name of the array that it was trained for.
    pub array: String,
    /// That array's [`fingerprint`](Array::fingerprint), in hexadecimal.
    pub fingerprint: String,
    /// What its trainer wrote of how it was made.
    pub card: String,
}

impl Description {
    /// Of a model for `array`.
    pub fn new(shape: Shape, array: &Array, card: String) -> Self {
        Self { shape, array: array.name().into(), fingerprint: fingerprint(array), card }
    }
}

fn fingerprint(array: &Array) -> String {
    blake3::Hash::from(array.fingerprint()).to_string()
}

/// A neural encoder, trained for one array.
#[derive(Clone)]
pub struct Model {
    name: String,
    description: Description,
    graph: Graph,
    encoder: Spectra,
    weights: Vec<Vec<f32>>,
    /// If it serves a near twin of its array too: the twin's fingerprint, and the array that it was trained for.
    refit: Option<(String, Arc<Array>)>,
}

impl Model {
    /// From the tensors that its shape's graph lists, and the linear encoder that they were trained on. `name` is
    /// for messages.
    pub fn new(
        name: String,
        description: Description,
        encoder: &Spectra,
        weights: Vec<Vec<f32>>,
    ) -> Result<Self, Defect> {
        let (shape, most) = (description.shape, LARGEST_WEIGHT);
        let encoder = Spectra::from_fn(BINS, CHANNELS, shape.microphones, |bin, row, column| {
            encoder.at(bin, row, column)
        });
        let parts = encoder.values().iter().flat_map(|value| [&value.re, &value.im]);
        if let Some(&found) = weights.iter().flatten().chain(parts).find(|x| !(-most..=most).contains(*x)) {
            return Err(Defect::NetworkWeight { found, most });
        }
        Ok(Self { name, description, graph: shape.graph()?, encoder, weights, refit: None })
    }

    /// The name it was loaded under.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it says of itself.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// Whether it was trained for this array, under any name.
    pub fn suits(&self, array: &Array) -> bool {
        let (found, refitted) = (fingerprint(array), self.refit.as_ref().map(|refit| &refit.0));
        self.shape().microphones == array.microphone_count()
            && (self.description.fingerprint == found || refitted == Some(&found))
    }

    /// A model that was trained for `trained`, which now also suits `refitted`: the same device on a better head, or in
    /// another size.
    #[must_use]
    pub fn with_refit(self, trained: Array, refitted: &Array) -> Self {
        Self { refit: Some((fingerprint(refitted), trained.into())), ..self }
    }

    /// The geometry that its weights expect of an `array` that it suits.
    pub(super) fn trained_array<'a>(&'a self, array: &'a Array) -> &'a Array {
        self.refit.as_ref().map_or(array, |refit| &refit.1)
    }

    /// Refuses another array, by name.
    pub fn check(&self, array: &Array) -> Result<(), Refusal> {
        if self.suits(array) {
            return Ok(());
        }
        let (model, expected) = (self.name.clone(), self.description.array.clone());
        Err(Refusal::WrongModel { model, found: array.name().into(), expected })
    }

    /// Its architecture and size.
    pub fn shape(&self) -> Shape {
        self.description.shape
    }

    /// Its layers.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// One tensor for each of the graph's.
    pub fn weights(&self) -> &[Vec<f32>] {
        &self.weights
    }

    /// The linear encoder that it was trained on, \[bin]\[channel]\[microphone].
    pub fn encoder(&self) -> &Spectra {
        &self.encoder
    }
}

/// The refit follows from the description.
impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, &self.description, &self.encoder, &self.weights)
            == (&other.name, &other.description, &other.encoder, &other.weights)
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model")
            .field("name", &self.name)
            .field("shape", &self.shape())
            .finish_non_exhaustive()
    }
}
