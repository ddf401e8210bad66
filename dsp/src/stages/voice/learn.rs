//! A mouth, from a recording of the wearer alone.

use crate::Defect;
use crate::acoustics::{Bins, MICROPHONES, Mouth, Spectra, narrow};
use crate::plan::RATE_RANGE_HZ;
use crate::spatial::{is_undamaged, sample_covariances};

/// Less than this is too few frames to average a room's reflections out.
const SHORTEST_S: f64 = 0.5;

/// Over this band, one source must make this share of the sound. Wind and hiss give any one source only about
/// one microphone's share.
const JUDGED_HZ: [f64; 2] = [300.0, 1500.0];
const LEAST_SHARE: f64 = 0.8;

/// The principal eigenvector of each bin's covariance. `microphones` are in the array's order, and before any trims.
pub fn learn_mouth(microphones: &[impl AsRef<[f32]>], rate_hz: f64) -> Result<Mouth, Defect> {
    let (count, frames) =
        (microphones.len(), microphones.iter().map(|m| m.as_ref().len()).min().unwrap_or(0));
    if !MICROPHONES.contains(&count) {
        return Err(Defect::MicrophoneCount { found: count, expected: MICROPHONES });
    } else if !RATE_RANGE_HZ.contains(&rate_hz) {
        return Err(Defect::SampleRate { found_hz: rate_hz, expected_hz: RATE_RANGE_HZ });
    } else if (frames as f64) < SHORTEST_S * rate_hz {
        return Err(Defect::MouthTooShort { found_s: frames as f64 / rate_hz, least_s: SHORTEST_S });
    }
    let sound: Vec<_> = microphones.iter().map(|microphone| &microphone.as_ref()[..frames]).collect();
    if !is_undamaged(&sound) {
        return Err(Defect::NotFinite);
    }

    let bins = Bins::for_rate(rate_hz);
    let covariances = sample_covariances(&sound, &bins, &Vec::from_iter(0..bins.modelled()));
    let (mut responses, mut strongest, mut total) = (Spectra::zeros(bins.count(), count, 1), 0.0, 0.0);
    for (bin, covariance) in covariances.into_iter().enumerate() {
        let modes = covariance.symmetric_eigen();
        let (principal, power) = modes.eigenvalues.argmax();
        (0..count)
            .for_each(|row| responses.row_mut(bin, row)[0] = narrow(modes.eigenvectors[(row, principal)]));
        if (JUDGED_HZ[0]..JUDGED_HZ[1]).contains(&bins.hz(bin)) {
            (strongest, total) = (strongest + power, total + modes.eigenvalues.sum());
        }
    }
    match strongest / total.max(f64::MIN_POSITIVE) {
        found if found < LEAST_SHARE => Err(Defect::MouthNotAlone { found, least: LEAST_SHARE }),
        _ => Ok(Mouth::new(rate_hz, responses)),
    }
}
