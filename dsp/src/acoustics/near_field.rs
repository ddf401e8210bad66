//! What a modelled array makes of a point source close by, such as its wearer's mouth.

use super::{Array, ArrayKind, Baffle, Bins, Microphone, Spectra, narrow, wavenumber};
use crate::math::{C64, Vec3, bessel, harmonics};

/// A source is kept this many radii from the sphere's centre, at the least. The series then loses a tenth with each
/// order, and `EXTRA_ORDERS` take it to −80 dB.
const LEAST_RADII: f64 = 1.1;
const EXTRA_ORDERS: usize = 100;

/// The series is singular at 0 Hz, though its sum is not, and its terms overflow sooner the nearer that is.
const LOWEST_HZ: f64 = 30.0;

/// The responses to sources at `sources_m`, as \[bin]\[microphone]\[source]. Each is relative to the pressure that the
/// source would make at the origin with nothing there, so a distant one gives what a plane wave does. `None` for a
/// measured array, which is known for plane waves only.
pub fn point_sources(array: &Array, bins: &Bins, sources_m: &[Vec3]) -> Option<Spectra> {
    let ArrayKind::Model { baffle, microphones } = array.kind() else { return None };
    let mut spectra = Spectra::zeros(bins.count(), microphones.len(), sources_m.len());
    for (bin, (column, source_m)) in
        (0..bins.modelled()).flat_map(|bin| sources_m.iter().enumerate().map(move |s| (bin, s)))
    {
        let k = wavenumber(bins.hz(bin).max(LOWEST_HZ));
        for (row, microphone) in microphones.iter().enumerate() {
            spectra.row_mut(bin, row)[column] = narrow(match *baffle {
                Baffle::Open => direct(k, microphone, source_m),
                Baffle::RigidSphere { radius_m } => {
                    let outside =
                        |point_m: &Vec3, least_m: f64| point_m * (least_m / point_m.norm()).max(1.0);
                    let (point_m, source_m) = (
                        outside(&microphone.position_m, radius_m),
                        outside(source_m, LEAST_RADII * radius_m),
                    );
                    direct(k, &Microphone::omni(point_m), &source_m)
                        + scattered(k, radius_m, &point_m, &source_m)
                }
            });
        }
    }
    Some(spectra)
}

/// The spherical wave itself. A capsule's gradient part has the proximity effect, 1 + 1 / ikr.
fn direct(k: f64, microphone: &Microphone, source_m: &Vec3) -> C64 {
    let way_m = source_m - microphone.position_m;
    let (distance_m, facing) =
        (way_m.norm().max(1e-3), microphone.facing.try_normalize(0.0).unwrap_or_default());
    let gradient = facing.dot(&way_m) / distance_m * C64::new(1.0, -1.0 / (k * distance_m));
    let wave = C64::from_polar(source_m.norm() / distance_m, k * (source_m.norm() - distance_m));
    wave * (microphone.pattern + (1.0 - microphone.pattern) * gradient)
}

/// What the sphere sends back to a point at r, of a source at s: −Σ (2n + 1) Pₙ(cos θ) jₙ′(ka) hₙ(kr) hₙ(ks) / hₙ′(ka),
/// over h₀(ks).
fn scattered(k: f64, radius_m: f64, point_m: &Vec3, source_m: &Vec3) -> C64 {
    let (ka, count) = (k * radius_m, (k * radius_m) as usize + EXTRA_ORDERS);
    let surface = bessel::slopes(&bessel::hankel(count + 1, ka), ka);
    let [at_point, at_source] =
        [point_m, source_m].map(|place_m| bessel::hankel_upward(count, k * place_m.norm()));
    let polynomials = harmonics::legendre(point_m.normalize().dot(&source_m.normalize()));
    let term = |(n, polynomial): (usize, f64)| {
        (2 * n + 1) as f64 * polynomial * (surface[n].re * at_point[n]) * at_source[n].fdiv(surface[n])
    };
    -(0..count).zip(polynomials).map(term).take_while(|term| term.is_finite()).sum::<C64>() / at_source[0]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{direction, grid, power_db};

    fn array(baffle: Baffle, points_m: impl IntoIterator<Item = Vec3>) -> Array {
        Array::model("test", baffle, points_m.into_iter().map(Microphone::omni).collect()).unwrap()
    }

    #[test]
    fn a_distant_source_is_a_plane_wave() {
        let (bins, from) = (Bins::for_rate(48_000.0), direction(20.0, -40.0));
        let cardioid = Microphone { position_m: 0.02 * Vec3::y(), pattern: 0.5, facing: Vec3::x() };
        let open =
            Array::model("open", Baffle::Open, vec![cardioid, Microphone::omni(0.1 * Vec3::z())]).unwrap();
        for array in [
            open,
            array(Baffle::RigidSphere { radius_m: 0.09 }, grid::fibonacci(6).iter().map(|to| to * 0.1)),
        ] {
            let (near, plane) =
                (point_sources(&array, &bins, &[2000.0 * from]).unwrap(), array.spectra(&bins, &[from]));
            let from_bin_1 = near.values().iter().zip(plane.values()).skip(array.microphone_count());
            let worst = from_bin_1.map(|(near, plane)| (near - plane).norm()).fold(0.0, f32::max);
            assert!(worst < 3e-3, "{worst} for {}", array.name());
        }
    }

    #[test]
    fn no_air_moves_through_a_sphere_beside_a_mouth() {
        let (bins, mouth_m) = (Bins::for_rate(48_000.0), 0.105 * direction(0.0, -40.0));
        for to in grid::fibonacci(8) {
            let pair = array(Baffle::RigidSphere { radius_m: 0.09 }, [0.09 * to, 0.0901 * to]);
            let heard = point_sources(&pair, &bins, &[mouth_m]).unwrap();
            // A free wave at 3 kHz would change by 0.55% over that tenth of a millimetre.
            for bin in [0, 1, 32] {
                assert!(
                    (heard.at(bin, 0, 0) / heard.at(bin, 1, 0) - 1.0).norm() < 2e-4,
                    "bin {bin}, towards {to}"
                );
            }
        }
    }

    #[test]
    fn in_the_open_half_the_distance_is_six_decibels_more() {
        let pair = array(Baffle::Open, [Vec3::zeros(), 0.05 * Vec3::x()]);
        let heard = point_sources(&pair, &Bins::for_rate(48_000.0), &[0.1 * Vec3::x()]).unwrap();
        assert!((heard.at(9, 0, 0) - 1.0).norm() < 1e-6);
        assert!((power_db(heard.at(9, 1, 0).norm_sqr().into()) - 6.02).abs() < 0.01);
    }
}
