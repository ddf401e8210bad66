//! The bundles in real hosts: tests and timings.

use std::process::Command;

use anyhow::Result;

use crate::bundle::{Profile, bundle};
use crate::dist::dist;
use crate::workspace::{Workspace, cargo, cargo_program, run};

/// Builds what the host tests load, and runs them on a virtual screen. `.ci/setup` installs the hosts.
pub fn test(workspace: &Workspace, filters: &[String]) -> Result<()> {
    dist(workspace)?;
    // The soak test needs debug assertions, and the same build gives the JACK application.
    run(&mut cargo(&["build", "--features", "earframe-plugin/standalone"]))?;
    run(Command::new("xvfb-run")
        // Without -noreset the server restarts when its last client leaves, and drops the next one.
        .args(["--auto-servernum", "--server-args=-screen 0 2200x1400x24 -nolisten tcp -noreset"])
        .arg(cargo_program())
        .args(["test", "--package", "earframe-tests", "--no-fail-fast", "--"])
        .args(filters)
        .env("EARFRAME_TARGET", &workspace.target)
        .env("LIBGL_ALWAYS_SOFTWARE", "1")
        .env("XDG_CACHE_HOME", workspace.target.join("test-cache")))
}

/// Prints the release bundle's scan, activation and block times as Markdown tables.
pub fn timings(workspace: &Workspace) -> Result<()> {
    bundle(workspace, Profile::Release)?;
    run(cargo(&["run", "--quiet", "--package", "earframe-tests", "--bin", "timings"])
        .env("EARFRAME_TARGET", &workspace.target))
}
