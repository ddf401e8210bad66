//! The linear encoders and decoders.
//!
//! A [`Plan`](crate::plan::Plan) picks a recipe: an encoder, a decoder, or both. Whatever the method, they are
//! multiplied into one matrix of FIR filters, so that one convolver plays them all at one latency. The last steps,
//! from the recipe to taps for the present controls, are cheap enough for `filtering` to repeat while it plays.

mod asm;
mod design;
pub(crate) mod fir;
mod imagls;
mod joint;
pub(crate) mod magls;
mod recipe;
pub(crate) mod signal_model;
mod stations;

pub(crate) use asm::limit_white_noise_gain;
pub(crate) use design::{LinearDesign, Rotation};
pub(crate) use recipe::{Decoder, Encoder};
