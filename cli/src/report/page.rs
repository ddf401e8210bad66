//! The findings as one HTML page, which needs no other file and runs no script.

use earframe_dsp::acoustics::hearing::{ILD_JND_DB, itd_jnd_us};
use earframe_dsp::math::harmonics;
use earframe_dsp::settings::{Fit, Output};
use earframe_lab::chart::{Axis, Chart, Pen, escaped, figure, number};

use super::drawing;
use super::findings::{Alternative, Findings};

/// The least error that the charts show.
const FLOOR_DB: f64 = -40.0;

pub fn html(findings: &Findings) -> String {
    let settings = &findings.settings;
    let title = escaped(
        &findings.array.as_ref().map_or(format!("{} input", settings.from), |array| array.name.clone()),
    );
    let cutoff =
        if settings.fit == Fit::Ls { String::new() } else { format!(" from {} Hz", settings.cutoff_hz) };
    let facts = escaped(&format!(
        "{} to {} · fit {}{cutoff} · yaw {}°, pitch {}°, roll {}° · head: {} · {} kHz · latency {:.1} ms",
        settings.from,
        settings.to,
        settings.fit,
        settings.yaw_deg,
        settings.pitch_deg,
        settings.roll_deg,
        findings.hrtf,
        findings.rate_hz / 1000.0,
        1000.0 * findings.latency_frames as f64 / findings.rate_hz
    ));
    let sentences = findings.summary.iter().map(|sentence| format!("<p>{}</p>\n", escaped(sentence)));
    let warnings = findings
        .warnings
        .iter()
        .map(|warning| format!("<p class=\"warning\">Note: {}.</p>\n", escaped(warning)));
    let sections = [
        array(findings),
        Some(ears(findings)),
        Some(cues(findings)),
        Some(alternatives(findings)),
        ambisonics(findings),
    ];
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}: Earframe report</title>\n<style>\n{}</style>\n<main>\n\
         <header><h1>What {title} can do</h1><p>{facts}</p></header>\n\
         <section class=\"summary\">\n{}</section>\n{}\
         <footer>Made by Earframe {} from the filters that really play, for plane waves and no room. These are \
         calculations, not listening tests.</footer>\n</main>\n</html>\n",
        include_str!("page.css"),
        sentences.chain(warnings).collect::<String>(),
        sections.into_iter().flatten().collect::<String>(),
        env!("CARGO_PKG_VERSION"),
    )
}

fn section(heading: &str, guide: &str, content: &str, charts: Vec<Chart>) -> String {
    let charts: String = charts.into_iter().map(|chart| figure(&[chart])).collect();
    format!(
        "<section>\n<h2>{heading}</h2>\n<p>{guide}</p>\n{content}<div class=\"charts\">{charts}</div>\n</section>\n"
    )
}

fn array(findings: &Findings) -> Option<String> {
    let layout = findings.array.as_ref()?;
    let guide = match layout.is_measured {
        true => {
            "The responses were measured. The microphones are drawn where their arrival times put them. Hollow ones lie on the far side."
        }
        false => {
            "This is a model, not a measurement: a real device will do somewhat worse. Hollow microphones lie on the far side."
        }
    };
    Some(section("The array", guide, &drawing::array(layout), Vec::new()))
}

fn ears(findings: &Findings) -> String {
    let (chosen, hz) = (&findings.chosen, &findings.chosen.frequencies_hz);
    let mut errors = Chart::of_errors("Binaural error", FLOOR_DB);
    errors.line("Level and phase", Pen::Solid(0), hz, &chosen.binaural.complex_db);
    errors.line("Level alone", Pen::Solid(1), hz, &chosen.binaural.magnitude_db);
    let mut noise = Chart::new("Noise gain", Axis::frequency(), Axis::linear("Gain (dB)", -20.0, 30.0, 10.0));
    noise.line("Loudest output", Pen::Solid(2), hz, &chosen.noise_gain_db);
    let guide = "The error against the true ear signals, over all directions. Below −10 dB is good, and 0 dB is no better \
                 than silence. Above the cutoff the ear hardly hears phase, and only the level is matched.";
    section("At the ears", guide, "", vec![errors, noise])
}

fn cues(findings: &Findings) -> String {
    let cues = &findings.chosen.binaural.horizon;
    let chart = |title: &str,
                 unit: &'static str,
                 step: f64,
                 [got, truth]: [&[f64]; 2],
                 jnd: &dyn Fn(f64) -> f64| {
        let mut chart =
            Chart::new(title, Axis::azimuth(), Axis::around(unit, got.iter().chain(truth).copied(), step));
        let jnds: Vec<f64> = cues.azimuths_deg.iter().map(|&azimuth_deg| jnd(azimuth_deg)).collect();
        chart.band("Too small to notice", &cues.azimuths_deg, truth, &jnds);
        chart.line("True", Pen::Truth, &cues.azimuths_deg, truth).line(
            "Rendered",
            Pen::Solid(0),
            &cues.azimuths_deg,
            got,
        );
        chart
    };
    let charts = vec![
        chart(
            "Level difference (ILD), 1.5 to 20 kHz",
            "Left over right (dB)",
            5.0,
            [&cues.ild_db, &cues.true_ild_db],
            &|_| ILD_JND_DB,
        ),
        chart(
            "Time difference (ITD), below 1.5 kHz",
            "Left ear's lead (µs)",
            100.0,
            [&cues.itd_us, &cues.true_itd_us],
            &itd_jnd_us,
        ),
    ];
    let guide = "The two cues that place a sound left or right, for a source that circles the listener. The level is averaged \
                 over 22 bands here, which lets their errors cancel; the figures elsewhere do not.";
    section("Where sounds seem to be", guide, "", charts)
}

fn alternatives(findings: &Findings) -> String {
    let row = |Alternative { name, is_chosen, binaural, .. }: &Alternative| {
        let cues = &binaural.horizon;
        let levels_db = [binaural.low_complex_db, binaural.high_magnitude_db, cues.mean_ild_error_db()];
        let cells: String =
            levels_db.iter().map(|&level_db| format!("<td>{} dB</td>", number(level_db, 1))).collect();
        let class = if *is_chosen { " class=\"chosen\"" } else { "" };
        format!("<tr{class}><td>{name}</td>{cells}<td>{:.0} µs</td></tr>\n", cues.mean_itd_error_us())
    };
    let table = format!(
        "<div class=\"table\"><table>\n<tr><th>Method</th><th>Level and phase, 90–1000 Hz</th><th>Level, 1.5–16 kHz</th>\
         <th>ILD error per band</th><th>ITD error</th></tr>\n{}</table></div>\n",
        findings.alternatives.iter().map(row).collect::<String>()
    );
    let by_yaw = |title: &str, curve: fn(&Alternative) -> &[f64]| {
        let errors = Axis::around("Error (dB)", findings.alternatives.iter().flat_map(curve).copied(), 1.0);
        let mut chart =
            Chart::new(title, Axis::linear("Yaw (degrees; 90 is left)", -180.0, 180.0, 60.0), errors);
        for (index, alternative) in findings.alternatives.iter().enumerate() {
            chart.line(&alternative.name, Pen::Dotted(index), &findings.yaws_deg, curve(alternative));
        }
        chart
    };
    let charts = vec![
        by_yaw("Level error as the head turns", |alternative| &alternative.magnitude_by_yaw_db),
        by_yaw("ILD error as the head turns", |alternative| &alternative.ild_error_by_yaw_db),
    ];
    section(
        "Side by side",
        "Each way to the ears, with the other settings as they are. Lower is better, and yours is marked.",
        &table,
        charts,
    )
}

fn ambisonics(findings: &Findings) -> Option<String> {
    let (channels, hz) = (&findings.ambisonics.as_ref()?.channel_db, &findings.chosen.frequencies_hz);
    let is_bilateral =
        findings.settings.to == Output::Bilateral || harmonics::order_of(channels.len()).is_none();
    let title = if is_bilateral { "Error of each channel at the left ear" } else { "Error of each channel" };
    let mut errors = Chart::of_errors(title, FLOOR_DB);
    for (acn, curve) in channels.iter().enumerate().take(channels.len() / if is_bilateral { 2 } else { 1 }) {
        match ["W", "Y (left)", "Z (up)", "X (front)"].get(acn) {
            Some(&name) => errors.line(name, Pen::Solid(acn), hz, curve),
            None => errors.line(format!("Order {}", acn.isqrt()), Pen::Dashed(acn.isqrt() + 2), hz, curve),
        };
    }
    let mut charts = vec![errors];
    let trade_offs = &findings.alpha_trade_off;
    if !trade_offs.is_empty() {
        let ambisonics = Axis::around(
            "Ambisonics error, 90–1000 Hz (dB)",
            trade_offs.iter().flat_map(|t| t.ambisonics_db.clone()),
            1.0,
        );
        let binaural = Axis::around(
            "Binaural error, 1–4 kHz (dB)",
            trade_offs.iter().flat_map(|t| t.binaural_db.clone()),
            0.5,
        );
        let mut chart = Chart::new("Alpha, from 1 at the top to 0 at the bottom", ambisonics, binaural);
        for (index, trade_off) in trade_offs.iter().enumerate() {
            chart.line(
                format!("{} blend", trade_off.blend),
                Pen::Dotted(index),
                &trade_off.ambisonics_db,
                &trade_off.binaural_db,
            );
        }
        charts.push(chart);
    }
    let guide = "How faithful each channel is; one at 0 dB carries no direction. The joint method's alpha gives up some of \
                 that for better sound through Earframe's own decoder, and only through that one.";
    Some(section("As Ambisonics", guide, "", charts))
}
