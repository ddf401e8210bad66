//! Live head trackers: their packets, their sockets, and the way from a raw pose to the listener's head.
//!
//! A [`Receiver`] or a [`MidiDecoder`] turns a [`Dialect`] into poses and leaves the newest in a
//! [`LatestPose`]. The audio thread reads it from there, and passes it through an [`Alignment`].

mod alignment;
mod dialect;
mod latest;
mod midi;
mod packet;
mod receiver;
mod take;

pub use alignment::Alignment;
pub use dialect::Dialect;
pub use latest::LatestPose;
pub use midi::MidiDecoder;
pub use receiver::{Endpoint, Receiver, Rejects};
pub use take::Take;
