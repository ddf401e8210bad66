//! Ben-Hur et al., "Binaural Reproduction Based on Bilateral Ambisonics", with the KU100 for their KEMAR.

use anyhow::Result;
use earframe_dsp::acoustics::hearing::itd_jnd_us;
use earframe_dsp::acoustics::{Bins, HEAD_RADIUS_M, Spectra, widen};
use earframe_dsp::math::grid::{self, Grid};
use earframe_dsp::math::matrix::{self, Matrix};
use earframe_dsp::math::{direction, harmonics, power_db};
use earframe_dsp::measure::errors;
use earframe_io::hrtf;

use super::study::{Exhibit, Subject, absolute_errors, numbers};
use crate::chart::{Axis, Chart, Pen, frequency};

/// The chapter's reference order.
const TOP_ORDER: usize = 40;

fn decoder(from: &str, fit: &str, order: usize) -> Result<Subject> {
    Subject::new(&format!("--from {from} --fit {fit} --order {order} --cutoff 2000"))
}

fn reach(errors_db: &[f64], hz: &[f64]) -> String {
    match errors::accurate_to_hz(errors_db, hz) {
        Some(20_000.0..) => "over 20 kHz".into(),
        reached_hz => reached_hz.map_or("nowhere".into(), frequency),
    }
}

/// Their Figure 2: how the left ear's energy spreads over the orders.
pub fn alignment() -> Result<Exhibit> {
    let (head, bins, directions) = (hrtf::builtin(), Bins::new(48_000.0, 96), grid::fibonacci(6000));
    let gains = directions.iter().flat_map(|direction| harmonics::n3d(TOP_ORDER, direction)).map(Into::into);
    let gains = Matrix::from_iterator(harmonics::channels(TOP_ORDER), directions.len(), gains);
    let hz: Vec<f64> = (0..=40).map(|bin| bins.hz(bin)).collect();
    let orders: Vec<f64> = (0..=TOP_ORDER).map(|order| order as f64).collect();

    let order_axis = Axis::linear("Order", 0.0, 40.0, 10.0);
    let mut spread = Chart::new(
        "Energy in each order (Figure 2)",
        order_axis.clone(),
        Axis::linear("Against the strongest (dB)", -50.0, 0.0, 10.0),
    );
    let mut needed = Chart::new("The order that holds 99% of it (Figure 2)", Axis::frequency(), order_axis);
    let mut rows = Vec::new();
    let forms = [
        ("basic", head.spectra(&bins, &directions)),
        ("ear-aligned", head.ear_aligned(HEAD_RADIUS_M, &bins, &directions)),
    ];
    for ((name, spectra), pen) in forms.into_iter().zip([Pen::Dashed, Pen::Solid]) {
        let left = Matrix::from_fn(directions.len(), hz.len(), |q, bin| widen(spectra.at(bin, 0, q)));
        let coefficients = matrix::product(&gains, &left);
        let energies = |bin: usize| {
            (0..=TOP_ORDER)
                .map(|n| coefficients.view((n * n, bin), (2 * n + 1, 1)).norm_squared())
                .collect::<Vec<_>>()
        };
        for (colour, bin) in [4, 16, 32].into_iter().enumerate() {
            let strongest = energies(bin).into_iter().fold(0.0, f64::max);
            let levels_db: Vec<f64> =
                energies(bin).iter().map(|energy| power_db(energy / strongest)).collect();
            spread.line(format!("{} {name}", frequency(hz[bin])), pen(colour), &orders, &levels_db);
        }
        let order_for = |bin: usize| {
            let energies = energies(bin);
            (0..TOP_ORDER)
                .take_while(|&n| energies[..=n].iter().sum::<f64>() < 0.99 * energies.iter().sum::<f64>())
                .count() as f64
        };
        needed.line(name, pen(0), &hz, &(0..hz.len()).map(order_for).collect::<Vec<_>>());
        rows.push(format!(
            "{name} | {}",
            [2, 4, 8, 16, 32].map(|bin| order_for(bin).to_string()).join(" | ")
        ));
    }
    Ok(Exhibit::new(
        "Order that holds 99% of the energy | 1 kHz | 2 kHz | 4 kHz | 8 kHz | 16 kHz",
        rows,
        &[spread, needed],
    ))
}

/// Their Figures 5, 8 and 9: the head faces the way it did.
pub fn still() -> Result<Exhibit> {
    let source = [direction(20.0, 0.0)];
    let level_db = |ears: &Spectra| {
        (0..ears.bins()).map(|bin| power_db(ears.at(bin, 0, 0).norm_sqr().into())).collect::<Vec<_>>()
    };
    let left_half = || Axis::linear("Azimuth (degrees)", 0.0, 180.0, 30.0);
    let cue_chart = |title: &str, label, top: f64| {
        Chart::new(format!("{title} (Figure 9)"), left_half(), Axis::linear(label, 0.0, top, top / 4.0))
    };
    let mut charts = [
        Chart::new(
            "Left ear, source at 20° (Figure 5)",
            Axis::frequency(),
            Axis::linear("Level (dB)", -40.0, 20.0, 10.0),
        ),
        Chart::of_errors("Complex error (Figure 8)", -50.0),
        cue_chart("ITD", "µs", 800.0),
        cue_chart("ILD", "dB", 24.0),
        cue_chart("ITD error", "µs", 400.0),
        cue_chart("ILD error, bands averaged first", "dB", 16.0),
    ];
    let azimuths_deg: Vec<f64> = (0..=180).map(f64::from).collect();
    charts[4].band(
        "Too small to notice",
        &azimuths_deg,
        &[0.0; 181],
        &azimuths_deg.iter().copied().map(itd_jnd_us).collect::<Vec<_>>(),
    );
    charts[5].band("Too small to notice", &azimuths_deg, &[0.0; 181], &[1.0; 181]);

    let mut rows = Vec::new();
    let kinds = [("Basic", "ambix", "ls"), ("MagLS", "ambix", "magls"), ("Bilateral", "bilateral", "ls")];
    for (order, pen) in [(1, Some(Pen::Dashed as fn(usize) -> Pen)), (4, Some(Pen::Solid as _)), (10, None)] {
        for (colour, (name, from, fit)) in kinds.into_iter().enumerate() {
            let subject = decoder(from, fit, order)?;
            let (errors, hz) = (subject.at(0.0), subject.hz());
            let cues = &errors.horizon;
            let (itd_misses_us, ild_misses_db) = (
                absolute_errors(&cues.itd_us, &cues.true_itd_us),
                absolute_errors(&cues.ild_db, &cues.true_ild_db),
            );
            let unnoticed = itd_misses_us
                .iter()
                .zip(&cues.azimuths_deg)
                .filter(|&(&miss_us, &azimuth_deg)| miss_us <= itd_jnd_us(azimuth_deg));
            rows.push(format!(
                "{order} | {name} | {} | {:.0} µs | {}% | {}",
                reach(&errors.complex_db, &hz),
                cues.mean_itd_error_us(),
                100 * unnoticed.count() / itd_misses_us.len(),
                numbers([cues.broadband_ild_error_db(), cues.mean_ild_error_db()], " | ")
            ));

            let Some(pen) = pen else { continue };
            if rows.len() == 1 {
                charts[0].line(
                    "True",
                    Pen::Truth,
                    &hz,
                    &level_db(&hrtf::builtin().spectra(subject.evaluator.bins(), &source)),
                );
                charts[2].line("True", Pen::Truth, &cues.azimuths_deg, &cues.true_itd_us);
                charts[3].line("True", Pen::Truth, &cues.azimuths_deg, &cues.true_ild_db);
            }
            let heard_db = level_db(&subject.evaluator.ears(&subject.controls(0.0), &source));
            let curves =
                [&heard_db, &errors.complex_db, &cues.itd_us, &cues.ild_db, &itd_misses_us, &ild_misses_db];
            for (index, (chart, curve)) in charts.iter_mut().zip(curves).enumerate() {
                chart.line(
                    format!("{name} {order}"),
                    pen(colour),
                    if index < 2 { &hz } else { &cues.azimuths_deg },
                    curve,
                );
            }
        }
    }
    let heading = "Order | Decoder | Error under −10 dB up to | ITD error | ITD error unnoticed | ILD error, bands averaged first | ILD error per band";
    Ok(Exhibit::new(heading, rows, &charts))
}

/// Their Figures 10 and 11: the head has turned since the recording.
pub fn turned() -> Result<Exhibit> {
    const THEIRS: [(usize, f64, &str); 5] = [
        (1, 30.0, "1 kHz"),
        (4, 30.0, "5 kHz"),
        (10, 30.0, "11 kHz"),
        (4, 60.0, "3 kHz"),
        (4, 90.0, "2 kHz"),
    ];
    let sphere = Grid::sphere(434);
    let mut by_order = Chart::of_errors("Error of the rotation by 30° (Figure 10a)", -50.0);
    let mut by_angle = Chart::of_errors("Error of the rotation at order 4 (Figure 10b)", -50.0);
    let mut complex = Chart::of_errors("Order 4, complex error against the HRTF (Figure 11)", -50.0);
    let mut magnitude = Chart::of_errors("Order 4, magnitude error against the HRTF", -50.0);
    for (chart, fit, name) in [(&mut complex, "ls", "Basic"), (&mut magnitude, "magls", "Basic, MagLS")] {
        let basic = decoder("ambix", fit, 4)?;
        let errors = basic.at(0.0);
        chart.line(
            name,
            Pen::Truth,
            &basic.hz(),
            if fit == "ls" { &errors.complex_db } else { &errors.magnitude_db },
        );
    }

    let mut rows = Vec::new();
    for (order_colour, order) in [1, 4, 10].into_iter().enumerate() {
        let (textbook, magls) = (decoder("bilateral", "ls", order)?, decoder("bilateral", "magls", order)?);
        let (captured_there, hz) =
            (textbook.evaluator.ears(&textbook.controls(0.0), &sphere.directions), textbook.hz());
        let basic_db = decoder("ambix", "magls", order)?.at(0.0).high_magnitude_db;
        let yaws_deg = if order == 4 { &[10.0, 30.0, 60.0, 90.0][..] } else { &[30.0, 90.0] };
        for (colour, &yaw_deg) in yaws_deg.iter().enumerate() {
            let controls = textbook.controls(yaw_deg);
            let world: Vec<_> =
                sphere.directions.iter().map(|direction| controls.head.rotate(direction)).collect();
            let errors_db = errors::mean_db(&errors::nmse(
                &textbook.evaluator.ears(&controls, &world),
                &captured_there,
                &sphere.weights,
            ));
            let (plain, mended) = (textbook.at(yaw_deg), magls.at(yaw_deg));
            let theirs = THEIRS
                .iter()
                .find(|theirs| (theirs.0, theirs.1) == (order, yaw_deg))
                .map_or("", |theirs| theirs.2);
            let magnitudes_db = numbers([plain.high_magnitude_db, mended.high_magnitude_db, basic_db], " | ");
            rows.push(format!(
                "{order} | {yaw_deg}° | {} | {theirs} | {magnitudes_db}",
                reach(&errors_db, &hz)
            ));
            if yaw_deg == 30.0 {
                by_order.line(format!("Order {order}"), Pen::Solid(order_colour), &hz, &errors_db);
            }
            if order == 4 {
                by_angle.line(format!("{yaw_deg}°"), Pen::Solid(colour), &hz, &errors_db);
                complex.line(format!("Bilateral, {yaw_deg}°"), Pen::Solid(colour), &hz, &plain.complex_db);
            }
            if order == 4 && yaw_deg >= 60.0 {
                magnitude.line(format!("{yaw_deg}°, ls"), Pen::Dashed(colour), &hz, &plain.magnitude_db);
                magnitude.line(format!("{yaw_deg}°, magls"), Pen::Solid(colour), &hz, &mended.magnitude_db);
            }
        }
    }
    let heading = "Order | Yaw | Under −10 dB up to | The chapter | Magnitude, `ls` | Magnitude, `magls` | Magnitude, basic `magls`";
    Ok(Exhibit::new(heading, rows, &[by_order, by_angle, complex, magnitude]))
}
