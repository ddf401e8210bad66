//! Fitting filters to the ears. BSM and every Ambisonics decoder are this one problem, with different inputs.

mod basis;
mod sweep;
mod table;

pub(super) use sweep::{Ears, Sweep, Workspace};
