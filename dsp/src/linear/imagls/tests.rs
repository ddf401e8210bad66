//! The kernels against finite differences, and against each other.

use super::Optimiser;
use crate::Settings;
use crate::acoustics::{Array, Baffle, Bins, Hrtf, Microphone, Responses};
use crate::linear::magls::{BinauralTarget, MagLs};
use crate::linear::signal_model::SignalModel;
use crate::math::grid::{self, Grid};
use crate::math::simd::Level;
use crate::math::{C32, Orientation, Random, power_db};
use crate::settings::Fit;

/// Two ears that hear their own side louder, sooner and brighter.
fn head() -> Hrtf {
    let directions = grid::fibonacci(100);
    let response = |nearness: f64| {
        (0..32).map(move |tap| {
            ((1.2 + nearness) * (-(f64::from(tap) - 16.0 + 3.0 * nearness).powi(2) * (2.0 + nearness)).exp())
                as f32
        })
    };
    let samples = directions.iter().flat_map(|d| response(d.y).chain(response(-d.y))).collect();
    Hrtf::new(
        "test",
        Responses { rate_hz: 16_000.0, directions, receivers: 2, taps: 32, samples, delays_s: Vec::new() },
    )
    .unwrap()
}

fn model(grid: Grid) -> SignalModel {
    let microphones = grid::fibonacci(5).iter().map(|d| Microphone::omni(0.09 * d)).collect();
    let array = Array::model("test", Baffle::RigidSphere { radius_m: 0.09 }, microphones).unwrap();
    SignalModel::array(&array, &[0, 1, 2, 3, 4], Bins::for_rate(16_000.0), grid, 20.0)
}

#[test]
fn every_loss_has_the_gradient_of_its_finite_differences() {
    let (hrtf, mut random) = (head(), Random::new(6));
    for fit in Fit::ALL.iter().copied() {
        let (settings, head) = (Settings { fit, ..Settings::default() }, Orientation::default());
        let search = Optimiser {
            settings: &settings,
            hrtf: &hrtf,
            array: None,
            head,
            turns: false,
            supervisor: &(),
            progress: 0.0..1.0,
        };
        let model = model(search.grid(Grid::sphere(101)));
        let magls = MagLs::new(&model, BinauralTarget::new(&hrtf, &model.bins, &settings));
        let start = magls.coordinates(head);
        let mut loss =
            search.loss(&model, &magls, &hrtf.spectra(&model.bins, &model.grid.directions), &start);
        let mut jiggle =
            |size: f64| C32::new((size * random.normal()) as f32, (size * random.normal()) as f32);
        // Near the start the ILD's terms lead. Further off, the magnitude's budget does.
        for distance in [0.003, 0.02, 0.05] {
            let point: Vec<C32> = start.iter().map(|z| z + jiggle(distance)).collect();
            let (mut gradient, mut unused) = (vec![C32::ZERO; point.len()], vec![C32::ZERO; point.len()]);
            loss.evaluate(&point, &mut gradient);
            let size = (gradient.iter().map(C32::norm_sqr).sum::<f32>() / gradient.len() as f32).sqrt();
            for _ in 0..4 {
                // A purely random way would be nearly level, and the difference along it all rounding.
                let way: Vec<C32> = gradient.iter().map(|slope| 0.3 * slope / size + jiggle(1.0)).collect();
                let mut at = |step: f32| {
                    loss.evaluate(
                        &point.iter().zip(&way).map(|(z, w)| z + w * step).collect::<Vec<_>>(),
                        &mut unused,
                    )
                };
                let measured = (at(5e-5) - at(-5e-5)) / 1e-4;
                let claimed: f32 = gradient.iter().zip(&way).map(|(slope, w)| (slope.conj() * w).re).sum();
                assert!(
                    (measured / f64::from(claimed) - 1.0).abs() < 0.01,
                    "{fit} at {distance}: {measured} against {claimed}"
                );
            }
        }
    }
}

#[test]
fn every_simd_level_sweeps_alike() {
    let (hrtf, model) = (head(), model(Grid::sphere(250)));
    let magls = MagLs::new(&model, BinauralTarget::quick(&hrtf, &model, &Settings::default()));
    let head = Orientation::from_degrees(40.0, 25.0, -15.0);
    let best = magls.solved(head);
    for level in Level::available() {
        let (mut workspace, mut filters) = (magls.workspace(), magls.filters());
        magls.begin(head, &mut workspace);
        (0..magls.runs()).for_each(|run| magls.solve(level, run, &mut workspace, &mut filters));
        let difference: f32 =
            filters.values().iter().zip(best.values()).map(|(a, b)| (a - b).norm_sqr()).sum();
        let power: f32 = best.values().iter().map(C32::norm_sqr).sum();
        assert!(power_db(f64::from(difference / power)) < -90.0, "{level:?}");
    }
}
