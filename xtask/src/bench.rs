//! The benchmarks. They are a crate of their own, `xtask/bench`, so that other tasks need not build them.

use std::process::Command;

use anyhow::Result;

use crate::workspace::{Workspace, cargo, run};

/// Builds the benchmarks and the command that they time, and runs them.
pub fn bench(workspace: &Workspace, arguments: &[String]) -> Result<()> {
    run(&mut cargo(&["build", "--release", "--package", "earframe-bench", "--package", "earframe-cli"]))?;
    run(Command::new(workspace.target.join("release/earframe-bench")).args(arguments))
}
