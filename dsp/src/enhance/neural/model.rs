//! A trained encoder, and its file: safetensors of 32-bit floats, with one JSON string of metadata.

use std::collections::HashMap;

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::{Deserialize, Serialize};

use super::bands::BINS;
use super::graph::{Graph, Shape};
use super::mix::CHANNELS;
use crate::acoustics::{Array, Spectra};
use crate::math::C32;
use crate::{Error, Result};

const FORMAT: u32 = 1;
const METADATA_KEY: &str = "earframe";
/// The linear encoder, as \[bin]\[channel]\[real and imaginary part for each microphone].
const ENCODER: &str = "encoder";
/// Training keeps weights within a few units of zero. Any beyond this are damage, and would be deafening.
const LARGEST_WEIGHT: f32 = 100.0;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Header {
    format: u32,
    #[serde(flatten)]
    shape: Shape,
    array: String,
    /// [`Array::fingerprint`], in hexadecimal.
    fingerprint: String,
    card: String,
}

/// A neural encoder, trained for one array.
#[derive(Clone, PartialEq)]
pub struct Model {
    name: String,
    header: Header,
    graph: Graph,
    encoder: Spectra,
    weights: Vec<Vec<f32>>,
}

fn fingerprint(array: &Array) -> String {
    blake3::Hash::from(array.fingerprint()).to_string()
}

impl Model {
    /// From the tensors that `shape`'s graph lists, and the linear encoder that they were trained on.
    #[doc(hidden)]
    pub fn new(
        shape: Shape,
        array: &Array,
        encoder: &Spectra,
        weights: Vec<Vec<f32>>,
        card: String,
    ) -> Result<Self> {
        let encoder = Spectra::from_fn(BINS, CHANNELS, shape.microphones, |bin, row, column| {
            encoder.at(bin, row, column)
        });
        let (array, fingerprint) = (array.name().to_owned(), fingerprint(array));
        let header = Header { format: FORMAT, shape, array: array.clone(), fingerprint, card };
        Self { name: array, header, graph: shape.graph()?, encoder, weights }.checked()
    }

    /// Reads a model file's bytes. `name` is for messages.
    pub fn from_bytes(name: impl Into<String>, bytes: &[u8]) -> Result<Self> {
        let refusal = |cause: &str| Error::Data(format!("{cause}; give a model that earframe-train wrote"));
        let unreadable = |_| refusal("it is not a safetensors file, or is cut short");
        let tensors = SafeTensors::deserialize(bytes).map_err(unreadable)?;
        let (_, metadata) = SafeTensors::read_metadata(bytes).map_err(unreadable)?;
        let text = metadata.metadata().as_ref().and_then(|entries| entries.get(METADATA_KEY));
        let json: Option<serde_json::Value> = text.and_then(|text| serde_json::from_str(text).ok());
        let json = json.ok_or_else(|| refusal("it is not an Earframe model"))?;
        if let Some(format) = json["format"].as_u64().filter(|&format| format > FORMAT.into()) {
            return Err(Error::Data(format!(
                "its format is {format}, and this Earframe reads {FORMAT}; update Earframe"
            )));
        }
        let header = Header::deserialize(json)
            .map_err(|error| refusal(&format!("its description is damaged ({error})")))?;

        let read = |name: &str, shape: [usize; 3]| {
            let fits = |tensor: &TensorView| tensor.dtype() == Dtype::F32 && tensor.shape() == shape;
            let tensor = tensors.tensor(name).ok().filter(fits);
            let tensor = tensor
                .ok_or_else(|| refusal(&format!("it has no tensor \"{name}\" of {shape:?} 32-bit floats")))?;
            Ok(tensor.data().as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect::<Vec<_>>())
        };
        let (graph, microphones) = (header.shape.graph()?, header.shape.microphones);
        let weights =
            graph.weights.iter().map(|tensor| read(&tensor.name, tensor.shape)).collect::<Result<_>>()?;
        let parts = read(ENCODER, [BINS, CHANNELS, 2 * microphones])?;
        let mut encoder = Spectra::zeros(BINS, CHANNELS, microphones);
        for (value, parts) in encoder.values_mut().iter_mut().zip(parts.chunks(2)) {
            *value = C32::new(parts[0], parts[1]);
        }
        Self { name: name.into(), header, graph, encoder, weights }.checked()
    }

    fn checked(self) -> Result<Self> {
        let parts = self.encoder.values().iter().flat_map(|value| [&value.re, &value.im]);
        let wild = self
            .weights
            .iter()
            .flatten()
            .chain(parts)
            .find(|x| !(-LARGEST_WEIGHT..=LARGEST_WEIGHT).contains(*x));
        match wild.copied() {
            Some(weight) => Err(Error::Data(format!(
                "it holds a weight of {weight:e}, so it is damaged or its training diverged; copy or train it again"
            ))),
            None => Ok(self),
        }
    }

    /// The bytes of its file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let encoder: Vec<_> = self.encoder.values().iter().flat_map(|value| [value.re, value.im]).collect();
        let layout = self.graph.weights.iter().map(|tensor| (tensor.name.as_str(), tensor.shape));
        let layout = layout.chain([(ENCODER, [BINS, CHANNELS, 2 * self.header.shape.microphones])]);
        let as_bytes = |values: &Vec<f32>| values.iter().flat_map(|value| value.to_le_bytes()).collect();
        let data: Vec<Vec<u8>> = self.weights.iter().chain([&encoder]).map(as_bytes).collect();
        let views = layout.zip(&data).map(|((name, shape), data)| {
            (name, TensorView::new(Dtype::F32, shape.to_vec(), data).expect("the graph gave the shape"))
        });
        let header = serde_json::to_string(&self.header).expect("the header is plain data");
        safetensors::serialize(views, Some(HashMap::from([(METADATA_KEY.into(), header)])))
            .expect("the views are valid")
    }

    /// The name it was loaded under.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The name of the array that it was trained for.
    pub fn array_name(&self) -> &str {
        &self.header.array
    }

    /// What its trainer wrote of how it was made.
    pub fn card(&self) -> &str {
        &self.header.card
    }

    /// Whether it was trained for this array, under any name.
    pub fn suits(&self, array: &Array) -> bool {
        self.header.shape.microphones == array.microphone_count()
            && self.header.fingerprint == fingerprint(array)
    }

    /// Refuses another array, by name.
    #[doc(hidden)]
    pub fn check(&self, array: &Array) -> Result<()> {
        if self.suits(array) {
            return Ok(());
        }
        let (model, trained, given) = (&self.name, self.array_name(), array.name());
        let other = if trained == given { "an array of that name with other responses" } else { given };
        Err(Error::Settings(format!(
            "the model {model} was trained for the array {trained}, not for {other}; \
             use that array, or train a model for this one with earframe-train"
        )))
    }

    /// Its architecture and size.
    #[doc(hidden)]
    pub fn shape(&self) -> Shape {
        self.header.shape
    }

    /// Its layers.
    #[doc(hidden)]
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// One tensor for each of the graph's.
    #[doc(hidden)]
    pub fn weights(&self) -> &[Vec<f32>] {
        &self.weights
    }

    /// The linear encoder that it was trained on, \[bin]\[channel]\[microphone].
    #[doc(hidden)]
    pub fn encoder(&self) -> &Spectra {
        &self.encoder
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
