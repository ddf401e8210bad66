//! Adaptive rendering: finds the sources, and corrects the linear filters' error in their directions.
//!
//! A frame is whitened by the array's [`manifold`]. The [`tracker`] follows the directions of arrival of up to four
//! sources, the [`separator`] estimates their waves, and the [`mixer`] replaces what the [`linear`] filters make of
//! each by what the [`target`] would. A [`limiter`] holds down what is no plane wave. `docs/adaptive.md`
//! gives the reasons and the results.

mod analysis;
mod design;
mod limiter;
mod linear;
mod manifold;
mod mixer;
mod neighbourhood;
mod rtf;
mod separator;
mod stage;
mod target;
mod track;
mod tracker;

pub use analysis::{SceneAnalysis, SourceEstimate};
pub(crate) use design::{AdaptiveDesign, DEFINITION, manifold};
