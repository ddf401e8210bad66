//! Column headers and keys, such as `Azimuth [°]` and `radius_mm`: a name, and perhaps a unit.

use crate::Result;
use crate::error::{quoted, refuse};

/// A kind of quantity. Each is converted to its base unit: metres, degrees, seconds, hertz, decibels.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    Length,
    Angle,
    Time,
    Frequency,
    Level,
    Loudness,
    /// A bare number.
    Ratio,
}

/// A unit's spellings, what it measures, and its size in the base unit.
const UNITS: &[(&str, Quantity, f64)] = &[
    ("m metre metres meter meters", Quantity::Length, 1.0),
    ("cm centimetres centimeters", Quantity::Length, 0.01),
    ("mm millimetres millimeters", Quantity::Length, 0.001),
    ("in inch inches", Quantity::Length, 0.0254),
    ("deg degs degree degrees", Quantity::Angle, 1.0),
    ("rad rads radian radians", Quantity::Angle, 180.0 / std::f64::consts::PI),
    ("s sec secs second seconds", Quantity::Time, 1.0),
    ("ms msec millis milliseconds", Quantity::Time, 1e-3),
    ("us usec microseconds", Quantity::Time, 1e-6),
    ("ns nsec nanoseconds", Quantity::Time, 1e-9),
    ("min minutes", Quantity::Time, 60.0),
    ("hz hertz", Quantity::Frequency, 1.0),
    ("khz", Quantity::Frequency, 1e3),
    ("db decibels dbtp", Quantity::Level, 1.0),
    ("lufs lkfs", Quantity::Loudness, 1.0),
];

#[derive(Debug, Clone, PartialEq)]
pub struct Label {
    /// As it was written.
    pub text: String,
    /// In lower case, with no unit, spaces or punctuation.
    pub name: String,
    pub unit: Option<(Quantity, f64)>,
}

impl Label {
    pub fn new(text: &str) -> Self {
        let spelled = text.to_lowercase().replace(['°', 'º'], " deg ").replace(['µ', 'μ'], "u");
        let mut words: Vec<_> =
            spelled.split(|c: char| !c.is_alphanumeric()).filter(|w| !w.is_empty()).collect();
        let is_last =
            |spellings: &str| words.len() > 1 && spellings.split(' ').any(|s| Some(&s) == words.last());
        let unit = UNITS.iter().find(|unit| is_last(unit.0)).map(|&(_, quantity, scale)| (quantity, scale));
        if unit.is_some() {
            words.pop();
            words.pop_if(|word| *word == "in");
        }
        Self { text: text.trim().into(), name: words.concat(), unit }
    }

    /// Whether its name is one of `names`, which are separated by spaces.
    pub fn is(&self, names: &str) -> bool {
        names.split(' ').any(|name| name == self.name)
    }

    pub fn is_any(&self, lists: &[&str]) -> bool {
        lists.iter().any(|names| self.is(names))
    }

    /// Whether `text` has the same name. Quick to say no to a number.
    pub fn is_spelled(&self, text: &str) -> bool {
        !text.starts_with(|c: char| c.is_ascii_digit() || c == '-') && Self::new(text).name == self.name
    }

    /// The factor that takes its values to the base unit of `quantity`, which is assumed if it names none.
    pub fn scale(&self, quantity: Quantity) -> Result<f64> {
        match self.unit {
            None => Ok(1.0),
            Some((own, scale)) if own == quantity => Ok(scale),
            Some(_) => refuse!("the unit of {} does not fit it; correct the unit", quoted(&self.text)),
        }
    }
}
