//! What an array and a head do to a wave.
//!
//! A response is to a plane wave of amplitude 1 that would pass the origin at time zero; those of a mouth and of other
//! near sources are the exceptions. Time runs as exp(+iωt), as in an FFT, so a point nearer the source leads in phase.

mod aligner;
mod array;
mod filters;
mod headphones;
pub mod hearing;
mod hrtf;
mod measured;
mod mouth;
mod near_field;
mod responses;
mod spectra;
pub mod sphere;

pub(crate) use array::MICROPHONES;
pub use array::{Array, ArrayKind, Baffle, Microphone};
pub use filters::Filters;
pub use headphones::{EarEq, EqBand, EqShape, HeadphoneEq};
pub use hrtf::{Hrtf, ears_m};
pub use measured::Measured;
pub use mouth::Mouth;
pub use near_field::point_sources;
pub use responses::Responses;
pub use spectra::{Bins, Spectra, narrow, widen};

use crate::math::{C64, Vec3};

/// In air at 20 °C.
pub const SOUND_SPEED_M_S: f64 = 343.0;

/// The distance from the centre of an average head to each ear.
pub const HEAD_RADIUS_M: f64 = 0.0875;

/// Radians of phase in a metre.
pub fn wavenumber(frequency_hz: f64) -> f64 {
    std::f64::consts::TAU * frequency_hz / SOUND_SPEED_M_S
}

/// The free-field pressure at `position_m` of a plane wave that comes from `direction`.
pub fn plane_wave(frequency_hz: f64, position_m: &Vec3, direction: &Vec3) -> C64 {
    C64::cis(wavenumber(frequency_hz) * position_m.dot(direction))
}

/// 1, `step`, `step`², …: the phase of a fixed delay at successive bins, with no sine for each.
pub(crate) fn powers(step: C64) -> impl Iterator<Item = C64> {
    std::iter::successors(Some(C64::ONE), move |power| Some(power * step))
}
