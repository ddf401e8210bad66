//! Signal-dependent stages. Each computes a residual that is added to the linear path.

pub(crate) mod adaptive;
pub mod neural;
mod stft;

pub use stft::{Framing, Stft};
