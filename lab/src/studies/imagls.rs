//! Berebi et al., "Neural Network Solvers for Binaural Encoding with Perception-Based Losses".

use std::time::Instant;

use anyhow::Result;
use earframe_dsp::design::{Design, Setup};
use earframe_dsp::math::{C32, grid, power_db};
use earframe_dsp::measure::errors::mean;

use super::study::{Exhibit, Subject, absolute_errors, numbers, setup};
use crate::chart::{Axis, Chart, Pen};

const CASES: [(&str, &str); 2] = [("First order", "--from ambix"), ("Semicircle", "--array semicircle6")];
const FITS: [&str; 3] = ["ls", "magls", "imagls"];

/// Their Figures 2 to 4.
pub fn errors() -> Result<Exhibit> {
    let (mut rows, mut charts) = (Vec::new(), [const { Vec::new() }; 3]);
    for (case, flags) in CASES {
        let ild_axis = Axis::linear("ILD error (dB)", 0.0, 16.0, 4.0);
        let mut complex = Chart::of_errors(format!("{case}: complex error (Figure 2)"), -40.0);
        let mut magnitude = Chart::of_errors(format!("{case}: magnitude error (Figure 3)"), -40.0);
        let mut ild = Chart::new(
            format!("{case}: ILD error, bands averaged first (Figure 4)"),
            Axis::azimuth(),
            ild_axis,
        );
        ild.band("Too small to notice", &[-180.0, 180.0], &[0.0; 2], &[1.0; 2]);
        for (index, fit) in FITS.into_iter().enumerate() {
            let subject = Subject::new(&format!("{flags} --fit {fit}"))?;
            let (errors, hz) = (subject.at(0.0), subject.hz());
            let cues = &errors.horizon;
            let misses = absolute_errors(&cues.ild_db, &cues.true_ild_db);
            complex.line(fit, Pen::Solid(index), &hz, &errors.complex_db);
            magnitude.line(fit, Pen::Solid(index), &hz, &errors.magnitude_db);
            ild.line(fit, Pen::Solid(index), &cues.azimuths_deg, &misses);

            let raised_db = [30.0, -30.0].map(|elevation_deg| {
                subject.evaluator.cues(&subject.controls(0.0), elevation_deg).mean_ild_error_db()
            });
            let figures_db =
                [errors.high_magnitude_db, cues.mean_ild_error_db(), cues.broadband_ild_error_db()];
            rows.push(format!(
                "{case} | `{fit}` | {} | {}",
                numbers(figures_db, " | "),
                numbers(raised_db, " / ")
            ));
        }
        charts.iter_mut().zip([complex, magnitude, ild]).for_each(|(row, chart)| row.push(chart));
    }
    let heading =
        "Case | Fit | Magnitude | ILD per band | ILD, bands averaged first | ILD per band at +30° / −30°";
    Ok(Exhibit::new(heading, rows, &charts.into_iter().flatten().collect::<Vec<_>>()))
}

/// A design made for the front, with the head midway between the yaws that it searches, beside one made for each yaw.
pub fn moving() -> Result<Exhibit> {
    const YAWS_DEG: [f64; 7] = [0.0, 5.0, 25.0, 55.0, 95.0, 135.0, 175.0];
    let mut rows = Vec::new();
    for ((case, flags), fit) in CASES.into_iter().flat_map(|case| [(case, "magls"), (case, "imagls")]) {
        let subject = Subject::new(&format!("{flags} --fit {fit}"))?;
        let errors_db = YAWS_DEG.map(|yaw_deg| subject.at(yaw_deg).horizon.mean_ild_error_db());
        rows.push(format!("{case} | `{fit}` | {}", numbers(errors_db, " | ")));
    }
    let (case, flags) = CASES[1];
    let own_error_db = |yaw_deg: f64| {
        let subject = Subject::of(&Design::new(&still(&format!("{flags} --fit imagls --yaw {yaw_deg}"))?)?)?;
        Ok(subject.at(yaw_deg).horizon.mean_ild_error_db())
    };
    let errors_db: Vec<_> = YAWS_DEG.into_iter().map(own_error_db).collect::<Result<_>>()?;
    rows.push(format!("{case} | `imagls`, for that yaw alone | {}", numbers(errors_db, " | ")));
    Ok(Exhibit::new(
        &format!("Case | Fit | {}", YAWS_DEG.map(|yaw_deg| format!("{yaw_deg}°")).join(" | ")),
        rows,
        &[],
    ))
}

fn still(flags: &str) -> Result<Setup> {
    let mut setup = setup(flags)?;
    setup.is_head_still = true;
    Ok(setup)
}

/// Their Tables 1 and 2. Times are given as ratios, since the seconds belong to the benchmarks.
pub fn solvers() -> Result<Exhibit> {
    // The paper's mean difference between its solvers, for each case and fit.
    const THEIRS_DB: [[f64; 3]; 2] = [[-246.7, -60.5, -20.2], [-122.5, -57.2, -22.8]];
    let directions = grid::fibonacci(700);
    let truth =
        earframe_io::hrtf::builtin().spectra(Subject::new("--from ambix")?.evaluator.bins(), &directions);
    let mut rows = Vec::new();
    for ((case, flags), theirs_db) in CASES.into_iter().zip(THEIRS_DB) {
        for (fit, their_db) in FITS.into_iter().zip(theirs_db) {
            let solve = |solver: &str| -> Result<_> {
                let (setup, start) =
                    (still(&format!("{flags} --fit {fit} --solver {solver}"))?, Instant::now());
                let (design, seconds) = (Design::new(&setup)?, start.elapsed().as_secs_f64());
                let subject = Subject::of(&design)?;
                Ok((seconds, subject.evaluator.ears(&subject.controls(0.0), &directions), subject.at(0.0)))
            };
            let (direct, network) = (solve("direct")?, solve("network")?);

            // Against the HRTF's power, since least squares itself fades away in the treble.
            let apart_db = |distance: fn(C32, C32) -> f32| {
                let at = |bin: usize| {
                    let pairs =
                        (0..2).flat_map(|ear| network.1.row(bin, ear).iter().zip(direct.1.row(bin, ear)));
                    let power: f32 = (0..2).flat_map(|ear| truth.row(bin, ear)).map(C32::norm_sqr).sum();
                    power_db((pairs.map(|(&a, &b)| distance(a, b).powi(2)).sum::<f32>() / power).into())
                };
                (1..direct.1.bins()).map(at).collect::<Vec<_>>()
            };
            let complex_db = mean(apart_db(|a, b| (a - b).norm()));
            let magnitude_db = mean(apart_db(|a, b| a.norm() - b.norm()));
            rows.push(format!(
                "{case} | `{fit}` | {} | {} | {:.0}×",
                numbers([complex_db, magnitude_db, their_db], " | "),
                numbers([network.2.high_magnitude_db, network.2.horizon.mean_ild_error_db()], " / "),
                network.0 / direct.0
            ));
        }
    }
    let heading = "Case | Fit | Difference | In magnitude alone | The paper's difference | \
                   The network's magnitude / ILD per band | Its time, against `direct`";
    Ok(Exhibit::new(heading, rows, &[]))
}
