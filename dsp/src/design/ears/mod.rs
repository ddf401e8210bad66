//! Fitting filters to the ears. BSM and every Ambisonics decoder are this one problem, with different inputs.
//!
//! A [`Sweep`] solves least squares and MagLS in one pass. A [`Search`] starts from there.

mod anchor;
mod balance;
mod basis;
mod ild;
mod loss;
mod network;
mod search;
mod sweep;
mod table;
mod target;

pub(super) use search::Search;
pub(super) use sweep::{Sweep, Workspace};
pub(super) use target::Ears;

#[cfg(test)]
mod tests;
