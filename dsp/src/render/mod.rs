//! Playback. Nothing here allocates, locks or fails once it is built.

mod convolver;

pub use convolver::Convolver;
