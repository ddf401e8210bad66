//! A wearer's mouth: learnt from a recording, or as the plugin saved it.

use std::io::Read;
use std::path::Path;

use earframe_dsp::acoustics::{Array, Mouth};
use earframe_dsp::stages::learn_mouth;

use crate::array::input_channels;
use crate::audio::Reader;
use crate::error::{refuse, with_file};
use crate::input::Input;
use crate::output::{self, Existing};
use crate::pack::{self, Packed};
use crate::words::count;
use crate::{Loaded, Result, limits};

/// No more of a recording than this is read. More would add nothing.
const LONGEST_S: usize = 30;

/// Learns the mouth from a recording of `array`'s wearer alone, or reads one that [`save`] wrote. The recording has
/// the microphones on `channels`, counted from 1, or with none given on the array's own.
pub fn load(path: impl AsRef<Path>, array: &Array, channels: &[usize]) -> Result<Loaded<Mouth>> {
    let path = path.as_ref();
    match saved(path)? {
        Some(mouth) => Ok(Loaded::new(mouth, Vec::new())),
        None => with_file(path, || learn(path, array, channels)),
    }
}

/// The mouth that [`save`] wrote, or `None` for a file of another kind.
pub fn saved(path: &Path) -> Result<Option<Mouth>> {
    with_file(path, || {
        let mut bytes = Vec::new();
        Input::open(path)?.file.take(limits::TYPED_BYTES.most).read_to_end(&mut bytes)?;
        is_saved(&bytes).then(|| Mouth::unpack(&bytes)).transpose()
    })
}

pub(crate) fn is_saved(start: &[u8]) -> bool {
    pack::is_pack(pack::Kind::Mouth, start)
}

/// Writes a mouth that has no recording, for [`load`].
pub fn save(path: impl AsRef<Path>, mouth: &Mouth, existing: Existing) -> Result<()> {
    output::write(path.as_ref(), mouth.pack(), existing)
}

fn learn(path: &Path, array: &Array, channels: &[usize]) -> Result<Loaded<Mouth>> {
    let mut reader = Reader::open(path)?;
    let (found, rate_hz) = (reader.info().channels, reader.info().rate_hz);
    let channels = if channels.is_empty() { &input_channels(array) } else { channels };
    if let Some(missing) = channels.iter().filter(|channel| !(1..=found).contains(*channel)).max() {
        refuse!(
            "it has {}, and {} has a microphone on channel {missing}; give a recording that this array made",
            count(found, "channel"),
            array.name()
        );
    }
    let recording = reader.read_up_to(LONGEST_S * rate_hz as usize)?;
    let microphones: Vec<_> = channels.iter().map(|channel| &recording[channel - 1]).collect();
    Ok(Loaded::new(learn_mouth(&microphones, rate_hz.into())?, reader.warnings()))
}
