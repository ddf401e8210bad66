//! Headphone equalisers: parametric text, or an impulse response.

mod parametric;

use std::path::Path;

use earframe_dsp::acoustics::{EarEq, HeadphoneEq};
pub(crate) use parametric::is_parametric;

use crate::audio::Reader;
use crate::error::{refuse, with_file};
use crate::input::{Format, Input};
use crate::typed::text;
use crate::{FileKind, Loaded, Result, limits};

/// An impulse response whose peak comes later than this delays the sound enough to be told of.
const LATE_S: f64 = 0.001;

/// Reads the text that AutoEq, Equalizer APO and REW write, or an audio file: mono for both ears, or stereo.
pub fn load(path: impl AsRef<Path>) -> Result<Loaded<HeadphoneEq>> {
    let path = path.as_ref();
    with_file(path, || {
        let (ears, warnings) = match Input::open(path)?.format {
            Format::Unknown | Format::Hdf5 | Format::Mat => {
                (text::load(path, FileKind::Equaliser, limits::TYPED_BYTES, parametric::parse)?, Vec::new())
            }
            _ => impulse_response(path)?,
        };
        Ok(Loaded::new(HeadphoneEq::new(ears)?, warnings))
    })
}

fn impulse_response(path: &Path) -> Result<([EarEq; 2], Vec<String>)> {
    let mut reader = Reader::open(path)?;
    let (channels, rate_hz) = (reader.info().channels, f64::from(reader.info().rate_hz));
    if channels > 2 {
        refuse!("it has {channels} channels; give one impulse response for both ears, or one for each");
    }
    // A file that is longer is read just far enough to be refused.
    let responses = reader.read_up_to((HeadphoneEq::LONGEST_S * rate_hz) as usize + 1)?;
    let peak = |taps: &Vec<f32>| (0..taps.len()).max_by(|&a, &b| taps[a].abs().total_cmp(&taps[b].abs()));
    let peak_s = responses.iter().filter_map(peak).min().unwrap_or(0) as f64 / rate_hz;
    let late = (peak_s > LATE_S).then(|| {
        format!(
            "its peak comes after {:.1} ms, which delays the sound; a minimum-phase response does not",
            1e3 * peak_s
        )
    });
    let ear =
        |channel: usize| EarEq { response: Some((rate_hz, responses[channel].clone())), ..EarEq::default() };
    Ok(([ear(0), ear(channels - 1)], reader.warnings().into_iter().chain(late).collect()))
}
