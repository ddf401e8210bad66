//! Trains Earframe's neural encoder for any array, and measures it.
//!
//! | Step | Modules |
//! |---|---|
//! | Sounds become scenes, and scenes examples | [`corpus`], [`domains`], [`scenes`], [`examples`] |
//! | Examples become gradients | [`network`], [`operations`], [`loss`] |
//! | Gradients become a model | [`state`], [`train`] |
//! | A model is scored | [`measures`], [`trial`], [`evaluate`], [`tables`] |

mod corpus;
mod domains;
mod evaluate;
mod examples;
mod loss;
mod measures;
mod network;
mod operations;
mod scenes;
mod state;
mod tables;
mod train;
mod trial;

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Result;
use clap::Parser;
use earframe_dsp::Settings;
use earframe_dsp::acoustics::Array;
use earframe_dsp::design::Design;
use earframe_dsp::stages::neural::Model;
use earframe_dsp::stages::neural::bands::RATE_HZ;

/// Trains Earframe's neural encoder for any array, and measures it
#[derive(Debug, Parser)]
#[command(version, args_override_self = true)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// How many threads to use. It does not change the result [default: one for each core]
    #[arg(long, global = true, value_parser = count)]
    threads: Option<usize>,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Train a model on simulated scenes
    Train(train::Arguments),
    /// Score models and the linear encoders on fresh scenes. Give it audio that they were not trained on
    Evaluate(evaluate::Arguments),
    /// Measure a table of the manual's page on the neural encoder again
    Tables(tables::Arguments),
}

fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: &Arguments) -> Result<()> {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.unwrap_or(0)).build()?;
    threads.install(|| match &arguments.command {
        Command::Train(arguments) => train::run(arguments),
        Command::Evaluate(arguments) => evaluate::run(arguments),
        Command::Tables(arguments) => tables::run(arguments),
    })
}

fn count(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|count| (1..=1 << 30).contains(count)).ok_or("give a whole number from 1 up")
}

fn weight(text: &str) -> Result<f32, &'static str> {
    text.parse().ok().filter(|weight| (0.0..=10.0).contains(weight)).ok_or("give a number from 0 to 10")
}

fn load_array(name_or_path: &Path) -> Result<Arc<Array>> {
    let loaded = earframe_io::array::load(name_or_path)?;
    for warning in loaded.warnings.iter().chain(loaded.value.warnings()) {
        eprintln!("warning: {}: {warning}", name_or_path.display());
    }
    Ok(loaded.value)
}

fn design(array: &Arc<Array>, settings: Settings, model: Option<Arc<Model>>) -> Result<Design> {
    let mut setup = earframe_io::setup(settings, earframe_io::hrtf::builtin(), RATE_HZ);
    // Scenes hold the microphones alone, in order, wherever the device itself puts them.
    setup.settings.channels = (1..=array.microphone_count()).collect();
    // They hold no DC either, and a device's high-pass would count as the encoder's error.
    setup.settings.highpass_hz = Some(0.0);
    (setup.array, setup.model) = (Some(array.clone()), model);
    Ok(Design::new(&setup)?)
}
