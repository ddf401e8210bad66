//! The signal-dependent stages. Each is a module with its design in it, and meets the rest through `stage.rs`.

pub(crate) mod adaptive;
mod headphones;
mod highpass;
pub mod neural;
mod rack;
mod stage;
mod voice;
mod wind;

pub(crate) use rack::{Rack, RackDesign};
pub(crate) use stage::{SideOutputs, shared_framing};
pub use voice::learn_mouth;

/// Every stage, in the order in which they hear the feeds. They hear the output in the opposite order. Those on
/// the shared STFT stand together.
pub(crate) const ALL: &[stage::Definition] = &[
    headphones::DEFINITION,
    highpass::DEFINITION,
    wind::DEFINITION,
    voice::DEFINITION,
    adaptive::DEFINITION,
    neural::DEFINITION,
];
