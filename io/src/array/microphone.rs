//! One microphone of a geometry file: where it is, and which way it listens.

use earframe_dsp::acoustics::Microphone;
use earframe_dsp::math::{Vec3, direction};

use crate::Result;
use crate::error::refuse;
use crate::typed::document::{Entry, find};
use crate::typed::label::{Label, Quantity};

// Each key's spellings, as `Label::name` gives them.
pub(super) const AZIMUTH: &str = "azimuth azi az";
pub(super) const ELEVATION: &str = "elevation elev ele el";
const COLATITUDE: &str = "colatitude inclination zenith";
pub(super) const RADIUS: &str = "radius r distance";
pub(super) const AXES: [&str; 3] =
    ["x posx positionx xpos", "y posy positiony ypos", "z posz positionz zpos"];
pub(super) const CHANNEL: &str = "channel ch chan";
pub(super) const NUMERIC_KEYS: &[&str] = &[
    AZIMUTH,
    ELEVATION,
    COLATITUDE,
    RADIUS,
    AXES[0],
    AXES[1],
    AXES[2],
    CHANNEL,
    "facingazimuth facingelevation",
];
pub(super) const OTHER_KEYS: &str = "name position pattern facing";

const PATTERNS: &[(&str, f64)] = &[
    ("omni omnidirectional", 1.0),
    ("subcardioid", 0.7),
    ("cardioid", 0.5),
    ("supercardioid", 0.366),
    ("hypercardioid", 0.25),
    ("figureofeight figureeight figureof8 figure8 dipole", 0.0),
];

/// No array that Earframe can use is this large, so such a length is in the wrong unit.
const IMPLAUSIBLE_M: f64 = 0.75;

pub(super) fn is_key(label: &Label) -> bool {
    label.is_any(NUMERIC_KEYS) || label.is(OTHER_KEYS)
}

pub(super) fn gives_height(label: &Label) -> bool {
    label.is_any(&[ELEVATION, COLATITUDE, AXES[2]])
}

/// A `[[mic]]` table, or a row.
pub(super) struct Mic {
    pub line: usize,
    pub entries: Vec<Entry>,
}

impl Mic {
    /// Angles are about the centre, and positions in the same axes as `centre_m`.
    pub fn microphone(&self, array_radius_m: Option<f64>, centre_m: Vec3) -> Result<Microphone> {
        let build = || {
            let position_m = self.position_m(array_radius_m, centre_m)?;
            match find(&self.entries, "pattern")?.map(pattern).transpose()? {
                None | Some(1.0) => Ok(Microphone::omni(position_m)),
                Some(pattern) => match self.facing()?.unwrap_or(position_m).try_normalize(1e-9) {
                    Some(facing) => Ok(Microphone { position_m, pattern, facing }),
                    None => refuse!("this microphone faces nowhere; give facing_azimuth_deg"),
                },
            }
        };
        build().map_err(|error| error.at_line(self.line))
    }

    pub fn number(&self, names: &str, quantity: Quantity) -> Result<Option<f64>> {
        find(&self.entries, names)?.map(|entry| entry.number(quantity)).transpose()
    }

    fn position_m(&self, array_radius_m: Option<f64>, centre_m: Vec3) -> Result<Vec3> {
        let [x, y, z] = AXES.map(|axis| find(&self.entries, axis)?.map(length_m).transpose());
        let cartesian_m = match (find(&self.entries, "position")?, x?, y?, z?) {
            (Some(position), None, None, None) => Some(position_m(position)?),
            (None, Some(x), Some(y), z) => Some(Vec3::new(x, y, z.unwrap_or(0.0))),
            (None, None, None, None) => None,
            _ => refuse!("give either position_m, or x_m, y_m and z_m"),
        };
        let radius_m = find(&self.entries, RADIUS)?.map(radius_m).transpose()?.or(array_radius_m);
        match (cartesian_m.map(|point| point - centre_m), self.direction()?, radius_m) {
            (Some(point), Some(towards), _) if point.angle(&towards) > 2f64.to_radians() => {
                refuse!("this microphone's position and its angles disagree; remove one")
            }
            (Some(point), ..) => Ok(point),
            (None, Some(towards), Some(radius_m)) => Ok(radius_m * towards),
            (None, Some(_), None) => refuse!("this microphone has angles and no distance; give radius_m"),
            (None, None, _) => refuse!("this microphone needs azimuth_deg or position_m"),
        }
    }

    fn direction(&self) -> Result<Option<Vec3>> {
        let angle = |names| self.number(names, Quantity::Angle);
        let elevation_deg = match (angle(ELEVATION)?, angle(COLATITUDE)?) {
            (Some(_), Some(_)) => refuse!("give elevation or colatitude, not both"),
            (elevation_deg, colatitude_deg) => elevation_deg.or(colatitude_deg.map(|angle| 90.0 - angle)),
        };
        match (angle(AZIMUTH)?, elevation_deg) {
            (_, Some(elevation_deg)) if elevation_deg.abs() > 90.1 => {
                refuse!(
                    "an elevation of {elevation_deg}° is past the pole; an angle down from the top is colatitude_deg"
                )
            }
            (None, Some(_)) => refuse!("this microphone has no azimuth_deg"),
            (azimuth_deg, _) => {
                Ok(azimuth_deg.map(|azimuth_deg| direction(azimuth_deg, elevation_deg.unwrap_or(0.0))))
            }
        }
    }

    fn facing(&self) -> Result<Option<Vec3>> {
        let angles = (
            self.number("facingazimuth", Quantity::Angle)?,
            self.number("facingelevation", Quantity::Angle)?,
        );
        match (find(&self.entries, "facing")?, angles) {
            (None, (None, None)) => Ok(None),
            (None, (azimuth, elevation)) => {
                Ok(Some(direction(azimuth.unwrap_or(0.0), elevation.unwrap_or(0.0))))
            }
            (Some(entry), (None, None)) => vector(entry, Quantity::Ratio).map(Some),
            (Some(entry), _) => Err(entry.fault("give this or the facing angles, not both")),
        }
    }
}

pub(super) fn radius_m(entry: &Entry) -> Result<f64> {
    Some(length_m(entry)?)
        .filter(|&radius_m| radius_m >= 0.0)
        .ok_or_else(|| entry.fault("it cannot be negative"))
}

pub(super) fn position_m(entry: &Entry) -> Result<Vec3> {
    let position_m = vector(entry, Quantity::Length)?;
    plausible(entry, position_m.norm()).map(|_| position_m)
}

fn length_m(entry: &Entry) -> Result<f64> {
    plausible(entry, entry.number(Quantity::Length)?)
}

fn plausible(entry: &Entry, length_m: f64) -> Result<f64> {
    if length_m.abs() <= IMPLAUSIBLE_M {
        return Ok(length_m);
    }
    Err(entry.fault(format!(
        "{} m is beyond the limit of {IMPLAUSIBLE_M} m; if the lengths are millimetres or centimetres, \
         give them in metres or name the unit, as in {}_mm",
        (length_m * 1e3).round() / 1e3,
        entry.label.name
    )))
}

fn vector(entry: &Entry, quantity: Quantity) -> Result<Vec3> {
    match entry.numbers(quantity)?[..] {
        [x, y, z] => Ok(Vec3::new(x, y, z)),
        ref numbers => {
            Err(entry.fault(format!("it has {} numbers; give [x, y, z], with decimal points", numbers.len())))
        }
    }
}

fn pattern(entry: &Entry) -> Result<f64> {
    let named = PATTERNS.iter().find(|(names, _)| entry.text().is_ok_and(|text| Label::new(text).is(names)));
    let share = named.map(|&(_, share)| share).or(entry.number(Quantity::Ratio).ok());
    share.filter(|share| (0.0..=1.0).contains(share)).ok_or_else(|| {
        entry.fault(
            "give omni, subcardioid, cardioid, supercardioid, hypercardioid, figure-of-eight, or 0 to 1",
        )
    })
}
