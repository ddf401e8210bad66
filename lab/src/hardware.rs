//! Arrays that differ from their models as hardware does.

use earframe_dsp::acoustics::{Array, Bins, Hrtf, Responses, Spectra};
use earframe_dsp::math::{Orientation, Vec3, azimuth_elevation_deg, grid};

/// About 7° apart.
const DIRECTIONS: usize = 800;

/// An array whose microphones are ears of a measured `head`, each turned to where `model` has a microphone. So each has
/// a real pinna and a real head's shadow, of which a sphere knows nothing.
pub fn on_a_measured_head(model: &Array, head: &Hrtf) -> Array {
    let (bins, directions) = (Bins::for_rate(48_000.0), grid::fibonacci(DIRECTIONS));
    let microphone = |position_m: &Vec3| {
        let (azimuth_deg, elevation_deg) = azimuth_elevation_deg(position_m);
        let (ear, ear_deg) = if azimuth_deg < 0.0 { (1, -90.0) } else { (0, 90.0) };
        let head_from_array = Orientation::from_degrees(ear_deg, 0.0, 0.0)
            * Orientation::from_degrees(azimuth_deg, elevation_deg, 0.0).inverse();
        let seen: Vec<_> = directions.iter().map(|direction| head_from_array.rotate(direction)).collect();
        head.spectra(&bins, &seen).select_rows(&[ear])
    };
    let ears: Vec<_> = model.positions_m().iter().map(microphone).collect();
    let spectra = Spectra::from_fn(bins.count(), ears.len(), DIRECTIONS, |bin, row, column| {
        ears[row].at(bin, 0, column)
    });
    Array::measured("hardware", Responses::from_spectra(&spectra, &bins, &directions))
        .expect("a head's responses are sound")
}

/// `array` as a laboratory would measure it: every 6° round each of these elevations, and nowhere else.
pub fn measured_at(array: &Array, elevations_deg: &[f64]) -> Array {
    let bins = Bins::for_rate(48_000.0);
    let directions: Vec<_> =
        elevations_deg.iter().flat_map(|&elevation_deg| grid::ring(60, elevation_deg)).collect();
    let responses = Responses::from_spectra(&array.spectra(&bins, &directions), &bins, &directions);
    Array::measured("measured", responses).expect("an array's responses are sound")
}
