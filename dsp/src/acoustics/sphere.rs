//! A plane wave scattered by a rigid sphere.

use nalgebra::DMatrix;

use super::{Bins, Responses, Spectra, ears_m, wavenumber};
use crate::math::{C32, C64, Vec3, bessel, harmonics};

/// The coefficient of each Legendre polynomial in the pressure at `distance_m` from the centre:
/// (2n + 1) iⁿ (jₙ(kr) − jₙ′(ka) hₙ(kr) / hₙ′(ka)). See Rafaely, "Fundamentals of Spherical Array Processing".
fn modes(frequency_hz: f64, radius_m: f64, distance_m: f64) -> Vec<C64> {
    // The series is singular at 0 Hz, though its sum is not.
    let k = wavenumber(frequency_hz.max(0.01));
    let (ka, kr) = (k * radius_m, k * distance_m);
    // Past this many orders the terms fall below single precision.
    let count = (kr + 6.0 * kr.cbrt()) as usize + 4;
    let surface = bessel::slopes(&bessel::hankel(count + 1, ka), ka);
    let mode = |(n, (wave, slope)): (usize, (C64, C64))| {
        // Where hₙ′(ka) overflows, the sphere is too small for that order to notice.
        let scattered = Some(slope.re * wave.fdiv(slope)).filter(|part| part.is_finite()).unwrap_or_default();
        (2 * n + 1) as f64 * C64::I.powu(n as u32) * (wave.re - scattered)
    };
    bessel::hankel(count, kr).into_iter().zip(surface).enumerate().map(mode).collect()
}

/// The pressure, as \[bin]\[point]\[direction], at points on or outside the sphere.
pub fn pressure(bins: &Bins, radius_m: f64, points_m: &[Vec3], directions: &[Vec3]) -> Spectra {
    let mut spectra = Spectra::zeros(bins.count(), points_m.len(), directions.len());
    // Columns 2b and 2b + 1 hold the real and imaginary modes of bin b.
    let mut modal = (f64::NAN, DMatrix::<f32>::zeros(0, 0));
    for (row, point) in points_m.iter().enumerate() {
        let distance_m = point.norm().max(radius_m);
        if modal.0.is_nan() || (distance_m - modal.0).abs() > 1e-7 {
            let series: Vec<_> =
                (0..bins.modelled()).map(|bin| modes(bins.hz(bin), radius_m, distance_m)).collect();
            let orders = series.last().map_or(0, Vec::len);
            let part = |n: usize, column: usize| {
                let mode = series[column / 2].get(n).filter(|mode| mode.norm_sqr() > 1e-30);
                mode.map_or(0.0, |mode| [mode.re, mode.im][column % 2] as f32)
            };
            modal = (distance_m, DMatrix::from_fn(orders, 2 * series.len(), part));
        }
        let orders = modal.1.nrows();
        let polynomials =
            directions.iter().flat_map(|d| harmonics::legendre(point.normalize().dot(d)).take(orders));
        let sums =
            DMatrix::from_row_iterator(directions.len(), orders, polynomials.map(|p| p as f32)) * &modal.1;
        for bin in 0..bins.modelled() {
            let (real, imaginary) = (sums.column(2 * bin), sums.column(2 * bin + 1));
            for (slot, (&re, &im)) in spectra.row_mut(bin, row).iter_mut().zip(real.iter().zip(&imaginary)) {
                *slot = C32::new(re, im);
            }
        }
    }
    spectra
}

/// The simplest head: a rigid sphere with an ear on either side.
pub fn head(radius_m: f64, directions: &[Vec3]) -> Responses {
    let bins = Bins::new(48_000.0, 384);
    Responses::from_spectra(&pressure(&bins, radius_m, &ears_m(radius_m), directions), &bins, directions)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::acoustics::{narrow, plane_wave};
    use crate::math::{grid, power_db};

    #[test]
    fn low_frequencies_lead_by_one_and_a_half_radii_and_high_ones_double() {
        let bins = Bins::for_rate(48_000.0);
        let front = pressure(&bins, 0.1, &[0.1 * Vec3::x()], &[Vec3::x()]);
        assert!((front.at(0, 0, 0) - 1.0).norm() < 1e-4);
        let lead_m = f64::from(front.at(1, 0, 0).arg()) / wavenumber(bins.hz(1));
        assert!((lead_m - 0.15).abs() < 0.002, "{lead_m} m");
        assert!((power_db(front.at(200, 0, 0).norm_sqr().into()) - 6.0).abs() < 0.1);
    }

    #[test]
    fn no_air_moves_through_the_surface() {
        let bins = Bins::for_rate(48_000.0);
        let points = [0.1, 0.1001].map(|distance_m| distance_m * Vec3::x());
        let near = pressure(&bins, 0.1, &points, &grid::ring(12, 0.0));
        // A free wave at 3 kHz would change by 0.0055 over that tenth of a millimetre.
        assert!((0..12).all(|q| (near.at(32, 0, q) - near.at(32, 1, q)).norm() < 1e-4));
    }

    #[test]
    fn a_tiny_sphere_leaves_the_free_field() {
        let (bins, point, directions) =
            (Bins::for_rate(48_000.0), Vec3::new(0.1, 0.2, 0.0), grid::fibonacci(9));
        let field = pressure(&bins, 1e-5, &[point], &directions);
        for (bin, q) in [0, 1, 50, 256].into_iter().flat_map(|bin| (0..9).map(move |q| (bin, q))) {
            assert!(
                (field.at(bin, 0, q) - narrow(plane_wave(bins.hz(bin), &point, &directions[q]))).norm()
                    < 1e-4
            );
        }
    }
}
