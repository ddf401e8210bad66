//! Adaptive rendering, from scenes to ears. With `--nocapture` it prints the figures of `docs/adaptive.md`.

mod ambisonics;
mod playback;
mod rig;
mod scenes;
