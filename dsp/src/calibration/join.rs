//! From the directions that were heard to the whole sphere.
//!
//! It is the *deviation* from the model that is interpolated, with each microphone's free-field delay taken out, so that
//! neighbours are nearly in phase. It fades with the distance from what was heard, and in time, which keeps the room out.

use super::directions;
use super::heard::HeardResponses;
use super::model::{Model, bins};
use crate::acoustics::{ArrayKind, Responses, Spectra, narrow, plane_wave, powers, widen};
use crate::math::{C64, Vec3, smooth_step};

/// The standard deviation of the Gaussian kernel that mixes neighbours: half a step of the grid.
const KERNEL_DEG: f64 = 3.0;

/// The deviation fades out over these distances from the nearest direction that was heard.
const FADE_DEG: [f64; 2] = [8.0, 38.0];

/// The deviation is kept between the middle two of these times, against the wave at the centre, and is gone outside the
/// outer two. A head and a frame have rung out by then, and the floor's reflection comes later.
const WINDOW_S: [f64; 4] = [-0.0018, -0.0009, 0.0012, 0.0026];

/// The length of the responses, with their lead, for a modelled array. A measured one keeps all that it has.
const MODELLED_S: f64 = 0.006;

pub fn responses(model: &Model, heard: &HeardResponses) -> Responses {
    let (bins, directions) = (bins(), directions::all());
    let (modelled, positions_m) = (model.spectra(bins.count(), &directions), model.scaled().positions_m());
    let mut deviations = Spectra::zeros(bins.count(), modelled.rows(), directions.len());
    for (column, direction) in directions.iter().enumerate() {
        let weights = weights(heard, direction);
        for (row, position_m) in positions_m.iter().enumerate().filter(|_| !weights.is_empty()) {
            // Magnitudes are mixed apart from phases, which would cancel in the treble.
            let base = |bin| widen(modelled.at(bin, row, column));
            let mut sums: Vec<(C64, f64)> =
                (0..bins.count()).map(|bin| (base(bin), base(bin).norm())).collect();
            for &(source, weight) in &weights {
                let leads =
                    powers(plane_wave(bins.hz(1), position_m, &(direction - heard.directions[source])));
                for ((bin, (sum, magnitude)), lead) in sums.iter_mut().enumerate().zip(leads) {
                    let (found, expected) =
                        (heard.responses.at(bin, row, source), heard.modelled.at(bin, row, source));
                    *sum += widen(found - expected) * lead * weight;
                    *magnitude += f64::from(found.norm_sqr().sqrt() - expected.norm_sqr().sqrt()) * weight;
                }
            }
            for (bin, (sum, magnitude)) in sums.into_iter().enumerate() {
                deviations.row_mut(bin, row)[column] =
                    narrow(sum * (magnitude.max(0.0) / (sum.norm() + 1e-12)) - base(bin));
            }
        }
    }

    let [modelled, deviations] =
        [modelled, deviations].map(|spectra| Responses::from_spectra(&spectra, &bins, &directions));
    let is_measured = matches!(model.array.kind(), ArrayKind::Measured(_));
    let taps = if is_measured { modelled.taps } else { (MODELLED_S * bins.rate_hz()) as usize };
    let window: Vec<_> =
        (0..taps).map(|tap| window(tap as f64 / bins.rate_hz() - Responses::SPECTRA_DELAY_S)).collect();
    let pairs = modelled.samples.chunks(modelled.taps).zip(deviations.samples.chunks(modelled.taps));
    let samples = pairs
        .flat_map(|(modelled, deviation)| (0..taps).map(|tap| modelled[tap] + deviation[tap] * window[tap]));
    Responses { taps, samples: samples.collect(), directions, delays_s: Vec::new(), ..modelled }
}

/// The directions that were heard near `direction`, and what each weighs there. The weights sum to at most 1.
fn weights(heard: &HeardResponses, direction: &Vec3) -> Vec<(usize, f64)> {
    let sources = (0..heard.directions.len()).filter(|&source| heard.durations_s[source] > 0.0);
    let angles_deg = sources.map(|source| (source, heard.directions[source].angle(direction).to_degrees()));
    let nearest_deg = angles_deg.clone().map(|pair| pair.1).fold(180.0, f64::min);
    let fade = 1.0 - smooth_step((nearest_deg - FADE_DEG[0]) / (FADE_DEG[1] - FADE_DEG[0]));
    let kernel =
        |angle_deg: f64| (0.5 * (nearest_deg.powi(2) - angle_deg.powi(2)) / KERNEL_DEG.powi(2)).exp();
    let near = angles_deg.filter(|pair| fade * kernel(pair.1) > 1e-3);
    let weights: Vec<_> =
        near.map(|(source, angle_deg)| (source, kernel(angle_deg) * heard.durations_s[source])).collect();
    let total: f64 = weights.iter().map(|pair| pair.1).sum();
    weights.into_iter().map(|(source, weight)| (source, fade * weight / total)).collect()
}

fn window(time_s: f64) -> f32 {
    let [start, full, last, end] = WINDOW_S;
    (smooth_step((time_s - start) / (full - start)) * smooth_step((end - time_s) / (end - last))) as f32
}
