//! The signal-dependent stages. Each has a folder, with its design in it, and meets the rest through `stage.rs`.

pub(crate) mod adaptive;
pub mod neural;
mod rack;
mod stage;

pub(crate) use rack::{Rack, RackDesign};
pub(crate) use stage::shared_framing;

/// Every stage, in the order in which they hear the feeds. Those on the shared STFT stand together.
pub(crate) const ALL: &[stage::Definition] = &[adaptive::DEFINITION, neural::DEFINITION];
