//! Ambisonics and head-tracked binaural sound from the microphones of smart glasses, or of any array.
//!
//! There are three steps:
//!
//! 1. Describe the job in a [`Setup`]: [`Settings`], a head, a sample rate and an array.
//! 2. Make a [`Design`] from it. This may allocate, take time and fail, so do it off the audio thread.
//! 3. Play it with a [`Renderer`], which never allocates, locks or fails. [`Controls`] move while it plays.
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
//! found, see [`Setup::check`] and [`FileError::defect`].
//!
//! # Stability
//!
//! What this page documents keeps working in later releases. Structs and enums are `#[non_exhaustive]` so
//! that they can grow: start from `Settings::default()` or [`Setup::new`], and assign to the fields. The
//! other `earframe-` crates are the implementation, and make no such promise.

mod design;
mod model;
mod renderer;
mod setup;

use std::sync::Arc;

pub use design::Design;
pub use earframe_dsp::acoustics::{Array, Hrtf, Mouth};
use earframe_dsp::acoustics::{Baffle, Microphone};
pub use earframe_dsp::design::{Filters, Plan, Supervisor};
pub use earframe_dsp::math::{Orientation, PoseTrack};
pub use earframe_dsp::settings::{Blend, Controls, Enhance, Fit, Input, Method, Output, Solver};
pub use earframe_dsp::stages::learn_mouth;
pub use earframe_dsp::{Defect, Error, Refusal, Settings};
pub use earframe_io::array::load as load_array;
pub use earframe_io::hrtf::{builtin as builtin_hrtf, load as load_hrtf};
pub use earframe_io::mouth::load as load_mouth;
pub use earframe_io::pose::load as load_poses;
pub use earframe_io::{Error as FileError, Loaded};
pub use model::{Model, load_model};
pub use renderer::Renderer;
pub use setup::Setup;

/// An array of omnidirectional microphones: in the open, or on or outside a rigid sphere about the origin.
///
/// ```
/// let pair = earframe::omni_array("ears", &[[0.0, 0.09, 0.0], [0.0, -0.09, 0.0]], Some(0.09))?;
/// assert_eq!(pair.microphone_count(), 2);
/// # Ok::<(), earframe::Error>(())
/// ```
pub fn omni_array(
    name: &str,
    positions_m: &[[f64; 3]],
    sphere_radius_m: Option<f64>,
) -> Result<Arc<Array>, Error> {
    let baffle = sphere_radius_m.map_or(Baffle::Open, |radius_m| Baffle::RigidSphere { radius_m });
    let microphones = positions_m.iter().map(|&position_m| Microphone::omni(position_m.into())).collect();
    Ok(Arc::new(Array::model(name, baffle, microphones)?))
}
