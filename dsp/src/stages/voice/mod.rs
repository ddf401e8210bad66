//! The wearer's own voice: taken out of the microphones, and played in the middle of the listener's head.
//!
//! A mouth is so near that it is louder at some microphones than at others even in the bass, which no distant source
//! can be. The [`separator`] finds it by that, with a beamformer that its [`tables`] aim from a model of the mouth or
//! from what was [`learn`]t. `docs/wearer.md` gives the reasons and the results.

mod design;
mod learn;
mod separator;
mod stage;
mod tables;

pub(crate) use design::DEFINITION;
pub use learn::learn_mouth;
