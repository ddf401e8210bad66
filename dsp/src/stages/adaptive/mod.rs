//! Adaptive rendering: finds the sources, and corrects the linear filters' error in their directions.
//!
//! A frame is whitened by the array's [`manifold`]. The [`tracker`] follows the directions of arrival of up to four
//! sources, in the bins where it can [`trust`] the model, and the [`separator`] estimates their waves. The [`remixer`]
//! gives the waves and the rest their [`gains`], by the [`focus`] and the ambience.
//!
//! The [`correction`] follows. Its [`mixer`] replaces what the [`linear`] filters make of each wave by what the [`target`]
//! would. A [`postfilter`] matches the ears' coherence and powers, a [`limiter`] holds down what is no plane wave, and
//! [`tones`] are kept pure. `docs/methods.md` gives the limits, and `docs/accuracy.md` the results.

mod analysis;
mod beams;
mod coherence;
mod correction;
mod design;
mod focus;
mod gains;
mod limiter;
mod linear;
mod manifold;
mod misfit;
mod mixer;
mod neighbourhood;
mod postfilter;
mod remixer;
mod rtf;
mod separator;
mod stage;
mod target;
mod tones;
mod track;
mod tracker;
mod trust;

pub use analysis::{SceneAnalysis, SourceEstimate};
pub(crate) use design::{AdaptiveDesign, DEFINITION, manifold};
