//! The findings in plain words.

use earframe_dsp::acoustics::hearing::{ILD_JND_DB, itd_jnd_us};
use earframe_dsp::measure::errors::{ACCURATE_DB, accurate_to_hz};
use earframe_dsp::settings::Output;

use super::findings::Findings;
use earframe_lab::chart::{frequency, number};

/// A direction whose channel never gets below this error is as good as not captured.
const CAPTURED_DB: f64 = -6.0;

pub fn sentences(findings: &Findings) -> Vec<String> {
    [Some(reach(findings)), axes(findings), Some(cues(findings)), turning(findings), noise(findings)]
        .into_iter()
        .flatten()
        .collect()
}

fn reach(findings: &Findings) -> String {
    let subject = match &findings.array {
        Some(array) => format!("With the {} microphones of {}", array.positions_m.len(), array.name),
        None => format!("From {} input", findings.settings.from),
    };
    let route = if findings.settings.to == Output::Binaural { "" } else { ", once decoded," };
    match accurate_to_hz(&findings.chosen.binaural.complex_db, &findings.chosen.frequencies_hz) {
        Some(hz) => format!(
            "{subject}, the sound at the ears{route} is right in both level and timing up to about {}.",
            frequency(hz)
        ),
        None => format!(
            "{subject}, the sound at the ears{route} is never right in both level and timing, to within {} dB.",
            number(ACCURATE_DB, 0)
        ),
    }
}

fn axes(findings: &Findings) -> Option<String> {
    let channels = &findings.ambisonics.as_ref()?.channel_db;
    // A channel that has nothing to match scores far below anything real.
    let is_captured =
        |acn: usize| channels[acn][2..].iter().any(|error_db| (-100.0..CAPTURED_DB).contains(error_db));
    let axes = [(1, "left from right"), (3, "front from back"), (2, "up from down")];
    let list = |wanted: bool| {
        axes.iter().filter(|axis| is_captured(axis.0) == wanted).map(|axis| axis.1).collect::<Vec<_>>()
    };
    Some(match (list(true), list(false)) {
        (_, lost) if lost.is_empty() => "It tells left from right, front from back, and up from down.".into(),
        (kept, _) if kept.is_empty() => "It cannot tell where a sound comes from.".into(),
        (kept, lost) => format!("It tells {}, but not {}.", kept.join(" and "), lost.join(" or ")),
    })
}

fn cues(findings: &Findings) -> String {
    let cues = &findings.chosen.binaural.horizon;
    let misses = cues.itd_us.iter().zip(&cues.true_itd_us).zip(&cues.azimuths_deg);
    let unnoticed =
        misses.filter(|&((got, truth), &azimuth_deg)| (got - truth).abs() <= itd_jnd_us(azimuth_deg)).count();
    let spread = |ilds_db: &[f64]| ilds_db.iter().map(|ild_db| ild_db.abs()).sum::<f64>();
    let effect = match spread(&cues.ild_db) / spread(&cues.true_ild_db) {
        ..0.85 => ", so bright sounds will seem nearer the middle than they were",
        _ => "",
    };
    format!(
        "The delay between the ears is too near the truth to notice for {}% of the horizon. Above 1.5 kHz the \
         level between them is off by {:.1} dB on average, where {ILD_JND_DB} dB can be heard{effect}.",
        100 * unnoticed / cues.azimuths_deg.len(),
        cues.mean_ild_error_db()
    )
}

fn turning(findings: &Findings) -> Option<String> {
    let errors_db =
        &findings.alternatives.iter().find(|alternative| alternative.is_chosen)?.ild_error_by_yaw_db;
    let (yaw_deg, worst_db) = findings.yaws_deg.iter().zip(errors_db).max_by(|a, b| a.1.total_cmp(b.1))?;
    Some(if worst_db - errors_db.iter().copied().fold(f64::MAX, f64::min) < ILD_JND_DB {
        "Turning the head changes little.".into()
    } else {
        let side = if *yaw_deg > 0.0 { "left" } else { "right" };
        format!(
            "With the head turned {}° {side} that grows to {worst_db:.1} dB; --enhance adaptive is made for this.",
            yaw_deg.abs()
        )
    })
}

fn noise(findings: &Findings) -> Option<String> {
    findings.array.as_ref()?;
    let gains = findings.chosen.noise_gain_db.iter().zip(&findings.chosen.frequencies_hz).skip(1);
    let (&gain_db, &hz) = gains.max_by(|a, b| a.0.total_cmp(b.0))?;
    Some(match gain_db {
        ..1.0 => "The microphones' own noise is not made louder.".into(),
        _ => format!(
            "The microphones' own noise rises by at most {gain_db:.0} dB, near {}; a lower --snr reduces that.",
            frequency(hz)
        ),
    })
}
