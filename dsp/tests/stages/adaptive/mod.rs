//! Adaptive rendering.

mod ambisonics;
mod hardware;
mod playback;
mod scenes;
