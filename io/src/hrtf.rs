//! Heads: the built-in one, and those in files.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use earframe_dsp::acoustics::{Hrtf, Responses};
use earframe_dsp::math::power_db;

use crate::error::with_file;
use crate::measured::{self, Measurement};
use crate::pack::Packed;
use crate::paths::file_name;
use crate::{Angles, Loaded, Result};

/// The Neumann KU100 at 2702 directions, measured by Benjamin Bernschütz at TH Köln (CC BY-SA 3.0).
pub fn builtin() -> Arc<Hrtf> {
    static KU100: OnceLock<Arc<Hrtf>> = OnceLock::new();
    let unpack = || Hrtf::unpack(earframe_assets::KU100);
    KU100.get_or_init(|| Arc::new(unpack().expect("a test unpacks the built-in head"))).clone()
}

/// Reads an HRTF from a SOFA file.
pub fn load(path: impl AsRef<Path>) -> Result<Loaded<Hrtf>> {
    load_with(path, None)
}

/// As [`load`], told what the file's angles mean.
pub fn load_with(path: impl AsRef<Path>, angles: Option<Angles>) -> Result<Loaded<Hrtf>> {
    from_measurement(path.as_ref(), measured::read(&path, angles)?)
}

/// Takes responses read from `path` as a head's.
pub fn from_measurement(path: &Path, measurement: Measurement) -> Result<Loaded<Hrtf>> {
    let Measurement { mut responses, mut warnings, right_receiver_first, .. } = measurement;
    with_file(path, || {
        // Many files place the right ear first and store the left ear first, so positions alone prove nothing.
        if responses.receivers == 2 && near_ear_advantage_db(&responses) < -2.0 {
            if right_receiver_first {
                responses
                    .samples
                    .chunks_mut(2 * responses.taps)
                    .for_each(|ears| ears.rotate_left(ears.len() / 2));
                responses.delays_s.chunks_mut(2).for_each(<[f64]>::reverse);
                warnings.push("it stores the right ear first, so its ears are swapped into order".into());
            } else {
                let cause = "its ears may be swapped, or its azimuths clockwise";
                warnings.push(format!("sources on its left are louder in its right ear: {cause}"));
            }
        }
        Ok(Loaded::new(Hrtf::new(file_name(path), responses)?, warnings))
    })
}

/// How much louder lateral sources are in the ear on their side, if the left ear is the first receiver.
fn near_ear_advantage_db(responses: &Responses) -> f64 {
    let energy = |taps: &[f32]| taps.iter().map(|&tap| f64::from(tap).powi(2)).sum::<f64>();
    let (mut sum_db, mut count) = (0.0, 0);
    for (direction, ears) in responses.directions.iter().zip(responses.samples.chunks(2 * responses.taps)) {
        if direction.y.abs() > 0.5 {
            let (left, right) = ears.split_at(responses.taps);
            sum_db += direction.y.signum() * power_db(energy(left) / energy(right));
            count += 1;
        }
    }
    sum_db / f64::from(count.max(1))
}
