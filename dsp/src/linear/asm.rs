//! Ambisonics signal matching (ASM), about the array's centre or about each ear.

use super::signal_model::{SignalModel, harmonic_gains, mean_power};
use crate::acoustics::{Spectra, plane_wave};
use crate::math::matrix::{self, Matrix};
use crate::math::{C64, Vec3, gain_from_db, harmonics, smooth_step};
use crate::settings::{Fit, Settings};

/// The encoder to AmbiX about each of `origins_m` in turn, as \[bin]\[channel]\[input].
pub(super) fn encode(model: &SignalModel, order: usize, origins_m: &[Vec3], settings: &Settings) -> Spectra {
    let (bins, grid, channels) = (&model.bins, &model.grid, harmonics::channels(order));
    let gains = harmonic_gains(order, grid);
    let powers: Vec<f64> = (0..channels).map(|acn| mean_power(gains.row(0, acn), grid)).collect();
    let gains = gains.matrix(0);

    let mut encoder = Spectra::zeros(bins.count(), origins_m.len() * channels, model.inputs());
    let mut target = Matrix::zeros(encoder.rows(), gains.ncols());
    let (mut whitener, mut white) = model.whitened(0);
    for (bin, &band) in model.band.iter().enumerate() {
        if !model.is_flat() {
            (whitener, white) = model.whitened(bin);
        }
        for (side, origin_m) in origins_m.iter().enumerate() {
            for (q, direction) in grid.directions.iter().enumerate() {
                let lead = plane_wave(bins.hz(bin), origin_m, direction);
                (0..channels).for_each(|acn| target[(side * channels + acn, q)] = lead * gains[(acn, q)].re);
            }
        }
        let coordinates = matrix::correlation(&target, &grid.weights, &white);
        let mut filters = matrix::product(&coordinates, &whitener);

        // The equaliser comes in over the octave below the cutoff, and leaves the least squares exact before it.
        let share = if settings.fit == Fit::Ls {
            0.0
        } else {
            smooth_step(2.0 * bins.hz(bin) / settings.cutoff_hz - 1.0)
        };
        let noise = matrix::product(&filters, &model.noise(bin));
        for (side, n) in (0..origins_m.len()).flat_map(|side| (0..=order).map(move |n| (side, n))) {
            let (first, count) = (side * channels + n * n, 2 * n + 1);
            let wanted: f64 = powers[n * n..harmonics::channels(n)].iter().sum();
            let noise = noise.rows(first, count).dotc(&filters.rows(first, count)).re;
            let lift = diffuse_lift(wanted, coordinates.rows(first, count).norm_squared(), noise);
            let mut rows = filters.rows_mut(first, count);
            rows *= C64::from(band * (1.0 + share * lift));
        }
        encoder.set_matrix(bin, &filters);
        limit_white_noise_gain(&mut encoder, bin, gain_from_db(settings.gain_cap_db) as f32);
    }
    encoder
}

/// How much to add to the gain of one order so that a diffuse field gives it the `wanted` power.
///
/// Whole orders are equalised, since a lone channel may hear nothing. An order that is quiet because
/// it drowns in noise is lifted only as far as its output is sound.
fn diffuse_lift(wanted: f64, output: f64, noise: f64) -> f64 {
    if output < 1e-12 { 0.0 } else { ((wanted / output).sqrt() - 1.0) * (1.0 - noise / output).max(0.0) }
}

/// Scales down each output of one bin whose white-noise gain, the power that it gives to noise that is independent in
/// each input, is above `cap` squared.
pub(crate) fn limit_white_noise_gain(filters: &mut Spectra, bin: usize, cap: f32) {
    for output in 0..filters.rows() {
        let row = filters.row_mut(bin, output);
        let gain = row.iter().map(|filter| filter.norm_sqr()).sum::<f32>().sqrt();
        if gain > cap {
            row.iter_mut().for_each(|filter| *filter *= cap / gain);
        }
    }
}
