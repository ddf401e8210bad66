//! `earframe-train tables`: the measured tables of the manual's page on the neural encoder.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use earframe_io::output::{self, Existing};
use earframe_lab::studies::{spliced, table};

use crate::corpus::{Corpus, Folders};
use crate::domains::Domain::{self, Flawless, Furnished, Perturbed, Rooms, Turning};
use crate::measures;
use crate::trial::Trial;

/// The presets that have a model, and the scenes that each is shown in.
const SHIPPED: [(&str, &[Domain]); 4] = [
    ("glasses5", &[Rooms, Flawless, Furnished, Perturbed, Turning]),
    ("aria", &[Rooms, Flawless]),
    ("aria-small", &[Rooms]),
    ("easycom", &[Rooms, Flawless]),
];

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The page, such as docs/neural.md. It is rewritten between a table's <!-- name --> and <!-- end -->
    page: PathBuf,
    #[command(flatten)]
    folders: Folders,
    /// How many scenes of four seconds each row averages
    #[arg(long, default_value_t = 60, value_parser = crate::count)]
    scenes: usize,
    #[command(subcommand)]
    table: Table,
}

#[derive(Debug, clap::Subcommand)]
enum Table {
    /// The models that ship, each on its preset
    Shipped,
    /// The easycom model, through the measured responses of those glasses
    Measured {
        /// The responses of the four microphones on the frame
        responses: PathBuf,
    },
    /// Other networks for glasses5, each in a row that has its file's name
    Networks {
        /// The model files
        #[arg(required = true)]
        models: Vec<PathBuf>,
    },
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (path, corpus) = (&arguments.page, Corpus::read(&arguments.folders)?);
    let mark = match arguments.table {
        Table::Shipped => "shipped",
        Table::Measured { .. } => "measured",
        Table::Networks { .. } => "networks",
    };
    let page_with = |text: &str| {
        let page = fs::read_to_string(path).context("give the path of docs/neural.md");
        page.and_then(|page| spliced(&page, mark, text)).with_context(|| path.display().to_string())
    };
    // Measuring takes minutes, so a wrong page is refused first.
    page_with("")?;
    let text = match &arguments.table {
        Table::Shipped => gains(&corpus, arguments.scenes, &SHIPPED, None)?,
        Table::Measured { responses } => {
            gains(&corpus, arguments.scenes, &[("easycom", &[Rooms, Flawless])], Some(responses))?
        }
        Table::Networks { models } => networks(&corpus, arguments.scenes, models)?,
    };
    output::write(path, page_with(&text)?, Existing::Replace)?;
    print!("{text}");
    Ok(())
}

/// Each cell goes from the equalised linear encoder to the shipped model.
fn gains(
    corpus: &Corpus,
    scenes: usize,
    cases: &[(&str, &[Domain])],
    through: Option<&Path>,
) -> Result<String> {
    let mut rows = Vec::new();
    for &(array, domains) in cases {
        let trial = Trial::new(array.as_ref(), through)?.with_models(&[])?;
        for &domain in domains {
            let scores = trial.score(corpus, domain, scenes, 0)?;
            let cells = scores[0].cells().into_iter().zip(scores[1].cells());
            let cells = Vec::from_iter(cells.map(|(linear, neural)| format!("{linear} → {neural}")));
            rows.push(format!("`{array}` | {domain:?} | {}", cells.join(" | ")));
        }
    }
    Ok(table(&format!("Array | Domain | {}", measures::HEADING), rows))
}

fn networks(corpus: &Corpus, scenes: usize, models: &[PathBuf]) -> Result<String> {
    let trial = Trial::new("glasses5".as_ref(), None)?.with_models(models)?;
    let scores = trial.score(corpus, Rooms, scenes, 0)?;
    let rows = trial.encoders.iter().zip(scores).map(|((name, _), measures)| {
        format!("{} | {}", name.trim_end_matches(".safetensors"), measures.cells().join(" | "))
    });
    Ok(table(&format!("Encoder | {}", measures::HEADING), rows))
}
