//! How good a design is, and where sound is arriving from: what the report and the panel show.

mod accuracy;
mod direction_map;
pub mod errors;
mod offset;

pub use accuracy::{Accuracy, AmbisonicsErrors, BinauralErrors, Cues, Evaluator};
pub use direction_map::DirectionMap;
pub use offset::OffsetMeter;

pub use crate::stages::adaptive::SourceEstimate;
