//! How good a rendering is, and simulated scenes to try it on.

mod analysis;
pub mod errors;
pub mod scene;

pub use analysis::{AmbisonicsErrors, Analysis, Analyst, BinauralErrors, Cues};
