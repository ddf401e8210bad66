//! `earframe settings`: flags in, a settings file out.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use earframe::Session;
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
        let file = self.settings.to_file()?;
        let session = Session::open(&file, console::reporter())?;
        // Settings that cannot play are better refused now. Any rate will do for that.
        session.plan(48_000.0, None)?;
        match &self.output {
            Some(path) => {
                output::check(path, self.overwrite.existing(), &session.files())?;
                file.save(path, self.overwrite.force)?;
            }
            None => console::say(file.to_toml()?.trim_end()),
        }
        Ok(())
    }
}
