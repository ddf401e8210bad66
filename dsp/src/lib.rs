//! Earframe's signal processing. It opens no file or socket, and starts no thread.
//!
//! Imports run one way, down this table:
//!
//! | Module | Job |
//! |---|---|
//! | [`measure`] | The papers' error measures, and simulated scenes |
//! | [`render`] | The audio path, which never allocates, locks or fails |
//! | [`design`] | [`Settings`] in, finished filters out; may allocate and fail |
//! | [`enhance`] | Signal-dependent stages added to the linear path |
//! | [`acoustics`] | What an array and a head do to a plane wave |
//! | [`math`] | Spherical harmonics, rotations, grids, Bessel functions, SIMD |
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
