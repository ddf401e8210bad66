//! HRTFs as they come: any level, length, rate and grid.

use earframe_dsp::acoustics::{Bins, Responses, ears_m, sphere};
use earframe_dsp::math::grid::{self, Grid};
use earframe_dsp::math::{Random, Vec3, direction, power_db};
use earframe_dsp::measure::errors;

use crate::support::*;

fn level_db(settings: &str, responses: Responses) -> f64 {
    let design = design_with(settings, |setup| setup.hrtf = head(responses));
    let filters = design.filters(&controls(&design));
    let total: f64 = (0..filters.inputs()).map(|input| energy(filters.filter(0, input))).sum();
    assert!(total.is_finite());
    power_db(total)
}

fn ball(directions: &[Vec3]) -> Responses {
    sphere::head(0.0875, directions)
}

#[test]
fn interpolation_at_another_rate_gives_the_closed_form() {
    let (hrtf, bins, grid) = (head(ball(&grid::fibonacci(1500))), Bins::for_rate(44_100.0), Grid::sphere(99));
    let (got, truth) = (
        hrtf.spectra(&bins, &grid.directions),
        sphere::pressure(&bins, 0.0875, &ears_m(0.0875), &grid.directions),
    );
    // Only the level and the shared delay may differ.
    let gain = (got.at(4, 0, 0) / truth.at(4, 0, 0)).norm();
    let got = earframe_dsp::acoustics::Spectra::from_fn(got.bins(), 2, 99, |bin, ear, q| {
        got.at(bin, ear, q) / gain
    });
    let errors_db = errors::mean_db(&errors::magnitude_nmse(&got, &truth, &grid.weights));
    assert!(errors_db[1..110].iter().all(|&error_db| error_db < -30.0), "{errors_db:?}");
    let itds = errors::itd_us(&got, &bins).into_iter().zip(errors::itd_us(&truth, &bins));
    assert!(
        itds.clone().all(|(got_us, true_us)| (got_us - true_us).abs() <= 6.0),
        "{:?}",
        itds.collect::<Vec<_>>()
    );
}

#[test]
fn the_level_is_normalised_unless_it_is_asked_for_raw() {
    let scaled = |gain: f32| {
        let mut responses = ball(&grid::fibonacci(200));
        responses.samples.iter_mut().for_each(|sample| *sample *= gain);
        responses
    };
    assert!((level_db("", scaled(1000.0)) - level_db("", scaled(1.0))).abs() < 0.01);
    let raw_db = [2.0, 1.0].map(|gain| level_db("raw_hrtf_level = true", scaled(gain)));
    assert!((raw_db[0] - raw_db[1] - 6.02).abs() < 0.01);
}

#[test]
fn any_length_and_any_place_of_the_delay_sound_alike() {
    let whole = ball(&grid::fibonacci(201));
    let recut = |first: usize, taps: usize| {
        let cut = |response: &[f32]| {
            response.iter().copied().skip(first).chain(std::iter::repeat(0.0)).take(taps).collect::<Vec<_>>()
        };
        Responses { taps, samples: whole.samples.chunks(whole.taps).flat_map(cut).collect(), ..whole.clone() }
    };
    let mut wrapped = whole.clone();
    wrapped.samples.chunks_mut(whole.taps).for_each(|response| response.rotate_left(96));
    let mut delayed = recut(20, 2048);
    let mut random = Random::new(5);
    for response in delayed.samples.chunks_mut(2048) {
        let frames = random.below(300);
        response.rotate_right(frames);
        delayed.delays_s.push(0.01 - frames as f64 / RATE_HZ);
    }

    let ears = |responses: Responses| {
        let design = design_with("from = 'ambix'", |setup| setup.hrtf = head(responses));
        earframe_dsp::render::Renderer::new(&design).render(&noise(4, 2000))
    };
    let expected = ears(whole.clone());
    for (name, responses) in [
        ("100", recut(60, 100)),
        ("128", recut(50, 128)),
        ("257", recut(0, 257)),
        ("wrapped", wrapped),
        ("delayed", delayed),
    ] {
        let difference_db = difference_db(&ears(responses), &expected);
        assert!(difference_db < -45.0, "{name}: {difference_db} dB");
    }
}

#[test]
fn clusters_holes_rings_and_huge_grids_keep_the_level_of_an_even_one() {
    let no_floor: Vec<_> = (-3..=9).flat_map(|step| grid::ring(36, 10.0 * f64::from(step))).collect();
    let cluster = (0..400).map(|index| direction(80.0 + f64::from(index % 20), f64::from(index / 20)));
    let grids = [no_floor.into_iter().chain(cluster).collect(), grid::ring(72, 0.0), grid::fibonacci(16_000)];
    for settings in ["yaw_deg = 20.0; pitch_deg = 40.0", "from = 'ambix'; order = 7"] {
        let even_db = level_db(settings, ball(&grid::fibonacci(600)));
        for directions in &grids {
            let difference_db = level_db(settings, ball(directions)) - even_db;
            assert!(
                difference_db.abs() < 0.5,
                "{settings}, {} directions: {difference_db} dB",
                directions.len()
            );
        }
    }
    assert!(head(ball(&grids[1])).warnings()[0].contains("horizon only"));
}
