//! `earframe-train evaluate`: the paper's Table 1, through the renderer that users hear.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use earframe_dsp::Settings;
use earframe_dsp::acoustics::Array;
use earframe_dsp::render::Renderer;
use earframe_dsp::settings::{Enhance, Fit};
use earframe_dsp::stages::neural::bands::RATE_HZ;
use earframe_dsp::stages::neural::linear_settings;
use rayon::prelude::*;

use crate::corpus::{Corpus, Folders};
use crate::domains::Domain;
use crate::measures::{Measures, OCTAVES_HZ, Octave};
use crate::scenes::{Devices, Recording, Studio};

const SCENE_S: f64 = 4.0;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// Model files to set beside the two linear encoders [default: the one that ships for the array]
    models: Vec<PathBuf>,
    /// A preset, a geometry file or measured responses
    #[arg(long)]
    array: PathBuf,
    /// Record the scenes with this array instead, such as the measured responses of the device that ARRAY models
    #[arg(long, value_name = "ARRAY")]
    through: Option<PathBuf>,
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
    /// Add a table of the spectrum's errors in each octave
    #[arg(long)]
    octaves: bool,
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
    let (device, domains) = arguments.device_and_domains(&array)?;
    let corpus = Corpus::read(&arguments.folders)?;
    let through =
        arguments.through.as_ref().map_or_else(String::new, |_| format!(" through {}", device.name()));
    println!(
        "{}{through}, {} scenes of {SCENE_S} s from {}",
        array.name(),
        arguments.scenes,
        corpus.describe()
    );

    for domain in domains {
        let devices = Devices::new(domain, &device, &array)?;
        let studio = Studio::new(&devices, &corpus);
        let score = |scene: usize| -> Result<Vec<_>> {
            let Recording { microphones, truth } =
                studio.record(arguments.seed.wrapping_add(scene as u64), (SCENE_S * RATE_HZ) as usize)?;
            let render = |design| Renderer::offline(design).render(&microphones);
            Ok(rows
                .iter()
                .map(|(_, design)| Measures::of(&render(design), &truth, devices.is_horizontal()))
                .collect())
        };
        let scores: Vec<_> = (0..arguments.scenes).into_par_iter().map(score).collect::<Result<_>>()?;
        let mean = |row: usize| Measures::mean(&scores.iter().map(|scene| scene[row]).collect::<Vec<_>>());
        let means: Vec<_> =
            rows.iter().enumerate().map(|(row, (name, _))| (name.as_str(), mean(row))).collect();
        print_measures(domain, &means);
        if arguments.octaves {
            print_octaves(domain, &means);
        }
    }
    Ok(())
}

impl Arguments {
    /// The array that records, and the kinds of scene.
    fn device_and_domains(&self, array: &Arc<Array>) -> Result<(Arc<Array>, Vec<Domain>)> {
        let device = self.through.as_deref().map_or_else(|| Ok(array.clone()), crate::load_array)?;
        let (name, found, expected) = (device.name(), device.microphone_count(), array.microphone_count());
        ensure!(
            found == expected,
            "{name}: it has {found} microphones, and {} has {expected}; give the responses of that device",
            array.name()
        );
        let is_possible = |domain: &Domain| *domain != Domain::Speaking || device.mouth_m().is_some();
        ensure!(
            self.domains.iter().all(is_possible),
            "{name}: it has no mouth to speak with; leave out the domain speaking, or give a geometry with mouth_mm"
        );
        let asked = if self.domains.is_empty() { Domain::value_variants() } else { &self.domains };
        let domains = asked.iter().copied().filter(is_possible).collect();
        Ok((device, domains))
    }
}

fn print_measures(domain: Domain, rows: &[(&str, Measures)]) {
    println!(
        "\n| {domain:?} | Coherence ↑ | Magnitude error, dB ↓ | SI-SDR, dB ↑ | SPME, dB ↓ |\n|---|--:|--:|--:|--:|"
    );
    for (name, Measures { coherence, magnitude_error_db, si_sdr_db, spme_db, .. }) in rows {
        println!("| {name} | {coherence:.3} | {magnitude_error_db:.2} | {si_sdr_db:.1} | {spme_db:.1} |");
    }
}

fn print_octaves(domain: Domain, rows: &[(&str, Measures)]) {
    let centres = OCTAVES_HZ.map(|centre_hz| format!(" {centre_hz} Hz |")).concat();
    println!("\n| {domain:?}, dB |{centres}\n|---|{}", "--:|".repeat(OCTAVES_HZ.len()));
    let print = |title: &str, part: fn(Octave) -> f64| {
        for (name, measures) in rows {
            println!(
                "| {title}: {name} |{}",
                measures.octaves.map(|octave| format!(" {:.2} |", part(octave))).concat()
            );
        }
    };
    print("Magnitude error", |octave| octave.magnitude_error_db);
    print("Level error", |octave| octave.level_error_db);
    print("Level", |octave| octave.level_db);
}
