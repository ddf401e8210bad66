//! The bundles in real hosts.

mod bounce;
mod editor;
mod live;
mod packages;
mod state;
mod tracking;
mod vst3;
