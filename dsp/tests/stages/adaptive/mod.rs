//! Adaptive rendering.

mod ambisonics;
mod playback;
mod scenes;
