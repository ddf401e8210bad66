//! `earframe settings`: flags in, a settings file out.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use earframe_io::output;

use crate::console;
use crate::flags::{Overwrite, SettingsArgs};

/// Save flags as a settings file, for the plugin or for --settings
#[derive(Args)]
pub struct SaveArgs {
    /// The .toml file to write [default: standard output]
    output: Option<PathBuf>,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    settings: SettingsArgs,
}

impl SaveArgs {
    pub fn run(self) -> Result<()> {
        let session = self.settings.load()?;
        // Settings that cannot play are better refused now. Any rate will do for that.
        session.plan(&session.setup(48_000.0, None))?;
        match &self.output {
            Some(path) => {
                let existing = self.overwrite.existing();
                output::check(path, existing, &session.files())?;
                session.file.save(path, existing)?;
            }
            None => console::say(session.file.to_toml(Path::new("."))?.trim_end()),
        }
        Ok(())
    }
}
