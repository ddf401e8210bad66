//! Encoding, and Ambisonics as an input.

use std::sync::Arc;

use earframe_dsp::acoustics::{Array, Baffle, Bins, Microphone, Responses, Spectra};
use earframe_dsp::design::Design;
use earframe_dsp::math::{Vec3, direction, grid, harmonics, power_db};
use earframe_dsp::measure::errors;
use earframe_dsp::render::Renderer;

use crate::support::*;

/// What the design's channels make of plane waves, on bins 100 Hz apart.
fn encoded(design: &Design, array: &Array, directions: &[Vec3]) -> Spectra {
    let bins = Bins::new(RATE_HZ, 480);
    design.filters(&controls(design)).response(&bins).after(&array.spectra(&bins, directions))
}

#[test]
fn a_spherical_array_gives_the_ambix_gains_of_a_plane_wave_as_the_turned_head_sees_it() {
    for (name, order, bin) in [("ambeo", 1, 10), ("zylia", 3, 18), ("em32", 4, 40)] {
        let design = design_with(
            "to = 'ambix'; fit = 'ls'; snr_db = 50.0; yaw_deg = 70.0; pitch_deg = -20.0",
            |setup| setup.array = Some(preset(name)),
        );
        assert_eq!(design.plan().order, Some(order));
        let source = direction(25.0, 40.0);
        let channels = encoded(&design, &preset(name), &[source]);
        let expected = harmonics::sn3d(order, &controls(&design).head.inverse().rotate(&source));
        let error: f64 = expected
            .iter()
            .enumerate()
            .map(|(acn, &y)| f64::from((channels.at(bin, acn, 0) - y as f32).norm_sqr()))
            .sum();
        assert!(
            power_db(error / (order + 1) as f64) < -17.0,
            "{name}: {} dB",
            power_db(error / (order + 1) as f64)
        );
    }
}

#[test]
fn a_small_sphere_keeps_its_directions_down_to_the_bass() {
    for snr_db in [30.0, 60.0] {
        let design = design_with(
            &format!("to = 'ambix'; order = 1; snr_db = {snr_db:.1}; gain_cap_db = 40.0"),
            |setup| setup.array = Some(preset("em32")),
        );
        let errors_db = evaluator(&design).ambisonics(&controls(&design)).unwrap().mean_db;
        assert!(
            errors_db[3..13].iter().all(|&error_db| error_db < -20.0),
            "240 to 960 Hz: {:?}",
            &errors_db[3..13]
        );
    }
}

#[test]
fn equalisation_keeps_a_diffuse_field_level_where_least_squares_goes_silent() {
    let level_db = |settings: &str, channels: std::ops::Range<usize>| {
        let heard = encoded(&design(settings), &preset("glasses5"), &grid::fibonacci(500));
        let power = |bin: usize| {
            channels.clone().flat_map(|acn| heard.row(bin, acn)).map(|v| f64::from(v.norm_sqr())).sum::<f64>()
                / 500.0
        };
        [30, 80, 150].map(|bin| power_db(power(bin)))
    };
    // In SN3D each order has a diffuse-field power of 1.
    for channels in [0..1, 1..4] {
        let levels_db = level_db("to = 'ambix'", channels.clone());
        assert!(levels_db.iter().all(|level_db| level_db.abs() < 1.0), "{levels_db:?}");
        assert!(level_db("to = 'ambix'; fit = 'ls'", channels)[2] < -10.0);
    }
}

#[test]
fn a_loud_band_limited_ring_of_measurements_gives_directions_no_height_and_no_boost() {
    let (bins, ring) = (Bins::new(RATE_HZ, 384), grid::ring(60, 0.0));
    let places_mm = [
        [81, -46, -29],
        [92, 9, 10],
        [81, 46, -29],
        [79, 66, 12],
        [86, -55, 13],
        [-21, 77, 9],
        [-21, -77, 9],
    ];
    let microphones = places_mm.map(|place_mm| Microphone::omni(Vec3::from(place_mm.map(f64::from)) / 1e3));
    let glasses =
        Array::model("glasses", Baffle::RigidSphere { radius_m: 0.08 }, microphones.into()).unwrap();
    let model = glasses.spectra(&bins, &ring);
    let gain = |bin: usize| 40.0 / (1.0 + (bins.hz(bin) as f32 / 9000.0).powi(16));
    let measured = Spectra::from_fn(bins.count(), 7, 60, |bin, row, q| model.at(bin, row, q) * gain(bin));
    let array = Arc::new(Array::measured("ring", Responses::from_spectra(&measured, &bins, &ring)).unwrap());
    let design = design_with("to = 'ambix'", |setup| setup.array = Some(array.clone()));
    assert!(design.warnings()[0].contains("Z channel is silent"));

    let heard = encoded(&design, &array, &[direction(-30.0, 0.0)]);
    let [w, y, z, x] = [0, 1, 2, 3].map(|acn| heard.at(4, acn, 0));
    assert!(((y * w.conj()).re.atan2((x * w.conj()).re).to_degrees() + 30.0).abs() < 1.5);
    assert!((w.norm() - 1.0).abs() < 0.05 && z.norm() == 0.0);
    let gains_db = evaluator(&design).analyse(&controls(&design)).noise_gain_db;
    assert!(gains_db[160..].iter().all(|&gain_db| gain_db < -30.0), "above 12.8 kHz: {:?}", &gains_db[160..]);
}

#[test]
fn fuma_becomes_ambix_and_lower_orders_can_be_kept_alone() {
    let d = direction(35.0, -20.0);
    let second =
        [1.5 * d.z * d.z - 0.5, 2.0 * d.x * d.z, 2.0 * d.y * d.z, d.x * d.x - d.y * d.y, 2.0 * d.x * d.y];
    let fuma: Vec<Vec<f32>> =
        [0.5f64.sqrt(), d.x, d.y, d.z].iter().chain(&second).map(|&gain| vec![gain as f32; 10]).collect();
    for (settings, order) in [("", 2), ("order = 1", 1)] {
        let design = design_with(&format!("from = 'fuma'; to = 'ambix'; {settings}"), |setup| {
            setup.input_channels = Some(9)
        });
        let expected: Vec<Vec<f32>> =
            harmonics::sn3d(order, &d).iter().map(|&gain| vec![gain as f32; 10]).collect();
        assert!(difference_db(&Renderer::new(&design).render(&fuma), &expected) < -130.0);
    }
}

#[test]
fn encoding_and_then_decoding_equals_going_straight_to_the_ears() {
    let routes = [
        ("method = 'asm'; fit = 'ls'", "to = 'ambix'; fit = 'ls'", "from = 'ambix'; fit = 'ls'", -50.0),
        ("method = 'bilateral'", "to = 'bilateral'", "from = 'bilateral'", -55.0),
        (
            "method = 'bilateral'; fit = 'ls'",
            "to = 'bilateral'; fit = 'ls'",
            "from = 'bilateral'; fit = 'ls'",
            -55.0,
        ),
    ];
    let mut differences = Vec::new();
    // Silence at either end keeps what the first stage rings before and after the sound.
    let microphones: Vec<_> =
        noise(5, 4000).iter().map(|sound| [&[0.0; 600][..], sound, &[0.0; 600]].concat()).collect();
    for (straight, encoding, decoding, limit_db) in routes {
        let between = Renderer::new(&design(encoding)).render(&microphones);
        let decoder = design(&format!("{decoding}; yaw_deg = 35.0"));
        let expected = Renderer::new(&design(&format!("{straight}; yaw_deg = 35.0"))).render(&microphones);
        let difference_db = difference_db(&Renderer::new(&decoder).render(&between), &expected);
        differences.push((straight, difference_db, limit_db));
    }
    assert!(
        differences.iter().all(|(_, difference_db, limit_db)| difference_db < limit_db),
        "{differences:.1?}"
    );
}

#[test]
fn a_file_made_by_asm_is_truer_when_decoded_through_its_array() {
    let (bins, sphere, head) =
        (Bins::new(RATE_HZ, 480), grid::Grid::sphere(400), earframe_io::hrtf::builtin());
    let ambix = encoded(&design("to = 'ambix'"), &preset("glasses5"), &sphere.directions);
    let [aware_db, plain_db] = [Some(preset("glasses5")), None].map(|array| {
        let decoder = design_with("from = 'ambix'", |setup| setup.array = array);
        let ears = decoder.filters(&controls(&decoder)).response(&bins).after(&ambix);
        let errors = errors::magnitude_nmse(&ears, &head.spectra(&bins, &sphere.directions), &sphere.weights);
        errors::band_mean(&errors::mean_db(&errors), &bins, errors::LEVEL_BAND_HZ)
    });
    assert!(aware_db < plain_db - 2.0, "{aware_db} against {plain_db} dB");
}
