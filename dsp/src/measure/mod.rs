//! How good a rendering is, and simulated scenes to try it on.

mod analysis;
mod direction_map;
pub mod errors;
mod running;
pub mod scene;

pub use analysis::{AmbisonicsErrors, Analysis, Analyst, BinauralErrors, Cues};
pub use direction_map::DirectionMap;
pub use running::RunningErrors;

pub use crate::enhance::adaptive::Source;
