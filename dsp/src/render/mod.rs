//! Playback. Nothing here allocates, locks or fails once it is built.
//!
//! The [`Renderer`] gathers frames into blocks, and hands each to a chain of rotation, [`Convolver`] and gain.

mod chain;
mod convolver;
mod correction;
mod delay;
mod follower;
mod neural;
mod renderer;
mod rotator;

pub use convolver::Convolver;
pub use renderer::Renderer;
