//! The bundles in real hosts.

mod bounce;
mod buses;
mod daws;
mod editor;
mod latency;
mod live;
mod mix;
mod packages;
mod state;
mod tracking;
mod wearer;
