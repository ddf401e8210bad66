//! The neural encoder of Deppisch et al., "Residual Learning for Neural Ambisonics Encoders".
//!
//! In each STFT frame the [`Frontend`] makes features and terms, the [`Network`] turns the features
//! into weights, and the [`Mix`] sums the weighted terms into first-order Ambisonics. The trainer uses
//! the same front end and mix, and interprets the same [`Graph`].
//!
//! Trained weights fix the length of its frames, so it does not use the shared STFT.

pub mod bands;
mod design;
mod encoder;
mod features;
mod frontend;
mod graph;
pub mod kernels;
mod mix;
mod model;
mod network;
mod shape;
mod stage;
mod upstream;
mod waves;

pub(crate) use design::DEFINITION;
pub use design::linear_settings;
pub use frontend::Frontend;
pub use graph::{Graph, Layer, Operation};
pub use mix::{CHANNELS, Mix};
pub use model::{Description, Model};
pub use network::Network;
pub use shape::{Architecture, Shape};
pub use upstream::after_stages;
