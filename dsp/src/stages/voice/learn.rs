//! A mouth, from a recording of the wearer alone.

use crate::Defect;
use crate::acoustics::{Bins, MICROPHONES, Mouth, Spectra, narrow, widen};
use crate::math::matrix::Matrix;
use crate::plan::RATE_RANGE_HZ;
use crate::spatial::{Framing, Stft};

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
    // DC would leak from bin 0 into the voice's lowest bins.
    let without_dc = |microphone: &[f32]| {
        let mean = (microphone.iter().map(|&x| f64::from(x)).sum::<f64>() / frames as f64) as f32;
        microphone.iter().map(|sample| sample - mean).collect::<Vec<_>>()
    };
    let sound: Vec<f32> = microphones.iter().flat_map(|m| without_dc(&m.as_ref()[..frames])).collect();
    if !sound.iter().all(|sample| sample.abs() < 1e9) {
        return Err(Defect::NotFinite);
    }

    let bins = Bins::for_rate(rate_hz);
    let mut covariances = vec![Matrix::zeros(count, count); bins.modelled()];
    Stft::new(count, 0, Framing::half_overlap(bins.fft_frames())).process(&sound, &mut [], |spectra, _| {
        for (bin, covariance) in covariances.iter_mut().enumerate() {
            let heard = |microphone: usize| widen(spectra[microphone * bins.count() + bin]);
            for (row, column) in (0..count).flat_map(|row| (0..=row).map(move |column| (row, column))) {
                covariance[(row, column)] += heard(row) * heard(column).conj();
            }
        }
    });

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
