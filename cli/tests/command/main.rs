//! The `earframe` command, run as a user runs it.

#[path = "../../../io/tests/files/aria.rs"]
mod aria;
mod batch;
mod describe;
mod devices;
mod export;
mod glasses;
mod marks;
mod mix;
mod pipes;
mod released;
mod render;
mod report;
mod safety;
mod scenes;
mod support;
mod video;
mod wearer;
