//! Which way a pose file's x, y and z point.

use std::fmt;
use std::str::FromStr;

use earframe_dsp::math::{Orientation, Vec3};
use nalgebra::{Matrix3, Rotation3, UnitQuaternion};

use super::attitude::orientation;
use crate::error::{quoted, refuse};
use crate::{Error, Result};

/// A way that an axis can point: one of ours, or its opposite.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Way {
    Forward,
    Back,
    Left,
    Right,
    Up,
    Down,
}

/// Each way's spellings, its own first.
const WAYS: [(Way, &[&str]); 6] = [
    (Way::Forward, &["forward", "forwards", "front", "ahead", "f"]),
    (Way::Back, &["back", "backward", "backwards", "rear", "b"]),
    (Way::Left, &["left", "l"]),
    (Way::Right, &["right", "r"]),
    (Way::Up, &["up", "u"]),
    (Way::Down, &["down", "d"]),
];

/// The ways in which x, y and z point, for the head and for the room. They may be left-handed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Axes([Way; 3]);

impl Axes {
    pub(super) const OURS: Self = Self([Way::Forward, Way::Left, Way::Up]);
    pub(super) const CORE_MOTION: Self = Self([Way::Right, Way::Forward, Way::Up]);
    pub(super) const CAMERA: Self = Self([Way::Right, Way::Down, Way::Forward]);
    pub(super) const MOTIVE: Self = Self([Way::Left, Way::Up, Way::Forward]);

    /// The conventions that have names.
    pub const NAMED: [(&str, Self); 5] = [
        ("unity", Self([Way::Right, Way::Up, Way::Forward])),
        ("openxr", Self([Way::Right, Way::Up, Way::Back])),
        ("coremotion", Self::CORE_MOTION),
        ("camera", Self::CAMERA),
        ("motive", Self::MOTIVE),
    ];

    /// Its x, y and z in our axes, as columns.
    fn matrix(self) -> Matrix3<f64> {
        let vector =
            |way: Way| Vec3::ith(way as usize / 2, if (way as usize).is_multiple_of(2) { 1.0 } else { -1.0 });
        Matrix3::from_columns(&self.0.map(vector))
    }

    /// What takes the axis of a rotation into our axes. In a mirror, a rotation goes the other way round.
    fn for_rotations(self) -> Matrix3<f64> {
        self.matrix() * self.matrix().determinant()
    }

    /// The head's orientation, from a quaternion in these axes.
    pub(super) fn head(self, written: Orientation) -> Orientation {
        if self == Self::OURS {
            return written;
        }
        let [w, x, y, z] = written.quaternion();
        let axis = self.for_rotations() * Vec3::new(x, y, z);
        Orientation::from_quaternion(w, axis.x, axis.y, axis.z).unwrap_or_default()
    }

    /// The factors from a yaw, a pitch and a roll about its vertical, lateral and forward axes to ours.
    pub(super) fn angle_signs(self) -> [f64; 3] {
        let sums = self.for_rotations().column_sum();
        [sums.z, -sums.y, sums.x]
    }

    /// For a body that has these axes, which are right-handed, in a room that has ours.
    pub(super) fn body_from_head(self) -> Orientation {
        let rotation = Rotation3::from_matrix_unchecked(self.matrix().transpose());
        orientation(UnitQuaternion::from_rotation_matrix(&rotation))
    }
}

/// A name, or the three ways: `right,up,forward`, `x=right y=up z=forward` or `RUF`.
impl FromStr for Axes {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.to_lowercase();
        let mut words: Vec<_> =
            lower.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
        if let Some(named) = Self::NAMED.iter().find(|named| named.0 == words.concat()) {
            return Ok(named.1);
        }
        let is_signed = lower.split([',', ';', ' ', '=', ':']).any(|word| word.starts_with(['-', '−']));
        match words[..] {
            [letters] => words = letters.split_inclusive(|_| true).collect(),
            [a, _, b, _, c, _] if ["x", "y", "z"].iter().all(|axis| [a, b, c].contains(axis)) => {
                words.as_chunks_mut::<2>().0.sort();
                words = vec![words[1], words[3], words[5]];
            }
            _ => {}
        }
        let way = |word| WAYS.iter().find(|way| way.1.contains(word)).map(|way| way.0);
        let ways = words.iter().map(way).collect::<Option<Vec<_>>>().and_then(|ways| ways.try_into().ok());
        match ways.map(Self) {
            Some(axes) if axes.matrix().determinant() != 0.0 && !is_signed => Ok(axes),
            _ => refuse!(
                "{} names no axes; give {}, or where x, y and z point, as in right,up,forward",
                quoted(text),
                Self::NAMED.map(|named| named.0).join(", ")
            ),
        }
    }
}

impl fmt::Display for Axes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Self::NAMED.iter().find(|named| named.1 == *self) {
            Some(named) => f.write_str(named.0),
            None => f.write_str(&self.0.map(|way| WAYS[way as usize].1[0]).join(",")),
        }
    }
}
