//! `earframe-train evaluate`: the paper's Table 1, for any array and models.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use earframe_dsp::acoustics::Array;
use earframe_lab::chart::number;
use earframe_lab::studies::table;

use crate::corpus::{Corpus, Folders};
use crate::domains::Domain;
use crate::measures::{self, Measures, OCTAVES_HZ, Octave};
use crate::trial::{SCENE_S, Trial};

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
    let Arguments { models, array, through, folders, scenes, seed, .. } = arguments;
    let trial = Trial::new(array, through.as_deref())?.with_plain_encoder()?.with_models(models)?;
    let domains = arguments.domains_for(&trial.device)?;
    let corpus = Corpus::read(folders)?;
    let through = through.as_ref().map_or_else(String::new, |_| format!(" through {}", trial.device.name()));
    println!("{}{through}, {scenes} scenes of {SCENE_S} s from {}", trial.array.name(), corpus.describe());

    for domain in domains {
        let names = trial.encoders.iter().map(|(name, _)| name.as_str());
        let rows: Vec<_> = names.zip(trial.score(&corpus, domain, *scenes, *seed)?).collect();
        let lines = rows.iter().map(|(name, measures)| format!("{name} | {}", measures.cells().join(" | ")));
        print!("\n{}", table(&format!("{domain:?} | {}", measures::HEADING), lines));
        if arguments.octaves {
            print!("\n{}", octaves(domain, &rows));
        }
    }
    Ok(())
}

impl Arguments {
    /// The kinds of scene that `device` is to record.
    fn domains_for(&self, device: &Array) -> Result<Vec<Domain>> {
        let is_possible = |domain: &Domain| *domain != Domain::Speaking || device.mouth_m().is_some();
        ensure!(
            self.domains.iter().all(is_possible),
            "{}: it has no mouth to speak with; leave out the domain speaking, or give a geometry with mouth_mm",
            device.name()
        );
        let asked = if self.domains.is_empty() { Domain::value_variants() } else { &self.domains };
        Ok(asked.iter().copied().filter(is_possible).collect())
    }
}

fn octaves(domain: Domain, rows: &[(&str, Measures)]) -> String {
    let lines = |title: &'static str, part: fn(Octave) -> f64| {
        rows.iter().map(move |(name, measures)| {
            format!(
                "{title}: {name} | {}",
                measures.octaves.map(|octave| number(part(octave), 2)).join(" | ")
            )
        })
    };
    let centres = OCTAVES_HZ.map(|centre_hz| format!("{centre_hz} Hz")).join(" | ");
    let errors = lines("Magnitude error", |octave| octave.magnitude_error_db)
        .chain(lines("Level error", |octave| octave.level_error_db));
    table(&format!("{domain:?}, dB | {centres}"), errors.chain(lines("Level", |octave| octave.level_db)))
}
