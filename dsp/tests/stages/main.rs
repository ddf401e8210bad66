//! The stages, from scenes to ears. With `--nocapture` it prints the figures of their pages in `docs/`.

mod adaptive;
mod calibration;
mod headphones;
mod highpass;
mod mix;
mod rig;
mod voice;
mod wind;
mod wiring;
