//! Earframe's signal processing. It opens no file or socket, starts no thread, and holds no trained weights.
//!
//! Imports run down this table. The one exception is that a [`Setup`](design::Setup) names a neural model.
//!
//! | Module | Job |
//! |---|---|
//! | [`calibration`] | A device's responses, learnt from its own sound |
//! | [`measure`] | The papers' error measures, the direction-of-arrival map, and the check of an array's input |
//! | [`render`] | The audio path's front door. It never allocates, locks or fails |
//! | `profile` | What each profile sets |
//! | [`design`] | [`Settings`] in, all that a renderer needs out. It may allocate, take time and fail |
//! | [`stages`] | The signal-dependent stages, each with its own design |
//! | [`filtering`] | Playing the linear filters: convolution, rotation, and updates as the head turns |
//! | `linear` | The linear encoders and decoders: ASM, joint, MagLS and iMagLS |
//! | [`spatial`] | Array processing that the stages share: the STFT, whitening and covariances |
//! | `plan` | What the settings resolve to, or why they cannot |
//! | [`settings`] | Each setting, declared once |
//! | [`acoustics`] | What an array and a head do to a wave |
//! | [`math`] | Spherical harmonics, rotations, grids, Bessel functions, SIMD |
//!
//! Axes are x front, y left, z up. Ambisonics is AmbiX: ACN order, SN3D, no Condon-Shortley phase.
//!
//! This crate is a part of Earframe's implementation. Programs depend on the `earframe` crate.

pub mod acoustics;
pub mod calibration;
pub mod design;
mod error;
pub mod filtering;
mod linear;
pub mod math;
pub mod measure;
mod plan;
mod profile;
pub mod render;
pub mod settings;
pub mod spatial;
pub mod stages;

pub use error::{Defect, Error, Refusal, Result};
pub use settings::Settings;
