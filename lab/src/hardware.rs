//! Arrays that differ from their models as hardware does.

use earframe_dsp::Defect;
use earframe_dsp::acoustics::{
    Array, ArrayKind, Baffle, Bins, Hrtf, Microphone, Responses, Spectra, narrow, wavenumber,
};
use earframe_dsp::math::{C32, C64, Orientation, Random, Vec3, azimuth_elevation_deg, gain_from_db, grid};

/// About 7° apart.
const DIRECTIONS: usize = 800;

/// The small things that scatter sound to each microphone, such as the frame, the nose and the brow: how many, how far
/// from it, and their joint amplitude well above the frequency at which they start to count.
const SCATTERERS: usize = 4;
const SCATTERER_RANGE_M: [f64; 2] = [0.01, 0.06];
const SCATTERED_AMPLITUDE: f64 = 1.1;
const SCATTERING_HZ: f64 = 6000.0;
/// The standard deviation of the capsules' gains above that frequency.
const TREBLE_ERROR_DB: f64 = 2.0;
/// The left shoulder, the amplitude of each shoulder's echo, and the band that it reflects.
const SHOULDER_M: [f64; 3] = [-0.02, 0.14, -0.19];
const SHOULDER_AMPLITUDE: f64 = 0.2;
const SHOULDER_HZ: [f64; 2] = [400.0, 3000.0];

/// How a device that is worn differs from its geometry.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Misfit {
    /// The size of the head and the frame, against the model's.
    pub scale: f64,
    /// How the frame is turned about the head's centre.
    pub turn: Orientation,
    /// How it is moved.
    pub shift_m: Vec3,
    /// How far each microphone is from its place, in a direction of its own.
    pub astray_m: f64,
}

impl Misfit {
    /// The array that `array` really is. Of a measured one only the timing can be changed: each microphone is late by
    /// up to 20 µs for every 3 mm that it is astray.
    pub fn apply(&self, array: &Array, random: &mut Random) -> Result<Array, Defect> {
        let (baffle, microphones) = match array.kind() {
            ArrayKind::Model { baffle, microphones } => (*baffle, microphones),
            ArrayKind::Measured(measured) => {
                let mut responses = measured.responses().clone();
                let errors_s: Vec<_> = (0..responses.receivers)
                    .map(|_| self.astray_m / 0.003 * random.range(0.0, 20e-6))
                    .collect();
                let delays_s = responses.delays_s.iter_mut().zip(errors_s.iter().cycle());
                delays_s.for_each(|(delay_s, error_s)| *delay_s += error_s);
                return Array::measured(array.name(), responses);
            }
        };
        let radius_m =
            if let Baffle::RigidSphere { radius_m } = baffle { self.scale * radius_m } else { 0.0 };
        let moved = |microphone: &Microphone| {
            let worn_m = self.scale * self.turn.rotate(&microphone.position_m) + self.shift_m;
            let position_m = worn_m + self.astray_m * random.direction();
            Microphone { position_m: position_m * (radius_m / position_m.norm()).max(1.0), ..*microphone }
        };
        let baffle = if radius_m > 0.0 { Baffle::RigidSphere { radius_m } } else { Baffle::Open };
        let real = Array::model(array.name(), baffle, microphones.iter().map(moved).collect())?;
        match array.mouth_m() {
            Some(mouth_m) => real.with_mouth(mouth_m.map(|part_m| self.scale * part_m)),
            None => Ok(real),
        }
    }
}

/// `array` above a pair of shoulders, with small scatterers round each microphone and capsules that differ in the
/// treble. At a `strength` of 1 it is about as far from `array` as real glasses are from a sphere: little in the bass,
/// and nearly all the way above 5 kHz.
pub fn among_scatterers(array: &Array, strength: f64, random: &mut Random) -> Array {
    let (bins, directions) = (Bins::for_rate(48_000.0), grid::fibonacci(DIRECTIONS));
    let mut spectra = array.spectra(&bins, &directions);
    let high_pass =
        |bin: usize, corner_hz: f64| C64::new(0.0, bins.hz(bin)) / C64::new(corner_hz, bins.hz(bin));
    let [low_hz, high_hz] = SHOULDER_HZ;
    let shoulder =
        |bin| strength * SHOULDER_AMPLITUDE * high_pass(bin, low_hz) * (1.0 - high_pass(bin, high_hz));
    let shoulders_m = [1.0, -1.0].map(|side| {
        Vec3::from(SHOULDER_M).component_mul(&Vec3::new(1.0, side, 1.0)) + 0.03 * random.direction()
    });

    for (row, position_m) in array.positions_m().iter().enumerate() {
        let scatterers: [_; SCATTERERS] = std::array::from_fn(|_| {
            let offset_m = random.range(SCATTERER_RANGE_M[0], SCATTERER_RANGE_M[1]) * random.direction();
            (offset_m, strength * SCATTERED_AMPLITUDE * random.normal() / (SCATTERERS as f64).sqrt())
        });
        let scattered_power: f64 = scatterers.iter().map(|(_, amplitude)| amplitude * amplitude).sum();
        let treble_gain = gain_from_db(strength * TREBLE_ERROR_DB * random.normal());
        // The step in phase from bin to bin of each echo, as [direction][echo].
        let step = |lead_m: f64| narrow(C64::cis(wavenumber(bins.hz(1)) * lead_m));
        let steps = |from: &Vec3| {
            let near = scatterers.map(|(offset_m, _)| step(offset_m.dot(from) - offset_m.norm()));
            (near, shoulders_m.map(|at_m| step(at_m.dot(from) - (at_m - position_m).norm())))
        };
        let steps: Vec<_> = directions.iter().map(steps).collect();
        let amplitudes = scatterers.map(|(_, amplitude)| C32::from(amplitude as f32));
        let mut echoes = vec![(amplitudes, [C32::ONE; 2]); DIRECTIONS];
        for bin in 0..bins.count() {
            let rise = high_pass(bin, SCATTERING_HZ);
            // Scattering moves energy between directions, and adds none.
            let gain = (1.0 + (treble_gain - 1.0) * rise) / (1.0 + scattered_power * rise.norm_sqr()).sqrt();
            let [gain, rise, shoulder] = [gain, rise, shoulder(bin)].map(narrow);
            for ((value, (near, far)), steps) in
                spectra.row_mut(bin, row).iter_mut().zip(&mut echoes).zip(&steps)
            {
                *value =
                    gain * (*value * (1.0 + rise * near.iter().sum::<C32>()) + shoulder * (far[0] + far[1]));
                let steps = steps.0.iter().chain(&steps.1);
                near.iter_mut().chain(far).zip(steps).for_each(|(echo, step)| *echo *= step);
            }
        }
    }
    Array::measured("hardware", Responses::from_spectra(&spectra, &bins, &directions))
        .expect("an array's responses are sound")
}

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

#[cfg(test)]
mod tests {
    use earframe_dsp::math::power_db;

    use super::*;

    /// The share of `real`'s responses round the horizon that the best multiple of `model`'s leaves unexplained.
    fn unexplained(real: &Array, model: &Array, frequency_hz: f64) -> f64 {
        let (bins, directions) = (Bins::for_rate(48_000.0), grid::ring(24, 0.0));
        let [real, model] =
            [real, model].map(|array| array.spectra(&bins, &directions).matrix(bins.below(frequency_hz)));
        let pairs = real.column_iter().zip(model.column_iter());
        1.0 - pairs.map(|(real, model)| real.normalize().dotc(&model.normalize()).norm_sqr()).sum::<f64>()
            / 24.0
    }

    #[test]
    fn scatterers_leave_the_bass_nearly_as_modelled_and_the_treble_far_from_it() {
        let (model, mut random) = (earframe_io::array::load("easycom").unwrap().value, Random::new(1));
        let devices: Vec<_> = (0..4).map(|_| among_scatterers(&model, 1.0, &mut random)).collect();
        for (frequency_hz, expected_db) in [(500.0, -17.0), (2000.0, -9.0), (8000.0, -4.0)] {
            let total: f64 = devices.iter().map(|real| unexplained(real, &model, frequency_hz)).sum();
            let found_db = power_db(total / 4.0);
            assert!((found_db - expected_db).abs() < 3.0, "{found_db:.1} dB at {frequency_hz} Hz");
        }
        assert!(power_db(unexplained(&among_scatterers(&model, 0.0, &mut random), &model, 2000.0)) < -30.0);
    }
}
