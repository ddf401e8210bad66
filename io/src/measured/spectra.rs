//! Impulse responses from transfer functions.

use earframe_dsp::acoustics::Responses;
use earframe_dsp::math::{C32, Vec3};
use realfft::RealFftPlanner;

use crate::error::refuse;
use crate::{Result, limits};

/// Frequencies that are not evenly spaced are interpolated to this many steps.
const UNEVEN_STEPS: usize = 256;

/// Transfer functions, both parts as `[direction][receiver][frequency]`.
pub(super) struct TransferFunctions {
    pub frequencies_hz: Vec<f64>,
    pub directions: Vec<Vec3>,
    pub receivers: usize,
    pub real: Vec<f32>,
    pub imaginary: Vec<f32>,
}

impl TransferFunctions {
    /// Responses whose Nyquist frequency is the highest one given.
    pub fn into_responses(self) -> Result<Responses> {
        let Self { frequencies_hz: given_hz, directions, receivers, real, imaginary } = self;
        let count = directions.len() * receivers;
        if real.len() != count * given_hz.len() || imaginary.len() != real.len() {
            refuse!("its {} frequencies do not match the size of its transfer functions", given_hz.len());
        }
        let (first_hz, top_hz) = match given_hz[..] {
            [first, _, .., top] if first >= 0.0 && given_hz.is_sorted_by(|a, b| a < b) => (first, top),
            _ => refuse!("it needs at least three frequencies, in rising order from 0 Hz or above"),
        };
        if !(500.0..=500_000.0).contains(&top_hz) {
            refuse!("its highest frequency is {top_hz}; give frequencies in hertz");
        }
        let spacing_hz = (top_hz - first_hz) / (given_hz.len() - 1) as f64;
        let even = given_hz.windows(2).all(|pair| (pair[1] - pair[0] - spacing_hz).abs() < 0.01 * spacing_hz);
        let steps =
            if even { (top_hz / spacing_hz).round() as usize } else { UNEVEN_STEPS.max(given_hz.len()) };
        let taps = steps.saturating_mul(2);
        super::check_size([directions.len(), receivers, taps])?;

        let transform = RealFftPlanner::new().plan_fft_inverse(taps);
        let (mut spectrum, mut response) = (transform.make_input_vec(), transform.make_output_vec());
        let mut samples = limits::reserve(count * taps)?;
        for (real, imaginary) in real.chunks(given_hz.len()).zip(imaginary.chunks(given_hz.len())) {
            let given = |index: usize| C32::new(real[index], imaginary[index]);
            for (bin, value) in spectrum.iter_mut().enumerate() {
                *value = interpolate(&given_hz, given, top_hz * bin as f64 / steps as f64) / taps as f32;
            }
            (spectrum[0].im, spectrum[steps].im) = (0.0, 0.0);
            transform.process(&mut spectrum, &mut response).or_else(|error| refuse!("{error}"))?;
            samples.extend_from_slice(&response);
        }
        make_causal(&mut samples, taps);
        Ok(Responses { rate_hz: 2.0 * top_hz, directions, receivers, taps, samples, delays_s: Vec::new() })
    }
}

/// Magnitude and phase on straight lines. Below the first frequency the magnitude holds and the phase runs to 0.
fn interpolate(given_hz: &[f64], given: impl Fn(usize) -> C32, hz: f64) -> C32 {
    let above = given_hz.partition_point(|&known_hz| known_hz < hz).min(given_hz.len() - 1);
    let high = given(above);
    let (low_hz, low) = match above.checked_sub(1) {
        Some(below) => (given_hz[below], given(below)),
        None => (0.0, high.norm().into()),
    };
    if given_hz[above] - hz < 1e-6 {
        return high;
    }
    let back = ((given_hz[above] - hz) / (given_hz[above] - low_hz)) as f32;
    let phase = high.arg() + back * (low * high.conj()).arg();
    C32::from_polar(high.norm() + back * (low.norm() - high.norm()), phase)
}

/// Phases are often relative to the centre, so that near receivers hear the wave before time zero, which an
/// inverse transform wraps round to the end. Turns all responses alike, to start where they are quietest.
fn make_causal(samples: &mut [f32], taps: usize) {
    let mut energy = vec![0.0; taps];
    for response in samples.chunks(taps) {
        energy.iter_mut().zip(response).for_each(|(sum, &sample)| *sum += f64::from(sample).powi(2));
    }
    let peak = (0..taps).max_by(|&a, &b| energy[a].total_cmp(&energy[b])).unwrap_or(0);
    // The start is sought from a half to an eighth of the length ahead of the peak, to leave the tail room.
    let starts = (taps / 8..=taps / 2).map(|lead| (peak + taps - lead) % taps);
    let around = |tap: usize| (0..8).map(|offset| energy[(tap + 4 * taps + offset - 4) % taps]).sum::<f64>();
    let start = starts.min_by(|&a, &b| around(a).total_cmp(&around(b))).unwrap_or(0);
    samples.chunks_mut(taps).for_each(|response| response.rotate_left(start));
}
