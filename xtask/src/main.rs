//! The project's chores: `cargo xtask --help` lists them.

mod bundle;
mod workspace;

use anyhow::Result;
use clap::Parser;

use crate::bundle::Profile;
use crate::workspace::Workspace;

/// Bundles, installs, packages, tests and benchmarks Earframe.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Build the VST3 and CLAP bundles and the command into target/bundled
    Bundle {
        /// Build with debug assertions, which abort the host if the audio thread allocates
        #[arg(long)]
        debug: bool,
    },
    /// Bundle, and copy the plugins to where this user's hosts look for them
    Install,
}

fn main() -> Result<()> {
    let task = Task::parse();
    let workspace = Workspace::enter()?;
    match task {
        Task::Bundle { debug } => {
            bundle::bundle(&workspace, if debug { Profile::Debug } else { Profile::Release })
        }
        Task::Install => bundle::install(&workspace),
    }
}
