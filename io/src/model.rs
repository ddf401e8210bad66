//! Neural models' files: safetensors of 32-bit floats, with one JSON string of metadata.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use earframe_dsp::Defect;
use earframe_dsp::acoustics::Spectra;
use earframe_dsp::math::C32;
use earframe_dsp::stages::neural::bands::BINS;
use earframe_dsp::stages::neural::{CHANNELS, Description, Model, Shape};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::{Deserialize, Serialize};

use crate::array::{Preset, presets};
use crate::error::{refuse, with_file};
use crate::input::{Format, Input};
use crate::paths::file_name;
use crate::{Error, Loaded, Result, limits};

const FORMAT: u64 = 1;
const METADATA_KEY: &str = "earframe";
/// The linear encoder, as \[bin]\[channel]\[real and imaginary part for each microphone].
const ENCODER: &str = "encoder";

#[derive(Serialize, Deserialize)]
struct Header {
    format: u64,
    #[serde(flatten)]
    shape: Shape,
    array: String,
    fingerprint: String,
    card: String,
}

/// The models that ship with Earframe.
pub fn shipped() -> &'static [Arc<Model>] {
    static MODELS: LazyLock<Vec<Arc<Model>>> = LazyLock::new(|| {
        let read =
            |&(name, bytes): &(&str, &[u8])| from_bytes(name.into(), bytes).expect("a test reads them");
        earframe_assets::MODELS.iter().map(read).map(Arc::new).collect()
    });
    &MODELS
}

/// Reads a file that `earframe-train` wrote.
pub fn load(path: impl AsRef<Path>) -> Result<Loaded<Model>> {
    let path = path.as_ref();
    with_file(path, || {
        let mut input = Input::open(path)?;
        if input.format != Format::Unknown {
            refuse!("it holds {}, not a model; give a file that earframe-train wrote", input.content());
        }
        limits::MODEL_BYTES.check(input.bytes)?;
        let mut bytes = limits::reserve(input.bytes as usize)?;
        input.file.read_to_end(&mut bytes)?;
        Ok(Loaded::new(from_bytes(file_name(path), &bytes)?, Vec::new()))
    })
}

/// Reads a model file's bytes. `name` is for messages.
pub fn from_bytes(name: String, bytes: &[u8]) -> Result<Model> {
    let foreign = |cause: &str| Error::new(format!("{cause}; give a model that earframe-train wrote"));
    let unreadable = |_| foreign("it is not a safetensors file, or is cut short");
    let tensors = SafeTensors::deserialize(bytes).map_err(unreadable)?;
    let (_, metadata) = SafeTensors::read_metadata(bytes).map_err(unreadable)?;
    let text = metadata.metadata().as_ref().and_then(|entries| entries.get(METADATA_KEY));
    let json: Option<serde_json::Value> = text.and_then(|text| serde_json::from_str(text).ok());
    let json = json.ok_or_else(|| foreign("it is not an Earframe model"))?;
    if let Some(found) = json["format"].as_u64().filter(|&format| format > FORMAT) {
        return Err(Defect::NewerModel { found, newest: FORMAT }.into());
    }
    let Header { shape, array, fingerprint, card, .. } = Header::deserialize(json)
        .map_err(|error| foreign(&format!("its description is damaged ({error})")))?;

    let read = |name: &str, shape: [usize; 3]| {
        let fits = |tensor: &TensorView| tensor.dtype() == Dtype::F32 && tensor.shape() == shape;
        let tensor = tensors.tensor(name).ok().filter(fits);
        let tensor = tensor
            .ok_or_else(|| foreign(&format!("it has no tensor \"{name}\" of {shape:?} 32-bit floats")))?;
        Ok(tensor.data().as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect::<Vec<_>>())
    };
    let weights = shape
        .graph()?
        .weights
        .iter()
        .map(|tensor| read(&tensor.name, tensor.shape))
        .collect::<Result<_>>()?;
    let parts = read(ENCODER, [BINS, CHANNELS, 2 * shape.microphones])?;
    let mut encoder = Spectra::zeros(BINS, CHANNELS, shape.microphones);
    for (value, parts) in encoder.values_mut().iter_mut().zip(parts.chunks(2)) {
        *value = C32::new(parts[0], parts[1]);
    }
    Ok(with_refit(Model::new(name, Description { shape, array, fingerprint, card }, &encoder, weights)?))
}

/// Lets a model for a preset as it was first released serve that preset as it is, and one for Aria's large frame the
/// small frame. Their microphones are under 4 mm apart, which is within the misfits of training.
fn with_refit(model: Model) -> Model {
    let refitted = presets().filter_map(|preset| Some((preset.first_release_array()?, preset)));
    let frames = Preset::named("aria").map(|large| large.array()).zip(Preset::named("aria-small"));
    match refitted.chain(frames).find(|(trained, _)| model.suits(trained)) {
        Some((trained, preset)) => model.with_refit(trained, &preset.array()),
        None => model,
    }
}

/// The bytes of a model's file.
pub fn to_bytes(model: &Model) -> Vec<u8> {
    let Description { shape, array, fingerprint, card } = model.description().clone();
    let encoder: Vec<_> = model.encoder().values().iter().flat_map(|value| [value.re, value.im]).collect();
    let layout = model.graph().weights.iter().map(|tensor| (tensor.name.as_str(), tensor.shape));
    let layout = layout.chain([(ENCODER, [BINS, CHANNELS, 2 * shape.microphones])]);
    let as_bytes = |values: &Vec<f32>| values.iter().flat_map(|value| value.to_le_bytes()).collect();
    let data: Vec<Vec<u8>> = model.weights().iter().chain([&encoder]).map(as_bytes).collect();
    let views = layout.zip(&data).map(|((name, shape), data)| {
        (name, TensorView::new(Dtype::F32, shape.to_vec(), data).expect("the graph gave the shape"))
    });
    let header = Header { format: FORMAT, shape, array, fingerprint, card };
    let header = serde_json::to_string(&header).expect("the header is plain data");
    safetensors::serialize(views, Some(HashMap::from([(METADATA_KEY.into(), header)])))
        .expect("the views are valid")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_models_ship_for_four_presets() {
        assert_eq!(shipped().len(), 3);
        for (model, expected) in
            shipped().iter().zip([&["glasses5"][..], &["aria", "aria-small"], &["easycom"]])
        {
            let suited = presets().filter(|preset| model.suits(&preset.array()));
            assert_eq!(suited.map(|preset| preset.name).collect::<Vec<_>>(), expected);
            assert!(to_bytes(model).len() <= 3_000_000, "{expected:?}");
        }
    }

    #[test]
    fn a_model_for_a_preset_of_the_first_release_suits_that_preset_and_no_other() {
        for (name, released) in [
            ("aria", "d6ed6a20e27d"),
            ("aria-small", "b3ed7eaac7da"),
            ("aria2", "1b5b6e451a59"),
            ("aria2-small", "cc1f5706147e"),
            ("easycom", "ea103c37eb6c"),
        ] {
            let preset = Preset::named(name).unwrap();
            let first = preset.first_release_array().unwrap();
            assert!(blake3::Hash::from(first.fingerprint()).to_hex().starts_with(released), "{name}");
            let shape = Shape { microphones: first.microphone_count(), ..shipped()[0].shape() };
            let zeros = |shape: [usize; 3]| vec![0.0; shape.iter().product()];
            let weights = shape.graph().unwrap().weights.iter().map(|tensor| zeros(tensor.shape)).collect();
            let encoder = Spectra::zeros(BINS, CHANNELS, shape.microphones);
            let model =
                Model::new(name.into(), Description::new(shape, &first, String::new()), &encoder, weights);
            let model = from_bytes(name.into(), &to_bytes(&model.unwrap())).unwrap();
            let suited: Vec<_> = presets().filter(|preset| model.suits(&preset.array())).collect();
            assert!(suited == [preset] && model.suits(&first), "{name}");
        }
    }

    #[test]
    fn a_saved_model_loads_under_its_files_name_and_other_files_are_refused_by_theirs() {
        let folder = tempfile::tempdir().unwrap();
        let (path, bytes) = (folder.path().join("mine.safetensors"), to_bytes(&shipped()[0]));
        std::fs::write(&path, &bytes).unwrap();
        let model = load(&path).unwrap().value;
        assert_eq!((model.name(), model.weights()), ("mine.safetensors", shipped()[0].weights()));

        for (content, cause) in [(&bytes[..1000], "cut short"), (b"RIFF....WAVEfmt ", "it holds audio")] {
            std::fs::write(&path, content).unwrap();
            let message = load(&path).unwrap_err().to_string();
            assert!(message.contains("mine.safetensors") && message.contains(cause), "{message}");
        }
    }
}
