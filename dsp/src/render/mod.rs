//! Playback. Nothing here allocates, locks or fails once it is built.
//!
//! The [`Renderer`] gathers frames into blocks, and hands each to a chain of the stages and the linear filters.

mod chain;
mod extrapolator;
mod renderer;
mod stillness;

pub use renderer::Renderer;
