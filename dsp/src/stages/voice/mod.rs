//! The wearer's own voice: taken out of the microphones, and played in the middle of the listener's head.
//!
//! A mouth is so near that it is louder at some microphones than at others even in the bass, which no distant source
//! can be. Its [`presence`] is found by that, and the [`separator`] takes it out with a beamformer that the [`tables`]
//! aim, from a model of the mouth or from what was [`learn`]t.
//! `docs/methods.md` gives the limits, and `docs/accuracy.md` the results.

mod design;
mod learn;
mod level;
mod presence;
mod separator;
mod stage;
mod tables;

pub(crate) use design::DEFINITION;
pub use learn::learn_mouth;
