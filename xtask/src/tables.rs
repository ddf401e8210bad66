//! The measured tables and charts of the manual's accuracy page.

use std::path;

use anyhow::Result;

use crate::workspace::{cargo, run};

const PAGE: &str = "docs/accuracy.md";

/// The command measures the papers' studies, and the stages' tests write the figures that they hold to limits.
pub fn tables() -> Result<()> {
    run(&mut cargo(&["run", "--bin", "earframe", "--", "accuracy", PAGE]))?;
    run(cargo(&["test", "--test", "stages"]).env("EARFRAME_PAGE", path::absolute(PAGE)?))
}
