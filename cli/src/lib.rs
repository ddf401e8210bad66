//! The `earframe` command. Each subcommand is a module with its arguments and a `run`.
//!
//! It is a library only so that the Python package can carry it. Programs depend on the `earframe` crate.

mod accuracy;
mod arrays;
mod calibrate;
mod console;
mod demo;
mod design;
mod extract;
mod flags;
mod inspect;
mod interrupt;
mod render;
mod report;
mod settings;
mod simulate;

use std::ffi::OsString;

use clap::Parser;
pub use simulate::{Recorded, simulate};

/// Ambisonics and head-tracked binaural sound from the microphones of smart glasses, or of any array
#[derive(Parser)]
#[command(name = "earframe", version, max_term_width = 110, args_override_self = true)]
enum Command {
    Demo(demo::DemoArgs),
    Render(render::RenderArgs),
    Extract(extract::ExtractArgs),
    Calibrate(calibrate::CalibrateArgs),
    Inspect(inspect::InspectArgs),
    Arrays(arrays::ArraysArgs),
    Simulate(simulate::SimulateArgs),
    Design(design::DesignArgs),
    Report(report::ReportArgs),
    Settings(settings::SaveArgs),
    Accuracy(accuracy::AccuracyArgs),
}

impl Command {
    fn run(self) -> anyhow::Result<()> {
        interrupt::discard_drafts_on_signal()?;
        let _pipes = earframe_io::pipe::Pipes::open();
        match self {
            Self::Demo(args) => args.run(),
            Self::Render(args) => args.run(),
            Self::Extract(args) => args.run(),
            Self::Calibrate(args) => args.run(),
            Self::Inspect(args) => args.run(),
            Self::Arrays(args) => args.run(),
            Self::Simulate(args) => args.run(),
            Self::Design(args) => args.run(),
            Self::Report(args) => args.run(),
            Self::Settings(args) => args.run(),
            Self::Accuracy(args) => args.run(),
        }
    }
}

/// Runs the command with these words, its own name first, and returns the exit status. It takes over the process's
/// signals and standard streams.
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    match Command::parse_from(words).run() {
        Ok(()) => 0,
        Err(error) => {
            console::fail(&error);
            1
        }
    }
}
