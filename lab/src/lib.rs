//! What Earframe is tried and measured with. None of it runs in real time.
//!
//! | Module | Job |
//! |---|---|
//! | [`studies`] | The papers' figures and tables, measured anew |
//! | [`scene`] | Simulated recordings, with the truth beside them |
//! | [`hardware`] | Arrays that are as unlike their models as real ones |
//! | [`RunningErrors`], [`signals`] | How far a rendering is from that truth |
//! | [`chart`] | Line charts, for the studies and the report |
//!
//! This crate is a part of Earframe's implementation. Programs depend on the `earframe` crate.

pub mod chart;
pub mod hardware;
mod running;
pub mod scene;
pub mod signals;
pub mod studies;

pub use running::RunningErrors;
