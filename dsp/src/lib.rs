//! Earframe's signal processing. It opens no file or socket, and starts no thread.
//!
//! Imports run one way, towards [`math`]:
//!
//! | Module | Job |
//! |---|---|
//! | [`math`] | Spherical harmonics, rotations, grids, Bessel functions, SIMD |
//! | [`acoustics`] | What an array and a head do to a plane wave |
//!
//! Axes are x front, y left, z up. Ambisonics is AmbiX: ACN order, SN3D, no Condon-Shortley phase.
//!
//! This crate is a part of Earframe's implementation. Programs depend on the `earframe` crate.

pub mod acoustics;
pub mod design;
pub mod enhance;
mod error;
pub mod math;
pub mod measure;
pub mod render;
pub mod settings;

pub use error::{Error, Result};
pub use settings::Settings;
