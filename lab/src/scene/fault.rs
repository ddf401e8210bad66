//! Scenes that cannot be.

#![expect(missing_docs, reason = "each variant's message says what its fields are")]

use std::ops::RangeInclusive;

use earframe_dsp::math::Vec3;

/// Why a scene cannot be recorded. Sources are counted from 1.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Fault {
    #[error("source {number} is {found_m:.2} m from the array; keep it from {} to {} m away", expected_m.start(), expected_m.end())]
    Distance { number: usize, found_m: f64, expected_m: RangeInclusive<f64> },
    #[error("source {number} is outside the room; bring it nearer, or make the room larger")]
    SourceOutside { number: usize },
    #[error(
        "source {number} is in the near field, and a measured array is known for plane waves only; give a preset or a geometry file"
    )]
    NoNearField { number: usize },
    #[error("the wind has {found} exposures, and the array has {expected} microphones; give one for each")]
    Exposures { found: usize, expected: usize },
    #[error("each side of the room must be from {} to {} metres", expected_m.start(), expected_m.end())]
    RoomSize { found_m: Vec3, expected_m: RangeInclusive<f64> },
    #[error("the array stands outside the room; move it, or make the room larger")]
    ArrayOutside,
    #[error("a room's absorption, damping and scattering must each be from 0 to 1")]
    Share { found: f64 },
}
