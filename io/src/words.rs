//! Numbers and lists in messages.

/// "1 channel", "5 channels".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The least and the greatest, as "-30 to 80".
pub fn span(values: impl Iterator<Item = f64> + Clone) -> String {
    let rounded = values.map(to_tenths);
    format!("{} to {}", rounded.clone().fold(f64::MAX, f64::min), rounded.fold(f64::MIN, f64::max))
}

/// Rounded to one decimal place. Adding zero turns −0 into 0, which prints with no sign.
pub fn to_tenths(value: f64) -> f64 {
    (value * 10.0).round() / 10.0 + 0.0
}
