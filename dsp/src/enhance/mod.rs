//! Signal-dependent stages. Each computes a residual that is added to the linear path.

mod stft;

pub use stft::{Framing, Stft};
