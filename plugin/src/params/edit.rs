//! Changing a parameter, and reading what people type into one.

use std::sync::Arc;

use nice_plug::prelude::{IntParam, IntRange, Param, ParamSetter};

/// Changes a parameter in one gesture, unless it has that value already.
pub fn set<P: Param<Plain: PartialEq>>(host: &ParamSetter, param: &P, value: P::Plain) {
    if param.unmodulated_plain_value() != value {
        host.begin_set_parameter(param);
        host.set_parameter(param, value);
        host.end_set_parameter(param);
    }
}

/// The same azimuth within its parameter's range: from −180° up to, but not including, 180°.
pub fn wrap_azimuth_deg(azimuth_deg: f64) -> f64 {
    (azimuth_deg + 180.0).rem_euclid(360.0) - 180.0
}

/// Reads "-3", "−3,5 dB", "1.5k" and "1.5 kHz".
pub fn parse_number(text: &str, unit: &str) -> Option<f64> {
    let text = text.to_lowercase().replace('−', "-").replace(',', ".");
    let digits = text.trim().trim_end_matches(&unit.trim().to_lowercase()).trim_end();
    let (digits, scale) = digits.strip_suffix('k').map_or((digits, 1.0), |digits| (digits, 1e3));
    digits.trim_end().parse().ok().map(|value: f64| value * scale).filter(|value| value.is_finite())
}

/// A whole number that shows its zero as "auto".
pub(super) fn count_or_auto(name: &str, max: i32) -> IntParam {
    IntParam::new(name, 0, IntRange::Linear { min: 0, max })
        .with_value_to_string(Arc::new(|count| if count == 0 { "auto".into() } else { count.to_string() }))
        .with_string_to_value(Arc::new(move |text| {
            let count = if text.eq_ignore_ascii_case("auto") { Some(0) } else { text.parse().ok() };
            count.filter(|count| (0..=max).contains(count))
        }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_people_type_them() {
        for (text, unit, value) in [
            ("−3,5 dB", " dB", Some(-3.5)),
            ("1.5k", " Hz", Some(1500.0)),
            (" 2 kHz", " Hz", Some(2000.0)),
            ("+90°", "°", Some(90.0)),
            ("0.25", "", Some(0.25)),
            ("nan", "", None),
            ("left", "°", None),
        ] {
            assert_eq!(parse_number(text, unit), value, "{text}");
        }
    }
}
