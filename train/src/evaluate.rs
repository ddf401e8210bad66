//! `earframe-train evaluate`: the paper's Table 1, through the renderer that users hear.

use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;
use earframe_dsp::Settings;
use earframe_dsp::design::Design;
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::{Enhance, Fit};
use earframe_dsp::stages::neural::bands::RATE_HZ;
use earframe_dsp::stages::neural::linear_settings;
use rayon::prelude::*;

use crate::corpus::{Corpus, Folders};
use crate::measures::Measures;
use crate::scenes::{Domain, Studio};

const SCENE_S: f64 = 4.0;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// Model files to set beside the two linear encoders [default: the one that ships for the array]
    models: Vec<PathBuf>,
    /// A preset, a geometry file or measured responses
    #[arg(long)]
    array: PathBuf,
    #[command(flatten)]
    folders: Folders,
    /// The kinds of scene, one table each [default: all]
    #[arg(long, value_enum, value_delimiter = ',')]
    domains: Vec<Domain>,
    /// How many scenes of four seconds each table averages
    #[arg(long, default_value_t = 100, value_parser = crate::count)]
    scenes: usize,
    /// The number of the first scene
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let array = crate::load_array(&arguments.array)?;
    let design = |change: fn(&mut Settings), model| {
        let mut settings = linear_settings();
        change(&mut settings);
        crate::design(&array, settings, model)
    };
    let neural = |model| design(|settings| settings.enhance = Enhance::Neural, model);
    let mut rows = vec![
        ("linear, equalised".to_owned(), design(|_| {}, None)?),
        ("linear, plain".to_owned(), design(|settings| settings.fit = Fit::Ls, None)?),
    ];
    for path in &arguments.models {
        let model = earframe_io::model::load(path)?.value;
        rows.push((model.name().to_owned(), neural(Some(model))?));
    }
    if arguments.models.is_empty() {
        rows.push(("shipped".to_owned(), neural(None)?));
    }
    let corpus = Corpus::read(&arguments.folders)?;
    println!("{}, {} scenes of {SCENE_S} s from {}", array.name(), arguments.scenes, corpus.describe());

    for &domain in if arguments.domains.is_empty() { Domain::value_variants() } else { &arguments.domains } {
        let arrays = domain.arrays(&array)?;
        let studio = Studio::new(domain, &arrays, &corpus);
        let scenes = (0..arguments.scenes).into_par_iter();
        let scores = scenes.map(|scene| score(&studio, arguments.seed.wrapping_add(scene as u64), &rows));
        let scores: Vec<_> = scores.collect::<Result<_>>()?;
        println!(
            "\n| {domain:?} | Coherence ↑ | Magnitude error, dB ↓ | SI-SDR, dB ↑ | SPME, dB ↓ |\n|---|--:|--:|--:|--:|"
        );
        for (row, (name, _)) in rows.iter().enumerate() {
            let Measures { coherence, magnitude_error_db, si_sdr_db, spme_db } =
                Measures::mean(&scores.iter().map(|scene| scene[row]).collect::<Vec<_>>());
            println!("| {name} | {coherence:.3} | {magnitude_error_db:.2} | {si_sdr_db:.1} | {spme_db:.1} |");
        }
    }
    Ok(())
}

/// Each row's measures on one scene.
fn score(studio: &Studio, scene: u64, rows: &[(String, Design)]) -> Result<Vec<Measures>> {
    let recording = studio.record(scene, (SCENE_S * RATE_HZ) as usize)?;
    let render = |design| Renderer::offline(design).render(&recording.microphones);
    Ok(rows.iter().map(|(_, design)| Measures::of(&render(design), &recording.truth)).collect())
}
