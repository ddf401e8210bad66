//! How good a design is, where sound is arriving from, and what is wrong with an input.

mod accuracy;
mod cues;
mod direction_map;
pub mod errors;
mod offset;
mod wiring;

pub use accuracy::{Accuracy, AmbisonicsErrors, BinauralErrors, Evaluator, Truth};
pub use cues::Cues;
pub use direction_map::DirectionMap;
pub use offset::OffsetMeter;
pub use wiring::{WiringCheck, WiringFault, channel_list};

pub use crate::stages::adaptive::SourceEstimate;
