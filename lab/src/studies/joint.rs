//! Gayer et al., "Ambisonics Encoder for Wearable Array with Improved Binaural Reproduction", and what
//! becomes of it when the head turns.

use std::sync::Arc;

use anyhow::{Context, Result};
use earframe_dsp::acoustics::{Hrtf, sphere};
use earframe_dsp::design::Design;
use earframe_dsp::math::grid;
use earframe_dsp::measure::errors;

use super::study::{Exhibit, Subject, numbers, setup};
use crate::chart::{Chart, Pen};

/// Their Figure 2 on their own spherical head, and the same designs in figures with the KU100.
pub fn trade_off() -> Result<Exhibit> {
    let ball = Arc::new(Hrtf::new("rigid sphere", sphere::head(0.1, &grid::fibonacci(2000)))?);
    let on_the_ball = |flags: &str| {
        let mut setup = setup(&format!("--array glasses5 --fit ls --head-radius 0.1 {flags}"))?;
        setup.hrtf = ball.clone();
        Subject::of(&Design::new(&setup)?)
    };
    let standard = on_the_ball("")?.at(0.0).complex_db;
    let mut charts = Vec::new();
    for (alpha, blend) in [(1.0, "linear"), (0.0, "linear"), (0.5, "linear"), (0.03, "optimal")] {
        let subject = on_the_ball(&format!("--method joint --alpha {alpha} --blend {blend}"))?;
        let (analysis, hz) = (subject.evaluator.analyse(&subject.controls(0.0)), subject.hz());
        let mut chart = Chart::of_errors(format!("Alpha {alpha}, {blend} blend"), -40.0);
        for (acn, curve) in
            analysis.ambisonics.context("the joint method encodes")?.channel_db.iter().enumerate()
        {
            chart.line(["W", "Y", "Z", "X"][acn], Pen::Dashed(acn + 1), &hz, curve);
        }
        chart.line("Binaural", Pen::Solid(0), &hz, &analysis.binaural.complex_db).line(
            "Standard BSM",
            Pen::Truth,
            &hz,
            &standard,
        );
        charts.push(chart);
    }

    let row = |(alpha, blend): (f64, &str)| {
        let subject = Subject::new(&format!(
            "--array glasses5 --fit ls --method joint --alpha {alpha} --blend {blend}"
        ))?;
        let analysis = subject.evaluator.analyse(&subject.controls(0.0));
        let middle_db =
            errors::band_mean(&analysis.binaural.complex_db, subject.evaluator.bins(), 1000.0..=4000.0);
        let errors_db = [
            analysis.ambisonics.context("the joint method encodes")?.low_band_db,
            analysis.binaural.low_complex_db,
            middle_db,
        ];
        Ok(format!("{alpha} | {blend} | {}", numbers(errors_db, " | ")))
    };
    let designs = [
        (1.0, "linear"),
        (0.5, "linear"),
        (0.0, "linear"),
        (0.5, "optimal"),
        (0.1, "optimal"),
        (0.03, "optimal"),
        (0.0, "optimal"),
    ];
    let rows = designs.into_iter().map(row).collect::<Result<Vec<_>>>()?;
    Ok(Exhibit::new(
        "Alpha | Blend | Ambisonics, complex | Binaural, complex | Binaural, complex over 1–4 kHz",
        rows,
        &charts,
    ))
}

pub fn rotation() -> Result<Exhibit> {
    let row = |flags: &str| {
        let subject = Subject::new(&format!("--array glasses5 {flags}"))?;
        let cell = |yaw_deg: f64| {
            let errors = subject.at(yaw_deg);
            numbers(
                [errors.low_complex_db, errors.high_magnitude_db, errors.horizon.mean_ild_error_db()],
                " / ",
            )
        };
        Ok(format!("`{flags}` | {}", [0.0, 30.0, 90.0].map(cell).join(" | ")))
    };
    let methods = [
        "--method bsm",
        "--method asm",
        "--method bilateral",
        "--method joint",
        "--method joint --alpha 0 --blend linear",
        "--method joint --alpha 1",
    ];
    Ok(Exhibit::new(
        "Method | Yaw 0° | Yaw 30° | Yaw 90°",
        methods.into_iter().map(row).collect::<Result<Vec<_>>>()?,
        &[],
    ))
}
