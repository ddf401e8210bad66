//! Settings as a user gives them: a file, and others by name over it.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use earframe_dsp::settings::{Kind, Setting, Value};

use crate::error::{quoted, refuse};
use crate::{Error, Result, SettingsFile, settings};

/// Settings whose files are not loaded yet.
#[derive(Debug, Clone, Default)]
pub struct Request {
    /// The settings file, with the others laid over it.
    pub file: SettingsFile,
    path: Option<PathBuf>,
    /// Those that were given by name.
    given: Vec<Setting>,
}

impl Request {
    /// Starts from a settings file.
    pub fn load(path: &Path) -> Result<Self> {
        Ok(Self { file: SettingsFile::load(path)?, path: Some(path.into()), given: Vec::new() })
    }

    /// Changes a setting to a value that is written as for its flag. The range is not checked yet.
    pub fn set(&mut self, setting: Setting, text: &OsStr) -> Result<()> {
        let value = match (setting.spec().kind, text.to_string_lossy()) {
            (Kind::File | Kind::Array, _) if text.is_empty() => {
                refuse!("--{} names no file; give one", setting.name())
            }
            (Kind::File | Kind::Array, _) => Value::Path(text.into()),
            (_, text) => settings::parse_value(setting, &text).map_err(|error| {
                Error::new(format!("{} is no value for --{}: {error}", quoted(&text), setting.name()))
            })?,
        };
        self.file.set(setting, value);
        self.given.push(setting);
        Ok(())
    }

    /// The same for the setting that has this flag, without its dashes, or this key.
    pub fn set_named(&mut self, name: &str, text: &OsStr) -> Result<()> {
        let Some(setting) = Setting::spelled(name) else {
            let names: Vec<_> = Setting::ALL.iter().map(|setting| setting.name()).collect();
            refuse!("there is no setting {}; the settings are {}", quoted(name), names.join(", "));
        };
        self.set(setting, text)
    }

    /// Whether the user gave a setting. A file from the plugin names every one, so there only a change from the default is
    /// a choice.
    pub fn is_chosen(&self, setting: Setting) -> bool {
        self.given.contains(&setting) || self.file.get(setting) != SettingsFile::default().get(setting)
    }

    /// The files that it was made from, which no output may replace.
    pub fn files(&self) -> Vec<PathBuf> {
        self.file.files().chain(self.path.clone()).collect()
    }
}
