//! Gayer et al.'s experiment, on their own set-up: ears and five microphones on a rigid sphere of 10 cm.

use earframe_dsp::acoustics::{Bins, Spectra, sphere};
use earframe_dsp::design::Design;
use earframe_dsp::math::grid::{self, Grid};
use earframe_dsp::math::{C32, harmonics};
use earframe_dsp::measure::errors;

use crate::support::*;

fn on_the_sphere(settings: &str) -> Design {
    design_with(&format!("fit = 'ls'; head_radius_m = 0.1; {settings}"), |setup| {
        setup.hrtf = head(sphere::head(0.1, &grid::fibonacci(800)))
    })
}

#[test]
fn alpha_trades_ambisonics_for_binaural_accuracy() {
    let design = on_the_sphere("method = 'joint'; blend = 'linear'");
    let evaluator = evaluator(&design);
    let [asm, half, bsm] = [1.0, 0.5, 0.0].map(|alpha| {
        let mut controls = controls(&design);
        controls.alpha = alpha;
        let analysis = evaluator.analyse(&controls);
        (
            analysis.ambisonics.unwrap().low_band_db,
            errors::band_mean(&analysis.binaural.complex_db, evaluator.bins(), 500.0..=4000.0),
        )
    });
    assert!(asm.0 + 1.5 < half.0 && half.0 + 1.5 < bsm.0, "Ambisonics: {asm:?} {half:?} {bsm:?}");
    assert!(bsm.1 + 2.0 < asm.1, "binaural: {asm:?} {bsm:?}");
    // Halfway keeps most of the binaural gain, and the far end is standard BSM.
    assert!(half.1 < 0.5 * (asm.1 + bsm.1));
    let standard = binaural(&on_the_sphere("")).complex_db;
    assert!((bsm.1 - errors::band_mean(&standard, evaluator.bins(), 500.0..=4000.0)).abs() < 0.2);
}

#[test]
fn the_optimal_blend_never_has_a_higher_joint_loss_than_the_linear_one() {
    let (bins, grid) = (Bins::for_rate(RATE_HZ), Grid::sphere(600));
    let [optimal, linear] = ["optimal", "linear"]
        .map(|blend| on_the_sphere(&format!("to = 'ambix'; method = 'joint'; blend = '{blend}'")));
    let decoder = on_the_sphere("from = 'ambix'");
    let decoder = decoder.filters(&controls(&decoder)).response(&bins);
    let (heard, ears) = (
        preset("glasses5").spectra(&bins, &grid.directions),
        optimal.setup().hrtf.spectra(&bins, &grid.directions),
    );
    let gains = Spectra::from_fn(bins.count(), 4, 600, |_, acn, q| {
        C32::from(harmonics::sn3d(1, &grid.directions[q])[acn] as f32)
    });

    // Eqs. 8 and 19: the error and the noise of each row, over the power of its target.
    let loss = |filters: &Spectra, target: &Spectra, bin: usize| -> f64 {
        let misses = filters.matrix(bin) * heard.matrix(bin) - target.matrix(bin);
        let row_loss = |row| {
            (misses.row(row).norm_squared() + 6.0 * filters.matrix(bin).row(row).norm_squared())
                / target.matrix(bin).row(row).norm_squared()
        };
        (0..target.rows()).map(row_loss).sum()
    };
    for alpha in [0.0, 0.02, 0.1, 0.5, 0.9, 1.0] {
        let [optimal, linear] = [&optimal, &linear].map(|design| {
            let mut controls = controls(design);
            controls.alpha = alpha;
            let encoder = design.filters(&controls).response(&bins);
            let binaural = decoder.after(&encoder);
            (1..200)
                .map(|bin| {
                    alpha * loss(&encoder, &gains, bin) + (1.0 - alpha) * 0.5 * loss(&binaural, &ears, bin)
                })
                .collect::<Vec<_>>()
        });
        // Bin by bin it holds exactly before the window. Here it must hold in every third of an octave
        // from 280 Hz, below which the window's error is larger than the difference.
        for band in [2, 3, 5, 7, 10, 13, 17, 22, 28, 35, 45, 57, 72, 90, 114, 144, 182].windows(2) {
            let [optimal, linear] =
                [&optimal, &linear].map(|losses| losses[band[0]..band[1]].iter().sum::<f64>());
            // At alpha 0 and 1 the two losses are equal, and only the window's own error parts them.
            let slack = if alpha == 0.0 { 1.01 } else { 1.001 };
            assert!(optimal < linear * slack, "alpha {alpha}, bins {band:?}: {optimal} against {linear}");
        }
        assert!(![0.1, 0.5].contains(&alpha) || optimal[4] < 0.97 * linear[4], "alpha {alpha}");
    }
}

#[test]
fn the_joint_gain_survives_a_file_and_the_plain_decoder() {
    let [straight, through_a_file, asm] =
        ["method = 'joint'", "method = 'joint'; to = 'ambix'", "to = 'ambix'"]
            .map(|settings| binaural(&design(settings)));
    assert!(
        (through_a_file.low_complex_db - straight.low_complex_db).abs() < 0.5,
        "{} dB",
        through_a_file.low_complex_db
    );
    assert!((through_a_file.high_magnitude_db - straight.high_magnitude_db).abs() < 0.3);
    assert!(through_a_file.high_magnitude_db < asm.high_magnitude_db - 3.0);
}
