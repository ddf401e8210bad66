//! Equalizer APO's configuration, as far as it describes bands: `Preamp`, `Filter` and `Channel`.
//!
//! Its other commands change the sound in ways that are not played here, so they are refused. Any other line is a remark,
//! as it is for Equalizer APO, which lets REW's exports carry a header.

use std::f64::consts::FRAC_1_SQRT_2;

use earframe_dsp::acoustics::{EarEq, EqBand, EqShape};

use crate::error::{quoted, refuse};
use crate::typed::{number, text};
use crate::{Result, limits};

const SHAPES: [(&str, EqShape); 8] = [
    ("pk peq modal", EqShape::Peak),
    ("ls lsc lsq", EqShape::LowShelf),
    ("hs hsc hsq", EqShape::HighShelf),
    ("lp lpq", EqShape::LowPass),
    ("hp hpq", EqShape::HighPass),
    ("bp", EqShape::BandPass),
    ("no", EqShape::Notch),
    ("ap", EqShape::AllPass),
];

const UNPLAYED: &str =
    "graphiceq convolution include copy delay if elseif else eval loudnesscorrection vstplugin";

/// What Equalizer APO takes where a line gives no width: a shelf's slope, of which 1 is 12 dB an octave, and a notch's Q.
const SHELF_SLOPE: f64 = 0.9;
const NOTCH_Q: f64 = 30.0;

/// Whether `text` is meant as an equaliser, right or wrong.
pub fn is_parametric(text: &str) -> bool {
    commands(text).any(|(_, name, _)| ["preamp", "filter", "graphiceq"].contains(&name.as_str()))
}

pub fn parse(text: &str) -> Result<[EarEq; 2]> {
    let (mut ears, mut chosen, mut has_content) = (<[EarEq; 2]>::default(), [true; 2], false);
    for (line, name, words) in commands(text) {
        let mut obey = || {
            let mut targets = ears.iter_mut().zip(chosen).filter(|ear| ear.1).map(|ear| ear.0);
            match name.as_str() {
                "channel" => chosen = channels(&words)?,
                "device" if has_content => {
                    refuse!("it goes on to another device; give the part for your headphones alone")
                }
                "preamp" => {
                    let gain_db = preamp_db(&words)?;
                    targets.for_each(|ear| ear.preamp_db += gain_db);
                }
                "filter" => {
                    let band = band(&words)?;
                    targets.try_for_each(|ear| {
                        ear.bands.extend(band);
                        limits::EQ_BANDS.check(ear.bands.len())
                    })?;
                }
                name if UNPLAYED.split(' ').any(|known| known == name) => {
                    refuse!(
                        "Earframe does not play its {name} command; give Preamp and Filter lines, or an impulse response"
                    )
                }
                _ if words.iter().any(|word| word == "fc") && words.iter().any(|word| word == "on") => {
                    refuse!("it seems to be a band, and does not start with Filter; correct it")
                }
                _ if words.len() == 2 && preamp_db(&words).is_ok() => {
                    refuse!("it seems to be a gain, and does not start with Preamp; correct it")
                }
                _ => {}
            }
            Ok(())
        };
        obey().map_err(|error: crate::Error| error.at_line(line))?;
        has_content |= name == "preamp" || name == "filter";
    }
    if !has_content {
        refuse!(
            "it has no line such as `Filter 1: ON PK Fc 1000 Hz Gain -3 dB Q 1.4`; give AutoEq's parametric text"
        );
    }
    Ok(ears)
}

/// Each line's number, its command in lower case with no number, and the words that follow.
fn commands(text: &str) -> impl Iterator<Item = (usize, String, Vec<String>)> {
    text::lines(text).filter_map(|(line, content)| {
        let content = content.split('#').next()?.trim().trim_matches('"').to_lowercase();
        let (name, rest) =
            content.split_at(content.find(|c: char| !c.is_alphabetic()).unwrap_or(content.len()));
        let rest = match rest.split_once(':') {
            Some((number, rest)) if number.trim().chars().all(|c| c.is_ascii_digit()) => rest,
            // A band whose colon is missing must not pass for a remark.
            _ if rest.contains("fc") || name == "preamp" => {
                rest.trim_start_matches(|c: char| c.is_ascii_digit() && name != "preamp" || c == ' ')
            }
            _ => return None,
        };
        Some((line, name.to_owned(), words(rest)))
    })
}

/// Split at spaces, and between a number and its name or its unit.
fn words(text: &str) -> Vec<String> {
    let split = |word: &str| -> Vec<String> {
        if number::parse(word).is_ok() {
            return vec![word.into()];
        }
        let letters = Vec::from_iter(word.chars());
        letters.chunk_by(|a, b| a.is_alphabetic() == b.is_alphabetic()).map(String::from_iter).collect()
    };
    text.split_whitespace().flat_map(split).collect()
}

fn channels(words: &[String]) -> Result<[bool; 2]> {
    let is_named = |names: [&str; 3]| words.iter().any(|word| names.contains(&word.trim_matches(',')));
    match [is_named(["l", "1", "all"]), is_named(["r", "2", "all"])] {
        [false, false] => {
            refuse!("headphones have no channel {}; give L, R or all", quoted(&words.join(" ")))
        }
        chosen => Ok(chosen),
    }
}

fn preamp_db(words: &[String]) -> Result<f64> {
    match words {
        [gain] => number::parse(gain),
        [gain, unit] if unit == "db" => number::parse(gain),
        _ => refuse!("{} is no gain; write it as in `Preamp: -6.5 dB`", quoted(&words.join(" "))),
    }
}

/// The numbers of a `Filter` line.
#[derive(Default)]
struct Numbers {
    frequency_hz: Option<f64>,
    gain_db: Option<f64>,
    q: Option<f64>,
    octaves: Option<f64>,
    /// Of a shelf, for each octave.
    slope_db: Option<f64>,
}

impl Numbers {
    fn read(mut words: &[&str]) -> Result<Self> {
        let mut numbers = Self::default();
        loop {
            let (slot, value);
            (slot, value, words) = match words {
                [] => return Ok(numbers),
                ["fc", value, "khz", rest @ ..] => {
                    (&mut numbers.frequency_hz, 1e3 * number::parse(value)?, rest)
                }
                ["fc", value, "hz", rest @ ..] | ["fc", value, rest @ ..] => {
                    // REW groups thousands, and never writes three decimals.
                    let whole = [',', '.'].into_iter().find(|&mark| number::is_grouped(value, mark));
                    let hz = number::parse(&whole.map_or(value.to_string(), |mark| value.replace(mark, "")))?;
                    (&mut numbers.frequency_hz, if hz > 24_000.0 { number::parse(value)? } else { hz }, rest)
                }
                ["gain", value, "db", rest @ ..] | ["gain", value, rest @ ..] => {
                    (&mut numbers.gain_db, number::parse(value)?, rest)
                }
                ["q", value, rest @ ..] => (&mut numbers.q, number::parse(value)?, rest),
                ["bw", "oct", value, rest @ ..] => (&mut numbers.octaves, number::parse(value)?, rest),
                [value, "db", rest @ ..] => (&mut numbers.slope_db, number::parse(value)?, rest),
                // What REW made a modal filter's Q from.
                ["t", "60", "target", ..] => return Ok(numbers),
                _ => refuse!("{} is not Fc, Gain, Q or BW Oct with a number", quoted(&words.join(" "))),
            };
            if slot.replace(value).is_some() {
                refuse!("it gives one of the band's numbers twice; write one band on each line");
            }
        }
    }
}

/// `None` for a band that is off or empty.
fn band(words: &[String]) -> Result<Option<EqBand>> {
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let (kind, numbers) = match &words[..] {
        ["off", ..] | ["on", "none", ..] => return Ok(None),
        ["on", kind, numbers @ ..] => (*kind, numbers),
        _ => {
            refuse!("a filter starts with ON or OFF and its type, as in `ON PK Fc 1000 Hz Gain -3 dB Q 1.4`")
        }
    };
    let Some(&(_, shape)) = SHAPES.iter().find(|(names, _)| names.split(' ').any(|name| name == kind)) else {
        refuse!(
            "{} is no type of filter here; give PK, LSC, HSC, LS, HS, LP, HP, BP, NO or AP",
            quoted(&kind.to_uppercase())
        )
    };
    let numbers = Numbers::read(numbers)?;
    let is_shelf = matches!(shape, EqShape::LowShelf | EqShape::HighShelf);
    let Some(mut frequency_hz) = numbers.frequency_hz else {
        refuse!("the band has no Fc; give its frequency")
    };
    let gain_db = match numbers.gain_db {
        None if is_shelf || shape == EqShape::Peak => refuse!("the band has no Gain; give it in dB"),
        gain_db => gain_db.unwrap_or(0.0),
    };
    let (width, is_in_octaves) = match (numbers.q, numbers.octaves, shape) {
        _ if is_shelf => {
            let (q, slope) = shelf_q_and_slope(gain_db, &numbers);
            // With a width, LS and HS give the corner on the shelf's own side, and the others its centre.
            if kind.len() == 2 && numbers.q.or(numbers.slope_db).is_some() {
                let sense = if shape == EqShape::LowShelf { 1.0 } else { -1.0 };
                frequency_hz *= 10f64.powf(sense * gain_db.abs() / 80.0 / slope);
            }
            (q, false)
        }
        (_, Some(octaves), _) => (octaves, true),
        (Some(q), ..) => (q, false),
        (.., EqShape::Peak | EqShape::AllPass) => refuse!("the band has no width; give its Q"),
        (.., EqShape::Notch) => (NOTCH_Q, false),
        _ => (FRAC_1_SQRT_2, false),
    };
    let band = EqBand { shape, frequency_hz, gain_db, width, is_in_octaves };
    band.check()?;
    Ok(Some(band))
}

/// Each from the other, by the cookbook: `1 / Q² = (A + 1 / A) (1 / S − 1) + 2`.
fn shelf_q_and_slope(gain_db: f64, numbers: &Numbers) -> (f64, f64) {
    let spread = 2.0 * (gain_db / 40.0 * std::f64::consts::LN_10).cosh();
    match (numbers.q, numbers.slope_db.map_or(SHELF_SLOPE, |slope_db| slope_db / 12.0)) {
        (Some(q), _) => (q, 1.0 / ((q.powi(-2) - 2.0) / spread + 1.0)),
        (None, slope) => ((spread * (1.0 / slope - 1.0) + 2.0).powf(-0.5), slope),
    }
}
