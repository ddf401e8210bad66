//! Levels of signals, and of their differences.

use earframe_dsp::math::power_db;

/// The sum of the squared samples.
pub fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|&sample| f64::from(sample).powi(2)).sum()
}

/// The energy of the difference between two signals of \[channel]\[frame], against that of `expected`.
///
/// # Panics
/// If their shapes differ, `expected` is silent, or a sample is not finite. A comparison would then mean nothing.
#[track_caller]
pub fn difference_db(found: &[Vec<f32>], expected: &[Vec<f32>]) -> f64 {
    assert_eq!((found.len(), found[0].len()), (expected.len(), expected[0].len()));
    let (found, expected) = (found.concat(), expected.concat());
    let difference: Vec<_> = found.iter().zip(&expected).map(|(a, b)| a - b).collect();
    let (error, reference) = (energy(&difference), energy(&expected));
    assert!(reference > 0.0 && error.is_finite(), "{error} against {reference}");
    power_db(error / reference)
}
