//! Earframe.

pub mod tracker;
