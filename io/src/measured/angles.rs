//! How a file writes its directions, which is not always how it says it does.

use std::f64::consts::{PI, TAU};
use std::fmt;
use std::str::FromStr;

use earframe_dsp::math::{Vec3, direction};

use crate::error::{quoted, refuse};
use crate::{Error, Result};

/// The meaning of a pair of angles. The first is always azimuth, counter-clockwise from the front.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Angles {
    /// Degrees, the second up from the horizon. This is SOFA's standard.
    Elevation,
    /// Degrees, the second down from the top.
    Colatitude,
    /// Radians, the second up from the horizon.
    ElevationRadians,
    /// Radians, the second down from the top.
    ColatitudeRadians,
}

/// Room for rounding at the end of a range, in degrees or in radians.
const SLACK: f64 = 0.01;

impl Angles {
    /// Every convention.
    pub const ALL: &[Self] =
        &[Self::Elevation, Self::Colatitude, Self::ElevationRadians, Self::ColatitudeRadians];

    /// Its spelling in flags and files.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Elevation => "elevation",
            Self::Colatitude => "colatitude",
            Self::ElevationRadians => "elevation-radians",
            Self::ColatitudeRadians => "colatitude-radians",
        }
    }

    fn in_radians(self) -> bool {
        matches!(self, Self::ElevationRadians | Self::ColatitudeRadians)
    }

    fn is_from_top(self) -> bool {
        matches!(self, Self::Colatitude | Self::ColatitudeRadians)
    }

    pub(super) fn direction(self, pair: [f64; 2]) -> Vec3 {
        let [azimuth_deg, second_deg] = if self.in_radians() { pair.map(f64::to_degrees) } else { pair };
        direction(azimuth_deg, if self.is_from_top() { 90.0 - second_deg } else { second_deg })
    }

    /// What `pairs` mean in a file that declares them to be `self`. The file is believed unless its numbers
    /// rule that out, and where they leave two readings open the user is asked.
    pub(super) fn verify(self, pairs: &[[f64; 2]], warnings: &mut Vec<String>) -> Result<Self> {
        let extent = |axis: usize| {
            let values = pairs.iter().map(|pair| pair[axis]);
            (values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max))
        };
        let ((least_azimuth, most_azimuth), (least, most)) = (extent(0), extent(1));
        let fits_radians = most_azimuth.max(-least_azimuth) <= TAU + SLACK && most.max(-least) <= PI + SLACK;
        // As degrees, such numbers would crowd into a patch a few degrees wide, which nobody measures.
        let in_radians = fits_radians && (self.in_radians() || most_azimuth - least_azimuth > PI / 2.0);
        let right_angle = if in_radians { PI / 2.0 } else { 90.0 };
        let count_at = |angle: f64| pairs.iter().filter(|pair| (pair[1] - angle).abs() < SLACK).count();
        let all_round = most_azimuth - least_azimuth > 2.0 * right_angle + SLACK;

        let from_top = if least < -SLACK || most > 2.0 * right_angle + SLACK {
            Some(false)
        } else if most > right_angle + SLACK {
            // Elevation can pass over the top, but then half a circle of azimuth covers the sphere.
            (self.is_from_top() || all_round).then_some(true)
        } else if pairs.len() > 2 && count_at(right_angle) == pairs.len() {
            Some(true)
        } else if count_at(0.0) == pairs.len() {
            Some(false)
        } else if !self.is_from_top() && count_at(0.0) <= 1 && count_at(right_angle) > 3 {
            // Half a sphere, whose many points at a right angle look more like a horizon than a pole.
            None
        } else {
            Some(self.is_from_top())
        };
        let found = match (from_top, in_radians) {
            (Some(false), false) => Self::Elevation,
            (Some(true), false) => Self::Colatitude,
            (Some(false), true) => Self::ElevationRadians,
            (Some(true), true) => Self::ColatitudeRadians,
            (None, _) => refuse!(
                "its second angle runs from {least:.2} to {most:.2}, which could be elevation or colatitude; \
                 say which with --array-angles or --hrtf-angles (in a settings file, array_angles or \
                 hrtf_angles): elevation, colatitude, elevation-radians or colatitude-radians"
            ),
        };
        if found != self {
            warnings.push(format!(
                "its angles cannot be {self} as declared (azimuth {least_azimuth:.1} to {most_azimuth:.1}, \
                 second angle {least:.1} to {most:.1}), so they are read as {found}"
            ));
        }
        Ok(found)
    }
}

impl fmt::Display for Angles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Angles {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match Self::ALL.iter().find(|angles| angles.name().eq_ignore_ascii_case(text.trim())) {
            Some(&angles) => Ok(angles),
            None => {
                let names: Vec<_> = Self::ALL.iter().map(|angles| angles.name()).collect();
                refuse!("{} is not one of: {}", quoted(text), names.join(", "))
            }
        }
    }
}
