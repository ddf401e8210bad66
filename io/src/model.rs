//! Neural models that users trained. The shipped ones are built in, and need no loading.

use std::io::Read;
use std::path::Path;

use earframe_dsp::enhance::neural::Model;

use crate::error::{refuse, with_file};
use crate::input::{Format, Input, file_name};
use crate::{Loaded, Result, limits};

/// Reads a file that `earframe-train` wrote.
pub fn load(path: impl AsRef<Path>) -> Result<Loaded<Model>> {
    let path = path.as_ref();
    with_file(path, || {
        let mut input = Input::open(path)?;
        if input.format != Format::Unknown {
            refuse!(
                "it holds {}, not a model; give a file that earframe-train wrote",
                input.format.content()
            );
        }
        limits::MODEL_BYTES.check(input.bytes)?;
        let mut bytes = limits::reserve(input.bytes as usize)?;
        input.file.read_to_end(&mut bytes)?;
        Ok(Loaded::new(Model::from_bytes(file_name(path), &bytes)?, Vec::new()))
    })
}

#[cfg(test)]
mod tests {
    use earframe_dsp::enhance::neural::shipped;

    use super::*;

    #[test]
    fn a_model_ships_for_each_of_two_presets() {
        assert_eq!(shipped().len(), 2);
        for (model, preset) in shipped().iter().zip(["glasses5", "aria"]) {
            assert!(model.suits(&crate::array::load(preset).unwrap().value), "{preset}");
            assert!(model.to_bytes().len() <= 3_000_000, "{preset}");
        }
    }

    #[test]
    fn a_saved_model_loads_under_its_files_name_and_other_files_are_refused_by_theirs() {
        let folder = tempfile::tempdir().unwrap();
        let (path, bytes) = (folder.path().join("mine.safetensors"), shipped()[0].to_bytes());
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
