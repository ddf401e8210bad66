//! BSM and the decoders against the textbook solutions, worked out slowly in double precision.

use std::sync::Arc;

use earframe_dsp::acoustics::{Array, Baffle, Bins, Microphone, Spectra};
use earframe_dsp::design::Design;
use earframe_dsp::math::grid::Grid;
use earframe_dsp::math::matrix::Matrix;
use earframe_dsp::math::{C32, C64, Orientation, Vec3, direction, grid, harmonics, power_db};
use earframe_dsp::measure::errors::{self, LEVEL_BAND_HZ, PHASE_BAND_HZ};

use crate::support::*;

/// The complex and the magnitude error of a design made bin by bin for one orientation, on a dense grid,
/// with no limit on its filters' length: Eq. 13 of Gayer et al., and Eq. 9 of Berebi et al. above the cutoff.
fn textbook_errors_db(design: &Design, head: Orientation, cutoff_hz: f64) -> [f64; 2] {
    let (setup, bins, grid) = (design.setup(), Bins::new(RATE_HZ, 600), Grid::sphere(700));
    let truth = setup.hrtf.spectra(&bins, &grid.directions);
    let world: Vec<Vec3> = grid.directions.iter().map(|d| head.rotate(d)).collect();
    let (steering, noise) = match (&setup.array, design.plan().input_order) {
        (Some(array), _) => (array.spectra(&bins, &world), 0.01),
        (_, order) => {
            let gains: Vec<_> = world.iter().map(|d| harmonics::sn3d(order.unwrap(), d)).collect();
            (
                Spectra::from_fn(bins.count(), gains[0].len(), world.len(), |_, k, q| {
                    C32::from(gains[q][k] as f32)
                }),
                0.0,
            )
        }
    };
    let mut ears = Spectra::zeros(bins.below(16_001.0), 2, world.len());
    for bin in 0..ears.bins() {
        let (v, mut target) = (steering.matrix(bin), truth.matrix(bin));
        if bins.hz(bin) >= cutoff_hz {
            target =
                target.zip_map(&ears.matrix(bin - 1), |h, before| C64::from_polar(h.norm(), before.arg()));
        }
        let covariance =
            &v * v.adjoint() + Matrix::identity(v.nrows(), v.nrows()).scale(noise * world.len() as f64);
        ears.set_matrix(bin, &(target * v.adjoint() * covariance.try_inverse().unwrap() * v));
    }
    [
        errors::band_mean(
            &errors::mean_db(&errors::nmse(&ears, &truth, &grid.weights)),
            &bins,
            PHASE_BAND_HZ,
        ),
        errors::band_mean(
            &errors::mean_db(&errors::magnitude_nmse(&ears, &truth, &grid.weights)),
            &bins,
            LEVEL_BAND_HZ,
        ),
    ]
}

fn assert_matches_the_textbook(design: &Design, poses: &[[f64; 3]], cutoff_hz: f64) {
    let evaluator = evaluator(design);
    for &pose in poses {
        let controls = turned(design, pose);
        let (got, [complex_db, magnitude_db]) =
            (evaluator.binaural(&controls), textbook_errors_db(design, controls.head, cutoff_hz));
        // Filters that look only 128 frames ahead cost a few tenths below 1 kHz.
        assert!(
            (got.low_complex_db - complex_db).abs() < 0.3,
            "{pose:?}: {} against {complex_db}",
            got.low_complex_db
        );
        assert!(
            got.high_magnitude_db < magnitude_db + 0.5,
            "{pose:?}: {} against {magnitude_db}",
            got.high_magnitude_db
        );
    }
}

#[test]
fn bsm_follows_the_head_within_half_a_decibel_of_a_design_for_each_orientation() {
    let poses = [[0.0; 3], [30.0, 0.0, 0.0], [90.0, 0.0, 0.0], [40.0, 25.0, -15.0], [-160.0, -30.0, 20.0]];
    assert_matches_the_textbook(&design(""), &poses, 1500.0);
    for name in ["aria", "ambeo", "uma8"] {
        assert_matches_the_textbook(
            &design_with("", |setup| setup.array = Some(preset(name))),
            &poses[3..],
            1500.0,
        );
    }
}

#[test]
fn other_fits_and_inputs_match_the_textbook_too() {
    let pose = [[40.0, 25.0, -15.0]];
    assert_matches_the_textbook(&design("fit = 'ls'"), &pose, f64::INFINITY);
    assert_matches_the_textbook(&design("cutoff_hz = 4000.0"), &pose, 4000.0);
    assert_matches_the_textbook(&design("from = 'ambix'"), &pose, 1500.0);
    assert_matches_the_textbook(&design("from = 'ambix'; order = 3"), &pose, 1500.0);
}

#[test]
fn every_method_moves_a_source_to_the_expected_ear_for_each_axis() {
    let cases = [
        ([90.0, 0.0, 0.0], Vec3::x(), -1.0),
        ([-90.0, 0.0, 0.0], Vec3::x(), 1.0),
        ([0.0, 0.0, 90.0], Vec3::z(), 1.0),
        ([0.0, -90.0, 90.0], Vec3::x(), 1.0),
    ];
    for settings in [
        "",
        "method = 'asm'",
        "method = 'asm'; fit = 'ls'",
        "method = 'joint'",
        "method = 'bilateral'",
        "from = 'ambix'",
        "from = 'bilateral'",
    ] {
        let design = design_with(settings, |setup| setup.array = setup.array.take().map(|_| preset("ambeo")));
        let evaluator = evaluator(&design);
        for (pose, source, leftness) in cases {
            let itd_us =
                errors::itd_us(&evaluator.ears(&turned(&design, pose), &[source]), evaluator.bins())[0];
            assert!(itd_us * leftness > 300.0, "{settings}, {pose:?}: {itd_us} µs");
        }
    }
}

#[test]
fn the_array_aware_decoder_beats_the_plain_one_at_any_yaw() {
    let (aware, plain) = (design("method = 'asm'"), design("method = 'joint'; alpha = 1.0"));
    for yaw_deg in [0.0, 30.0, 90.0] {
        let [aware, plain] =
            [&aware, &plain].map(|design| evaluator(design).binaural(&turned(design, [yaw_deg, 0.0, 0.0])));
        assert!(aware.high_magnitude_db < plain.high_magnitude_db - 2.0, "yaw {yaw_deg}");
    }
}

#[test]
fn the_response_is_the_same_at_every_rate() {
    let curves = |rate_hz: f64| {
        let design = design_with("yaw_deg = 20.0", |setup| setup.rate_hz = rate_hz);
        assert!(design.latency_frames() as f64 <= 0.0042 * rate_hz);
        let evaluator = evaluator(&design);
        let ears = evaluator.ears(&controls(&design), &[direction(50.0, 10.0)]);
        let level_db = |bin: usize| power_db(ears.at(bin, 0, 0).norm_sqr().into());
        // The notch that the pinna leaves between 6 and 11 kHz, where the rate reaches that far.
        let notch = (75..138)
            .take_while(|&bin| bin < ears.bins())
            .min_by(|&a, &b| level_db(a).total_cmp(&level_db(b)));
        ((2..75).map(level_db).collect::<Vec<_>>(), evaluator.bins().hz(notch.unwrap()))
    };
    let (reference_db, reference_notch_hz) = curves(48_000.0);
    for rate_hz in [16_000.0, 44_100.0, 88_200.0, 96_000.0, 192_000.0] {
        let (levels_db, notch_hz) = curves(rate_hz);
        let worst_db = levels_db.iter().zip(&reference_db).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        // At 16 kHz the anchor is chosen from less of the band.
        assert!(worst_db < if rate_hz < 40_000.0 { 0.5 } else { 0.2 }, "{rate_hz} Hz: {worst_db} dB");
        assert!(
            rate_hz < 40_000.0 || (notch_hz / reference_notch_hz - 1.0).abs() < 0.01,
            "{rate_hz} Hz: {notch_hz} Hz"
        );
    }
}

#[test]
fn hopeless_arrays_stay_under_the_gain_cap() {
    for spacing_m in [0.0, 1e-4] {
        let microphones = grid::fibonacci(4).iter().map(|d| Microphone::omni(d * spacing_m)).collect();
        let array = Arc::new(Array::model("huddle", Baffle::Open, microphones).unwrap());
        for method in [
            "",
            "to = 'ambix'",
            "to = 'ambix'; method = 'joint'; alpha = 0.0",
            "method = 'asm'",
            "method = 'joint'; alpha = 0.0",
        ] {
            let design = design_with(&format!("snr_db = 80.0; gain_cap_db = 12.0; {method}"), |setup| {
                setup.array = Some(array.clone())
            });
            let gains_db = evaluator(&design).analyse(&controls(&design)).noise_gain_db;
            // The cap holds on the design's bins, and windowing lets it ripple between them and at 0 Hz.
            assert!(gains_db[1..].iter().all(|&gain_db| gain_db < 13.5), "{method}: {gains_db:?}");
        }
    }
}

#[test]
fn a_muted_microphone_is_designed_around_and_a_trim_scales_its_filters() {
    let (whole, muted) = (design(""), design("mute = [3]; trim_db = [6.0]"));
    let filters = muted.filters(&controls(&muted));
    assert_eq!(energy(filters.filter(0, 2)) + energy(filters.filter(1, 2)), 0.0);
    let lost_db = binaural(&muted).low_complex_db - binaural(&whole).low_complex_db;
    assert!((0.0..2.0).contains(&lost_db), "{lost_db} dB");
    let untrimmed = design("mute = [3]").filters(&controls(&muted));
    assert!((power_db(energy(filters.filter(1, 0)) / energy(untrimmed.filter(1, 0))) - 6.0).abs() < 1e-3);
}
