//! Array processing that the designs and the stages share.

pub(crate) mod bands;
mod covariance;
mod stft;
mod whitening;

pub(crate) use covariance::Covariance;
pub use stft::{Framing, Stft};
pub(crate) use whitening::{Whitening, diffuse_covariance};
