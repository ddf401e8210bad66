//! Earframe.

fn main() {}
