//! Mathematics that knows nothing of sound.

pub mod bessel;
pub mod fft;
pub mod grid;
pub mod harmonics;
pub mod lbfgs;
pub mod matrix;
pub mod mesh;
mod orientation;
mod random;
mod rows;
pub mod simd;
pub mod wigner;

pub use orientation::{Orientation, PoseTrack};
pub use random::Random;
pub(crate) use rows::Rows;

/// A position in metres, or a direction of unit length: x front, y left, z up.
pub type Vec3 = nalgebra::Vector3<f64>;
/// The precision of design.
pub type C64 = num_complex::Complex<f64>;
/// The precision of playback.
pub type C32 = num_complex::Complex<f32>;

/// The unit vector at an azimuth (counter-clockwise from the front) and an elevation (up from the horizon).
pub fn direction(azimuth_deg: f64, elevation_deg: f64) -> Vec3 {
    let (azimuth, elevation) = (azimuth_deg.to_radians(), elevation_deg.to_radians());
    Vec3::new(elevation.cos() * azimuth.cos(), elevation.cos() * azimuth.sin(), elevation.sin())
}

/// The azimuth and elevation of a vector of any length: the inverse of [`direction`].
pub fn azimuth_elevation_deg(vector: &Vec3) -> (f64, f64) {
    (vector.y.atan2(vector.x).to_degrees(), vector.z.atan2(vector.x.hypot(vector.y)).to_degrees())
}

/// A power ratio in decibels, with silence at −300.
pub fn power_db(ratio: f64) -> f64 {
    10.0 * ratio.max(1e-30).log10()
}

/// The amplitude factor of a level in decibels.
pub fn gain_from_db(level_db: f64) -> f64 {
    10f64.powf(level_db / 20.0)
}

/// A raised-cosine step: 0 up to `x = 0`, and 1 from `x = 1`.
pub fn smooth_step(x: f64) -> f64 {
    0.5 - 0.5 * (std::f64::consts::PI * x.clamp(0.0, 1.0)).cos()
}
