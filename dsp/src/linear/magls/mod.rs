//! Least squares and magnitude least squares (MagLS) for the two ears. Binaural signal matching and every
//! Ambisonics decoder are this one problem, with different inputs.

pub(super) mod basis;
mod ild_feedback;
mod reference;
mod solver;
mod table;
mod target;

pub(crate) use solver::{MagLs, Workspace};
pub(super) use target::BinauralTarget;
