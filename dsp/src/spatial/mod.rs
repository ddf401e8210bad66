//! Array processing that the designs and the stages share.

pub(crate) mod bands;
mod covariance;
mod diffuse;
mod sample_covariance;
mod stft;
mod whitening;

pub(crate) use covariance::Covariance;
pub(crate) use diffuse::{DiffuseField, SPHERE_PROBES, Shrinkage};
pub(crate) use sample_covariance::{is_undamaged, sample_covariances};
pub(crate) use stft::{Analyser, Synthesiser};
pub use stft::{Framing, Stft};
pub(crate) use whitening::{Whitening, diffuse_covariance};
