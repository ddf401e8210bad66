//! From text to a setting's value, by the setting's kind.

use std::path::Path;

use earframe_dsp::settings::{Field, Focus, Kind, Setting, Unit, Value};
use serde::de::Error as _;

use crate::error::{quoted, refuse};
use crate::pose::Axes;
use crate::typed::document::{self, Entry};
use crate::typed::label::Quantity;
use crate::typed::number::{self, parse_channels};
use crate::{Angles, Error, Result};

impl Field for Angles {
    fn to_value(&self) -> Value {
        Value::Choice(self.name())
    }

    fn from_value(value: Value) -> Option<Self> {
        Self::ALL.iter().copied().find(|angles| angles.to_value() == value)
    }
}

impl Field for Axes {
    fn to_value(&self) -> Value {
        Value::Text(self.to_string())
    }

    fn from_value(value: Value) -> Option<Self> {
        String::from_value(value)?.parse().ok()
    }
}

/// The words that a setting takes, if it is a choice.
pub fn choices(setting: Setting) -> Vec<&'static str> {
    match setting.spec().kind {
        Kind::Choice(names) => names.to_vec(),
        Kind::Angles => Angles::ALL.iter().map(|angles| angles.name()).collect(),
        _ => Vec::new(),
    }
}

/// A value as a flag gives it. Its range is not checked.
pub fn parse_value(setting: Setting, text: &str) -> Result<Value> {
    fn parse<T: std::str::FromStr<Err: ToString>>(text: &str) -> Result<T> {
        text.parse().map_err(|error: T::Err| Error::new(error.to_string()))
    }
    Ok(match setting.spec().kind {
        _ if setting == Setting::Focus => focus(text)?,
        _ if is_no_highpass(setting, text) => Value::Number(0.0),
        Kind::Number(_) | Kind::Track if means_unset(setting, text) => Value::Unset,
        Kind::Number(_) => Value::Number(parse(text)?),
        Kind::Numbers(_) => {
            Value::Numbers(text.split(',').map(|number| parse(number.trim())).collect::<Result<_>>()?)
        }
        Kind::Order => Value::Count(parse(text)?),
        Kind::Track => match parse(text)? {
            0 => refuse!("tracks count from 1"),
            track => Value::Count(track),
        },
        Kind::Axes => text.parse::<Axes>()?.to_value(),
        Kind::Name => Value::Text(text.trim().into()),
        Kind::Switch => Value::Switch(parse(text)?),
        Kind::Choice(names) => match names.iter().find(|name| name.eq_ignore_ascii_case(text)) {
            Some(name) => Value::Choice(name),
            None => refuse!("{} is not one of: {}", quoted(text), names.join(", ")),
        },
        Kind::Angles => text.parse::<Angles>()?.to_value(),
        Kind::Channels => Value::Channels(parse_channels(text)?),
        Kind::File | Kind::Array => Value::Path(text.into()),
    })
}

/// The value of one entry of a settings file, which may be in another unit or spelled more freely. A path is as
/// it was written.
pub(super) fn of_entry(setting: Setting, entry: &Entry) -> Result<Value> {
    let spec = setting.spec();
    let word = entry.text().map(str::to_lowercase);
    let is_unset = word.as_deref().is_ok_and(|word| means_unset(setting, word));
    Ok(match spec.kind {
        Kind::Number(_) | Kind::Order | Kind::Track | Kind::Choice(_) if is_unset => Value::Unset,
        _ if word.as_deref().is_ok_and(|word| is_no_highpass(setting, word)) => Value::Number(0.0),
        _ if setting == Setting::Focus => {
            let text = match entry.text() {
                Ok(text) => text.to_owned(),
                Err(_) => {
                    Vec::from_iter(entry.numbers(Quantity::Angle)?.iter().map(f64::to_string)).join(",")
                }
            };
            focus(&text).map_err(|error| entry.fault(error))?
        }
        Kind::Number(scale) => Value::Number(entry.number(quantity(scale.unit))?),
        Kind::Numbers(scale) => Value::Numbers(entry.numbers(quantity(scale.unit))?),
        Kind::Order => Value::Count(entry.count()?),
        Kind::Track | Kind::Name if matches!(entry.value, document::Value::Number(_)) => {
            parse_value(setting, &entry.count()?.to_string()).map_err(|error| entry.fault(error))?
        }
        Kind::Switch => Value::Switch(entry.switch()?),
        Kind::Choice(names) => {
            let word = word?;
            let unknown = || entry.fault(serde::de::value::Error::unknown_variant(&word, names));
            Value::Choice(names.iter().find(|name| **name == word).ok_or_else(unknown)?)
        }
        Kind::Angles | Kind::Axes | Kind::Name | Kind::Track => {
            parse_value(setting, entry.text()?).map_err(|error| entry.fault(error))?
        }
        Kind::Channels => {
            let list = match entry.text() {
                Ok(text) => text.trim_matches(['[', ']']).to_owned(),
                Err(_) => entry.numbers(Quantity::Ratio)?.iter().map(|number| format!("{number},")).collect(),
            };
            parse_value(setting, &list).map_err(|error| entry.fault(error))?
        }
        Kind::File | Kind::Array => match entry.text()? {
            "" => return Err(entry.fault("it names no file; give one, or remove the line")),
            name => Value::Path(name.into()),
        },
    })
}

/// One of the focus's choices, its angles, or the path of its pose file.
fn focus(text: &str) -> Result<Value> {
    let angles = text
        .trim_matches(['[', ']'])
        .split([',', ';'])
        .map(|angle| number::parse(angle.trim().trim_end_matches('°')));
    let is_file = || {
        Path::new(text).is_file()
            || Path::new(text)
                .extension()
                .is_some_and(|kind| kind.to_string_lossy().starts_with(char::is_alphabetic))
    };
    match (text.parse::<Focus>(), angles.collect::<Result<Vec<_>>>()) {
        (Ok(choice), _) => Ok(choice.to_value()),
        (_, Ok(angles_deg)) if angles_deg.len() <= 2 => Ok(Value::Numbers(angles_deg)),
        _ if is_file() => Ok(Value::Path(text.into())),
        _ => refuse!(
            "{} is no focus; give an azimuth such as 30, or 30,10 with an elevation; head; off; or a pose file",
            quoted(text)
        ),
    }
}

/// Left out, the high-pass is the array's own, so `off` is its 0.
fn is_no_highpass(setting: Setting, word: &str) -> bool {
    setting == Setting::Highpass && word.eq_ignore_ascii_case("off")
}

/// A setting that may be left out takes `auto` for that, and `off` too if that is what it then is.
fn means_unset(setting: Setting, word: &str) -> bool {
    setting.spec().unset.is_some_and(|meaning| {
        word.eq_ignore_ascii_case("auto") || meaning == "off" && word.eq_ignore_ascii_case(meaning)
    })
}

fn quantity(unit: Unit) -> Quantity {
    match unit {
        Unit::Ratio => Quantity::Ratio,
        Unit::Decibels => Quantity::Level,
        Unit::Hertz => Quantity::Frequency,
        Unit::Metres => Quantity::Length,
        Unit::Degrees => Quantity::Angle,
        Unit::Seconds => Quantity::Time,
        Unit::Lufs => Quantity::Loudness,
    }
}
