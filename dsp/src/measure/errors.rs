//! The papers' error measures, on responses as \[bin]\[row]\[direction].

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use nalgebra::{DMatrix, DVector};

use crate::acoustics::{Bins, Spectra, hearing, widen};
use crate::math::{C32, C64, power_db};

/// Where phase matters, and where level does.
pub const PHASE_BAND_HZ: RangeInclusive<f64> = 90.0..=1000.0;
/// See [`PHASE_BAND_HZ`].
pub const LEVEL_BAND_HZ: RangeInclusive<f64> = 1500.0..=16_000.0;

/// The ITD is searched for coarsely, in steps that are small beside the period at 1.5 kHz, and then finely.
const LONGEST_LAG_US: i32 = 1100;
const COARSE_STEP_US: i32 = 20;
const FINE_STEP_US: i32 = 2;

/// The normalised mean square error over directions, as \[row]\[bin]. A row that should be silent has none.
pub fn nmse(estimate: &Spectra, truth: &Spectra, weights: &[f64]) -> Vec<Vec<f64>> {
    normalised(estimate, truth, weights, |estimate, truth| (estimate - truth).norm_sqr())
}

/// The same for magnitudes alone.
pub fn magnitude_nmse(estimate: &Spectra, truth: &Spectra, weights: &[f64]) -> Vec<Vec<f64>> {
    normalised(estimate, truth, weights, |estimate, truth| {
        (estimate.norm_sqr().sqrt() - truth.norm_sqr().sqrt()).powi(2)
    })
}

fn normalised(
    estimate: &Spectra,
    truth: &Spectra,
    weights: &[f64],
    miss: impl Fn(C32, C32) -> f32,
) -> Vec<Vec<f64>> {
    let weights = DVector::from_column_slice(weights).cast::<f32>();
    let (mut misses, mut powers) = (weights.clone(), weights.clone());
    let mut error = |row: usize, bin: usize| {
        let (estimate, truth) = (estimate.row(bin, row), truth.row(bin, row));
        misses.iter_mut().zip(estimate.iter().zip(truth)).for_each(|(slot, (&a, &b))| *slot = miss(a, b));
        powers.iter_mut().zip(truth).for_each(|(slot, truth)| *slot = truth.norm_sqr());
        f64::from(misses.dot(&weights)) / (f64::from(powers.dot(&weights)) + 1e-12)
    };
    (0..truth.rows()).map(|row| (0..estimate.bins()).map(|bin| error(row, bin)).collect()).collect()
}

/// The mean of rows of power ratios, in decibels for each bin.
pub fn mean_db(rows: &[Vec<f64>]) -> Vec<f64> {
    (0..rows[0].len()).map(|bin| power_db(mean(rows.iter().map(|row| row[bin])))).collect()
}

/// The mean of a curve over the bins in a band.
pub fn band_mean(curve: &[f64], bins: &Bins, band_hz: RangeInclusive<f64>) -> f64 {
    mean(curve.iter().enumerate().filter(|point| band_hz.contains(&bins.hz(point.0))).map(|point| *point.1))
}

/// An error under this is taken as accurate, as Ben-Hur et al. take it.
pub const ACCURATE_DB: f64 = -10.0;

/// Where the first accurate stretch of a curve ends. The first two points, below any speech, do not count.
pub fn accurate_to_hz(errors_db: &[f64], frequencies_hz: &[f64]) -> Option<f64> {
    let points = errors_db.iter().zip(frequencies_hz).skip(2).skip_while(|point| *point.0 > ACCURATE_DB);
    points.take_while(|point| *point.0 <= ACCURATE_DB).last().map(|point| *point.1)
}

/// The arithmetic mean.
pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The interaural level difference, left over right, as \[direction]\[band].
pub fn ild_db(ears: &Spectra, bins: &Bins) -> Vec<Vec<f64>> {
    let bands = hearing::ild_bands(bins);
    let gains = DMatrix::from_fn(ears.bins(), bands.len(), |bin, band| bands[band][bin]);
    let [left, right] = [0, 1].map(|ear| {
        DMatrix::from_fn(ears.columns(), ears.bins(), |q, bin| f64::from(ears.at(bin, ear, q).norm_sqr()))
            * &gains
    });
    let bands_db = |q: usize| {
        (0..bands.len()).map(|band| power_db(left[(q, band)]) - power_db(right[(q, band)])).collect()
    };
    (0..ears.columns()).map(bands_db).collect()
}

/// The interaural time difference of each direction, positive when the left ear leads: the lag at which
/// the ears correlate best below 1.5 kHz.
pub fn itd_us(ears: &Spectra, bins: &Bins) -> Vec<f64> {
    let low = 1..bins.below(1500.0);
    let best = |q: usize| {
        let cross: Vec<_> =
            low.clone().map(|bin| widen(ears.at(bin, 0, q) * ears.at(bin, 1, q).conj())).collect();
        let correlation = |lag_us: i32| {
            let turn = C64::cis(-TAU * bins.hz(1) * f64::from(lag_us) * 1e-6);
            cross.iter().rfold(C64::ZERO, |sum, cross| (sum + cross) * turn).re
        };
        let peak_us = |first_us: i32, last_us: i32, step_us: i32| {
            let lags_us =
                (first_us.max(-LONGEST_LAG_US)..=last_us.min(LONGEST_LAG_US)).step_by(step_us as usize);
            lags_us
                .map(|lag_us| (correlation(lag_us), lag_us))
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(0, |best| best.1)
        };
        let near_us = peak_us(-LONGEST_LAG_US, LONGEST_LAG_US, COARSE_STEP_US);
        f64::from(peak_us(near_us - COARSE_STEP_US, near_us + COARSE_STEP_US, FINE_STEP_US))
    };
    (0..ears.columns()).map(best).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::acoustics::narrow;

    #[test]
    fn a_known_gain_and_delay_are_measured() {
        let bins = Bins::new(48_000.0, 600);
        let truth = Spectra::from_fn(bins.count(), 2, 1, |_, _, _| C32::ONE);
        let late = |bin: usize| narrow(0.5 * C64::cis(-TAU * bins.hz(bin) * 300e-6));
        let ears =
            Spectra::from_fn(bins.count(), 2, 1, |bin, ear, _| if ear == 0 { C32::ONE } else { late(bin) });
        assert_eq!(itd_us(&ears, &bins), [300.0]);
        assert!(ild_db(&ears, &bins)[0].iter().all(|ild_db| (ild_db - 6.0206).abs() < 1e-3));
        assert!((magnitude_nmse(&ears, &truth, &[1.0])[1][40] - 0.25).abs() < 1e-6);
        assert!((nmse(&ears, &truth, &[1.0])[1][40] - f64::from((late(40) - 1.0).norm_sqr())).abs() < 1e-6);
    }
}
