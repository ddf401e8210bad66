//! Settings by name, and the file that the command and the plugin share.

use std::ffi::OsStr;
use std::path::Path;

use earframe_io::job::Request;
use earframe_io::output::{self, Existing};

use crate::{FileError, Settings};

/// All that describes a job: the [`Settings`], a profile, and the names of the array, the HRTF and the other files.
///
/// ```
/// let mut file = earframe::SettingsFile::default();
/// file.set("array", "aria")?.set("profile", "everyday")?.set("focus", "30,10")?;
/// assert_eq!(file.settings().focus_elevation_deg, 10.0);
/// # Ok::<(), earframe::FileError>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct SettingsFile(pub(crate) Request);

impl SettingsFile {
    /// Reads one. What it leaves out takes its default.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Ok(Self(Request::load(path.as_ref())?))
    }

    /// Changes a setting as its flag would. `name` is that flag without its dashes, or its key in the file. A profile
    /// overrides what was set before it, and not what is set after. Ranges are checked when a session opens.
    pub fn set(&mut self, name: &str, value: impl AsRef<OsStr>) -> Result<&mut Self, FileError> {
        self.0.set_named(name, value.as_ref())?;
        Ok(self)
    }

    /// The settings that are no files, before any profile.
    pub fn settings(&self) -> &Settings {
        &self.0.file.settings
    }

    /// The same, to change. One that is not at its default overrides the profile.
    pub fn settings_mut(&mut self) -> &mut Settings {
        &mut self.0.file.settings
    }

    /// Writes it, with the files in or under its folder named relative to that. A file that exists is refused, unless
    /// `replace` is set; one that these settings name always is.
    pub fn save(&self, path: impl AsRef<Path>, replace: bool) -> Result<(), FileError> {
        self.0.file.check()?;
        output::check(path.as_ref(), Existing::replace_if(replace), &Vec::from_iter(self.0.file.files()))?;
        self.0.file.save(path, Existing::replace_if(replace))
    }

    /// The text of such a file in the working directory.
    pub fn to_toml(&self) -> Result<String, FileError> {
        self.0.file.to_toml(Path::new("."))
    }
}
