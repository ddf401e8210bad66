//! `earframe accuracy`: the papers' figures and tables, measured anew.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use earframe_io::output::{self, Existing};
use earframe_lab::studies::{self, Exhibit};

use crate::console::{self, Progress};

/// Measure the tables and figures of the manual's accuracy page again
#[derive(Args)]
pub struct AccuracyArgs {
    /// The page, which is rewritten between each <!-- name --> and <!-- end -->. Figures go to images/ beside it
    #[arg(default_value = "docs/accuracy.md")]
    page: PathBuf,
    /// Only this part of the page
    #[arg(long, value_parser = studies::ALL.iter().map(|study| study.0).collect::<Vec<_>>())]
    only: Vec<String>,
}

impl AccuracyArgs {
    pub fn run(self) -> Result<()> {
        let name = self.page.display();
        let mut page = fs::read_to_string(&self.page)
            .with_context(|| format!("{name}: give the path of docs/accuracy.md"))?;
        let studies: Vec<_> = studies::ALL
            .iter()
            .filter(|study| self.only.is_empty() || self.only.iter().any(|only| only == study.0))
            .collect();
        let (progress, mut figures) = (Progress::new("Measuring"), Vec::new());
        for (index, (mark, study)) in studies.iter().enumerate() {
            progress.set(index as f64 / studies.len() as f64);
            let Exhibit { mut markdown, figure } = study()?;
            if let Some(figure) = figure {
                markdown += &format!("\n![Charts for this section](images/{mark}.svg)\n");
                figures.push((format!("{mark}.svg"), figure));
            }
            page = studies::spliced(&page, mark, &markdown).with_context(|| name.to_string())?;
        }
        let images = self.page.parent().unwrap_or(Path::new("")).join("images");
        fs::create_dir_all(&images)
            .with_context(|| format!("{}: the folder cannot be made", images.display()))?;
        for (file, figure) in &figures {
            output::write(images.join(file), figure, Existing::Replace)?;
        }
        output::write(&self.page, &page, Existing::Replace)?;
        console::say(format!(
            "{name}, and {} in {}",
            console::count(figures.len(), "figure"),
            images.display()
        ));
        Ok(())
    }
}
