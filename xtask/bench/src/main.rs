//! Times Earframe beside its peers, and prints the manual's tables of speed and latency.

mod cases;
mod clock;
mod command;
mod convolver;
mod designs;
mod latencies;
mod peers;
mod renderers;

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};
use earframe_dsp::math::simd::Level;
use earframe_lab::studies::spliced;

const RATE_HZ: f64 = 48_000.0;
const MANUAL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs");

/// Times Earframe beside its peers.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Arguments {
    /// The tables to measure; all of them if none is named
    tables: Vec<Table>,
    /// Also put them into the manual
    #[arg(long)]
    write: bool,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Table {
    /// The processor
    Machine,
    /// The convolver beside zita-convolver, fft-convolver and ffmpeg
    Convolver,
    /// The convolver beside the core's arithmetic and memory
    Limits,
    /// The convolver at each SIMD level, and while it fades
    Levels,
    /// Design times, beside pyshroom
    Design,
    /// The whole renderer, with the head still, jittering and turning
    Renderer,
    /// The latency of each kind of setting
    Latency,
    /// `earframe render` on long files
    Command,
    /// `earframe report`
    Report,
    /// A whole job from Python, beside pyshroom
    Python,
    /// The plugin in a host
    Plugin,
}

impl Table {
    /// `folder` keeps the peers' builds between runs.
    fn measure(self, folder: &Path) -> Result<String> {
        match self {
            Self::Machine => machine(),
            Self::Convolver => convolver::beside_peers(folder),
            Self::Limits => Ok(convolver::beside_limits()),
            Self::Levels => Ok(convolver::by_level()),
            Self::Design => designs::times(folder),
            Self::Renderer => renderers::loads(),
            Self::Latency => latencies::planned(),
            Self::Command => command::long_files(folder),
            Self::Report => command::report(folder),
            Self::Python => peers::python_jobs(folder),
            Self::Plugin => plugin(),
        }
    }

    /// The page of the manual that shows it.
    fn page(self) -> &'static str {
        if matches!(self, Self::Latency) { "live.md" } else { "performance.md" }
    }
}

fn main() -> Result<()> {
    let Arguments { tables, write } = Arguments::parse();
    let folder = env::current_exe()?.with_file_name("../bench");
    fs::create_dir_all(&folder)?;
    for table in if tables.is_empty() { Table::value_variants() } else { &tables } {
        let (name, text) = (format!("{table:?}").to_lowercase(), table.measure(&folder)?);
        println!("{text}");
        if write {
            let path = Path::new(MANUAL).join(table.page());
            let page = spliced(&fs::read_to_string(&path)?, &format!("bench {name}"), &text);
            fs::write(&path, page.context(table.page())?)?;
        }
    }
    Ok(())
}

fn machine() -> Result<String> {
    let [report, _] = peers::printed(Command::new("lscpu").env("LC_ALL", "C"))?;
    let field = |name| report.lines().find_map(|line| line.trim().strip_prefix(name)).map_or("?", str::trim);
    let [name, family, cores, l1, l2, l3] =
        ["Model name:", "CPU family:", "CPU(s):", "L1d cache:", "L2 cache:", "L3 cache:"].map(field);
    let level = Level::best().name();
    Ok(format!(
        "{name} (family {family}), {cores} cores, {level}.\nCaches in all: L1 {l1}, L2 {l2}, L3 {l3}.\n"
    ))
}

fn plugin() -> Result<String> {
    let cargo = env::var_os("CARGO").unwrap_or_else(|| "cargo".into());
    let [report, _] = peers::printed(Command::new(cargo).args(["xtask", "timings"]))?;
    Ok(report[report.find('|').context("`cargo xtask timings` printed no table")?..].to_owned())
}
