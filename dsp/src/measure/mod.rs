//! How good a rendering is, and simulated scenes to try it on.

pub mod scene;
