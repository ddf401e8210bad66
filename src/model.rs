//! Neural models.

use std::path::Path;
use std::sync::Arc;

use earframe_dsp::stages::neural;
use earframe_io::model;

use crate::{Array, Error, FileError, Loaded};

/// A neural encoder, trained for one array.
#[derive(Clone, PartialEq)]
pub struct Model(pub(crate) Arc<neural::Model>);

/// Reads a file that `earframe-train` wrote.
pub fn load_model(path: impl AsRef<Path>) -> Result<Loaded<Model>, FileError> {
    Ok(model::load(path)?.map(Model))
}

impl Model {
    /// Reads a model file's bytes. `name` is for messages.
    pub fn from_bytes(name: impl Into<String>, bytes: &[u8]) -> Result<Self, Error> {
        let model =
            model::from_bytes(name.into(), bytes).map_err(|error| Error::Data(error.cause().into()))?;
        Ok(Self(Arc::new(model)))
    }

    /// The bytes of its file.
    pub fn to_bytes(&self) -> Vec<u8> {
        model::to_bytes(&self.0)
    }

    /// The name it was loaded under.
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// The name of the array that it was trained for.
    pub fn array_name(&self) -> &str {
        &self.0.description().array
    }

    /// What its trainer wrote of how it was made.
    pub fn card(&self) -> &str {
        &self.0.description().card
    }

    /// Whether it was trained for this array, under any name.
    pub fn suits(&self, array: &Array) -> bool {
        self.0.suits(&array.0)
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}
