//! Wind, knocks and rubbing: noise that a microphone makes for itself, and its neighbours do not hear.
//!
//! Sound in the bass is nearly the same at microphones a few centimetres apart, and wind is not. The [`detector`] finds
//! such noise by its incoherence, and the [`rebuilder`] replaces what it covers by what the other microphones say was
//! there. `docs/methods.md` gives the limits, and `docs/accuracy.md` the results.

mod design;
mod detector;
mod rebuilder;
mod stage;

pub(crate) use design::DEFINITION;
