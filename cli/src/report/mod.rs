//! `earframe report`: what an array can and cannot do, as one page.

mod drawing;
mod findings;
mod page;
mod summary;

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use clap::Args;
use earframe_io::{output, pipe};

use crate::console;
use crate::flags::{Overwrite, Rate, SettingsArgs};
use findings::Findings;

/// Write a page that shows what an array can and cannot do
///
/// It scores the filters that really play with these settings, and sets the other methods beside them.
#[derive(Args)]
pub struct ReportArgs {
    /// The .html or .json file to write
    output: PathBuf,
    #[command(flatten)]
    rate: Rate,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    settings: SettingsArgs,
}

impl ReportArgs {
    pub fn run(self) -> Result<()> {
        let is_piped = pipe::is_pipe(&self.output);
        let extension = if is_piped { "html".as_ref() } else { self.output.extension().unwrap_or_default() };
        let extension = extension.to_string_lossy().to_lowercase();
        let write: fn(&Findings) -> Result<String> = match extension.as_str() {
            "html" | "htm" => |findings| Ok(page::html(findings)),
            "json" => |findings| Ok(serde_json::to_string_pretty(findings)? + "\n"),
            _ => bail!("{}: a report is HTML or JSON; end its name in .html or .json", self.output.display()),
        };
        let session = self.settings.load()?;
        session.warn_of_recording_only_settings();
        let setup = session.setup(self.rate.hz.into(), None);
        ensure!(
            !session.moves(&setup.settings),
            "a report is for one orientation; give --yaw, --pitch and --roll instead of a pose file"
        );
        let existing = self.overwrite.existing();
        output::check(&self.output, existing, &session.request.files())?;

        let mut findings = Findings::of(&session.design(&setup)?.in_sn3d())?;
        findings.summary = summary::sentences(&findings);
        output::write(&self.output, write(&findings)?, existing)?;
        if !is_piped {
            console::say(format!("{}\n\n{}", findings.summary.join("\n"), self.output.display()));
        }
        Ok(())
    }
}
