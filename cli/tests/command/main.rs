//! The `earframe` command, run as a user runs it.

mod batch;
mod describe;
mod export;
mod released;
mod render;
mod report;
mod safety;
mod scenes;
mod support;
mod wearer;
