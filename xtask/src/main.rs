//! The project's chores: `cargo xtask --help` lists them.

mod bench;
mod bundle;
mod dist;
mod hosts;
mod tables;
mod workspace;

use anyhow::Result;
use clap::Parser;

use crate::bundle::Profile;
use crate::workspace::Workspace;

/// Bundles, installs, packages, tests and benchmarks Earframe.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Time Earframe beside its peers (Linux; docs/performance.md lists what to install)
    #[command(disable_help_flag = true)]
    Bench {
        /// Tables to measure, and --write to put them into the manual; see --help
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Build the VST3 and CLAP bundles and the command into target/bundled
    Bundle {
        /// Build with debug assertions, which abort the host if the audio thread allocates
        #[arg(long)]
        debug: bool,
    },
    /// Bundle, and copy the plugins to where this user's hosts look for them
    Install,
    /// Pack the bundles, the command, the manual and the licences into target/dist
    Dist,
    /// Test the bundles in real hosts (Linux; run .ci/setup first)
    Hosts {
        /// Run only the tests whose names contain one of these
        filters: Vec<String>,
    },
    /// Measure the tables and charts of docs/accuracy.md again, and write them there
    Tables,
    /// Time the plugin in a host: scan, activation, a cutoff change, and each method's blocks
    Timings,
}

fn main() -> Result<()> {
    let task = Task::parse();
    let workspace = Workspace::enter()?;
    match task {
        Task::Bench { arguments } => bench::bench(&workspace, &arguments),
        Task::Bundle { debug } => {
            bundle::bundle(&workspace, if debug { Profile::Debug } else { Profile::Release })
        }
        Task::Install => bundle::install(&workspace),
        Task::Dist => dist::dist(&workspace),
        Task::Hosts { filters } => hosts::test(&workspace, &filters),
        Task::Tables => tables::tables(),
        Task::Timings => hosts::timings(&workspace),
    }
}
