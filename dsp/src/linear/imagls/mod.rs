//! The fits that have no closed form: iMagLS, and anything by the network solver. Both start from MagLS.

mod ild;
mod loss;
mod network;
mod optimiser;
mod refinement;
#[cfg(test)]
mod tests;

pub(super) use optimiser::{Found, Optimiser};
pub(super) use refinement::Refinement;
