//! The stages, from scenes to ears. With `--nocapture` it prints its figures, and `cargo xtask tables` has it write
//! the stages' tables into `docs/accuracy.md`.

mod adaptive;
mod calibration;
mod headphones;
mod highpass;
mod mix;
mod rig;
mod tables;
mod voice;
mod wind;
mod wiring;
