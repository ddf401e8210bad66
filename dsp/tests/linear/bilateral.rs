//! The findings of Ben-Hur et al., with the KU100 for their KEMAR.

use earframe_dsp::acoustics::{Bins, Responses, Spectra, ears_m, hearing, plane_wave};
use earframe_dsp::design::Design;
use earframe_dsp::math::grid::{self, Grid};
use earframe_dsp::measure::errors;

use crate::support::*;

/// The frequency up to which the error stays under −10 dB.
fn accurate_to_hz(design: &Design, yaw_deg: f64) -> f64 {
    let analysis = evaluator(design).analyse(&turned(design, [yaw_deg, 0.0, 0.0]));
    // The crossing lies somewhere in the 80 Hz up to the next point.
    errors::accurate_to_hz(&analysis.binaural.complex_db, &analysis.frequencies_hz).unwrap() + 40.0
}

#[test]
fn first_order_keeps_the_itd_within_the_just_noticeable_difference_where_basic_ambisonics_does_not() {
    let audible = |from: &str| {
        let cues = binaural(&design(&format!("from = '{from}'; fit = 'ls'"))).horizon;
        let misses = cues.itd_us.iter().zip(&cues.true_itd_us).zip(&cues.azimuths_deg);
        misses
            .filter(|&((got, truth), &azimuth_deg)| (got - truth).abs() > hearing::itd_jnd_us(azimuth_deg))
            .count()
    };
    assert_eq!(audible("bilateral"), 0);
    assert!(audible("ambix") > 60);
}

#[test]
fn the_error_stays_under_minus_ten_decibels_three_times_as_far_up_until_the_head_turns() {
    for (order, basic_hz, limits_hz) in
        [(1, 750.0, [2400.0, 1400.0, 750.0]), (4, 2300.0, [7600.0, 4500.0, 2600.0])]
    {
        let [basic, bilateral] = ["ambix", "bilateral"]
            .map(|from| design(&format!("from = '{from}'; fit = 'ls'; order = {order}")));
        let cases = [
            (&basic, 0.0, basic_hz),
            (&bilateral, 0.0, limits_hz[0]),
            (&bilateral, 30.0, limits_hz[1]),
            (&bilateral, 60.0, limits_hz[2]),
        ];
        for (design, yaw_deg, expected_hz) in cases {
            let reached_hz = accurate_to_hz(design, yaw_deg);
            assert!(
                (reached_hz / expected_hz - 1.0).abs() < 0.1,
                "order {order}, yaw {yaw_deg}: {reached_hz} Hz"
            );
        }
    }
    assert!(accurate_to_hz(&design("from = 'bilateral'; fit = 'ls'; order = 10"), 0.0) > 19_000.0);
}

#[test]
fn magls_keeps_the_magnitude_right_at_large_angles() {
    let magnitude_db = |settings: &str| {
        binaural(&design(&format!("order = 4; yaw_deg = 90.0; {settings}"))).high_magnitude_db
    };
    assert!(magnitude_db("from = 'bilateral'; fit = 'ls'") > -4.0);
    assert!(magnitude_db("from = 'bilateral'") < magnitude_db("from = 'ambix'") + 1.5);
}

#[test]
fn arrays_and_higher_order_ambisonics_give_the_true_signals_about_each_ear() {
    let from_array =
        design_with("to = 'bilateral'; order = 1; snr_db = 40.0", |setup| setup.array = Some(preset("em32")));
    let from_ambix =
        design_with("from = 'ambix'; to = 'bilateral'; order = 1; head_radius_m = 0.1", |setup| {
            setup.input_channels = Some(36)
        });
    for (design, limit_db) in [(from_array, -20.0), (from_ambix, -40.0)] {
        assert_eq!(design.plan().outputs, 8);
        let errors = evaluator(&design).ambisonics(&controls(&design)).unwrap();
        assert!(errors.low_band_db < limit_db, "{} dB", errors.low_band_db);
    }
}

#[test]
fn ear_alignment_is_undone_exactly_and_lets_a_sparse_set_be_interpolated() {
    let (bins, dense, grid) = (Bins::new(RATE_HZ, 384), earframe_io::hrtf::builtin(), Grid::sphere(300));
    let (truth, aligned) =
        (dense.spectra(&bins, &grid.directions), dense.ear_aligned(0.0875, &bins, &grid.directions));
    let restored = Spectra::from_fn(bins.count(), 2, 300, |bin, ear, q| {
        let lead = plane_wave(bins.hz(bin), &ears_m(0.0875)[ear], &grid.directions[q]);
        aligned.at(bin, ear, q) * earframe_dsp::math::C32::new(lead.re as f32, lead.im as f32)
    });
    let error_db = |got: &Spectra| {
        errors::band_mean(&errors::mean_db(&errors::nmse(got, &truth, &grid.weights)), &bins, 2000.0..=8000.0)
    };
    assert!(error_db(&restored) < -100.0);

    // Its time zero is found anew from 38 onsets, so the sparse set is compared with its own dense twin.
    let few = grid::fibonacci(38);
    let sparse = head(Responses::from_spectra(&dense.spectra(&bins, &few), &bins, &few));
    let shift = |bin: usize| {
        dense.spectra(&bins, &few[..1]).at(bin, 0, 0) / sparse.spectra(&bins, &few[..1]).at(bin, 0, 0)
    };
    let shifts: Vec<_> = (0..bins.count()).map(shift).collect();
    let [plain_db, aligned_db] = [0.0, 0.0875].map(|radius_m| {
        let got = sparse.spectra_aligned_at(radius_m, &bins, &grid.directions);
        error_db(&Spectra::from_fn(bins.count(), 2, 300, |bin, ear, q| got.at(bin, ear, q) * shifts[bin]))
    });
    assert!(aligned_db < plain_db - 8.0, "{aligned_db} against {plain_db} dB");
}
