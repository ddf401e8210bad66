//! Ambisonics and head-tracked binaural sound from the microphones of smart glasses, or of any array.
//!
//! # A whole job
//!
//! A [`Session`] does what the command does: it renders files or samples, with their poses, and calibrates devices. Its
//! [`SettingsFile`] takes every setting by the name of its flag.
//!
//! ```no_run
#![doc = include_str!("../examples/render_file.rs")]
//! ```
//!
//! # In real time
//!
//! 1. Describe the job in a [`Setup`]: [`Settings`], a head, a sample rate and an array.
//! 2. Make a [`Design`] from it. This may allocate, take time and fail, so do it off the audio thread.
//! 3. Play it with a [`Renderer`], which never allocates, locks or fails. [`Controls`] move while it plays, and a
//!    [`Tracker`] can move the head.
//!
//! ```
#![doc = include_str!("../examples/embed.rs")]
//! ```
//!
//! Axes are x front, y left, z up. Yaw, pitch and roll are the listener's head: nose left, nose up, and
//! right ear down. Ambisonics is AmbiX.
//!
//! # Errors
//!
//! Every error's text gives the cause and the way out. For the cause as data, with what was expected and what was
//! found, see [`Setup::check`], [`FileError::refusal`] and [`FileError::defect`].
//!
//! # Stability
//!
//! What this page documents keeps working in later releases. Structs and enums are `#[non_exhaustive]` so
//! that they can grow: start from `Settings::default()` or [`Setup::new`], and assign to the fields. The
//! other `earframe-` crates are the implementation, and make no such promise.

mod calibration;
mod design;
mod equipment;
mod filters;
mod model;
mod renderer;
mod session;
mod settings_file;
mod setup;
mod tracker;

pub use calibration::{Calibration, calibration_signal};
pub use design::Design;
pub use earframe_dsp::design::{Plan, Supervisor};
pub use earframe_dsp::math::{Orientation, PoseTrack};
pub use earframe_dsp::settings::{
    Blend, Controls, Enhance, Fit, Focus, Input, Method, Output, Profile, Solver,
};
pub use earframe_dsp::{Defect, Error, Refusal, Settings};
pub use earframe_io::audio::Depth;
pub use earframe_io::job::{Reporter, Writing};
pub use earframe_io::pose::load as load_poses;
pub use earframe_io::tracker::Dialect;
pub use earframe_io::{Cache, Error as FileError, Loaded};
pub use equipment::{
    Array, HeadphoneEq, Hrtf, Microphone, Mouth, builtin_hrtf, learn_mouth, load_array, load_headphone_eq,
    load_hrtf, load_mouth, omni_array,
};
pub use filters::Filters;
pub use model::{Model, load_model};
pub use renderer::Renderer;
pub use session::{Rendering, Session};
pub use settings_file::SettingsFile;
pub use setup::Setup;
pub use tracker::Tracker;
