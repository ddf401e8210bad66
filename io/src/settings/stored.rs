//! Reading and writing a settings file, as TOML.

use std::path::{Path, PathBuf};

use earframe_dsp::settings::{Setting, Value};

use super::file::{SettingsFile, keyword};
use super::values;
use crate::array::Preset;
use crate::error::{refuse, with_file};
use crate::output::{self, Existing};
use crate::paths::folder_of;
use crate::typed::document::{self, find};
use crate::typed::label::Label;
use crate::typed::text;
use crate::{Error, FileKind, Result, limits, pose};

const VERSION: usize = 1;
const VERSION_KEY: &str = "version";

impl SettingsFile {
    /// Reads a settings file. What it leaves out takes its default.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        with_file(path, || {
            text::load(path, FileKind::Settings, limits::TYPED_BYTES, |text| {
                Self::parse(text, folder_of(path))
            })
        })
    }

    /// Writes every setting that its profile does not decide, so that the file keeps its meaning if a default changes. Files in or under its
    /// folder are named relative to it, so that the folder can move.
    pub fn save(&self, path: impl AsRef<Path>, existing: Existing) -> Result<()> {
        let path = path.as_ref();
        output::write(path, with_file(path, || self.to_toml(folder_of(path)))?, existing)
    }

    /// The text of a settings file that is to lie in `folder`.
    pub fn to_toml(&self, folder: &Path) -> Result<String> {
        let folder = std::path::absolute(folder)?;
        let mut text = format!("# Earframe settings\n{VERSION_KEY} = {VERSION}\n");
        for &setting in Setting::FILES {
            let applies = setting.qualifies().is_none_or(|file| self.get(file) != Value::Unset);
            let value: toml::Value = match self.get(setting) {
                Value::Path(path) => match keyword(setting, &path) {
                    Some(word) => word.into(),
                    None => name_from(&folder, &path)?.into(),
                },
                Value::Choice(name) => name.into(),
                Value::Text(text) => text.into(),
                Value::Count(count) => (count as i64).into(),
                Value::Number(number) if applies => number.into(),
                _ => continue,
            };
            text += &format!("{} = {value}\n", setting.key());
        }
        let settings = toml::to_string(&self.settings).or_else(|error| refuse!("{error}"))?;
        let is_left_to_profile = |line: &&str| {
            let is_own = |setting: &Setting| line.split(' ').next() == Some(setting.key());
            self.profile.is_some() && Setting::PROFILED.iter().any(is_own) && !self.kept().iter().any(is_own)
        };
        text += "\n";
        settings
            .lines()
            .filter(|line| !is_left_to_profile(line))
            .for_each(|line| text += &format!("{line}\n"));
        for setting in self.kept().into_iter().filter(|setting| self.get(*setting) == Value::Unset) {
            let word = setting.spec().unset.filter(|&meaning| meaning == "off").unwrap_or("auto");
            text += &format!("{} = \"{word}\"\n", setting.key());
        }
        Ok(text)
    }

    /// Whether `text` is meant as a settings file, right or wrong.
    pub(crate) fn is_settings(text: &str) -> bool {
        text::lines(text)
            .filter_map(|(_, line)| line.split_once('='))
            .any(|(key, _)| is_key(&Label::new(key)))
    }

    fn parse(text: &str, folder: &Path) -> Result<Self> {
        let entries = document::parse(text, is_key)?;
        document::check_version(&entries, VERSION)?;
        let mut entries = Vec::from_iter(entries.iter().map(|entry| (setting_of(&entry.label), entry)));
        // Wherever they stand, every key overrides the profile, and the focus's short form its long one.
        entries.sort_by_key(|(setting, _)| match setting {
            Some(Setting::Profile) => 0,
            Some(Setting::Focus) => 2,
            _ => 1,
        });
        let mut file = Self::default();
        for &(setting, entry) in entries.iter().filter(|(_, entry)| !entry.label.is(VERSION_KEY)) {
            let Some(setting) = setting else {
                let keys: Vec<_> = Setting::ALL.iter().map(|setting| setting.key()).collect();
                let keys = keys.join(", ");
                return Err(
                    entry.fault(format!("there is no such setting; the keys are {VERSION_KEY}, {keys}"))
                );
            };
            let namesakes = entries.iter().filter(|(other, _)| *other == Some(setting));
            find(&Vec::from_iter(namesakes.map(|&(_, entry)| entry.clone())), &entry.label.name)?;
            let value = match values::of_entry(setting, entry)? {
                Value::Path(path) if keyword(setting, &path).is_none() => {
                    Value::Path(resolve(folder, entry.text()?))
                }
                value => value,
            };
            file.set(setting, value);
            file.check().map_err(|refusal| Error::from(refusal).at_line(entry.line))?;
        }
        Ok(file)
    }
}

/// The setting of a key in any spelling: `Cutoff`, `cutoff-hz` and `cutoff_khz` are all `cutoff_hz`. Only its unit
/// tells `focus_db` from `focus`.
fn setting_of(label: &Label) -> Option<Setting> {
    let quantity = |label: &Label| label.unit.map(|unit| unit.0);
    let keys = Setting::ALL.iter().map(|&setting| (setting, Label::new(setting.key())));
    let namesakes = keys.filter(|(_, key)| key.name == label.name);
    namesakes.min_by_key(|(_, key)| quantity(key) != quantity(label)).map(|(setting, _)| setting)
}

fn is_key(label: &Label) -> bool {
    label.is(VERSION_KEY) || setting_of(label).is_some()
}

/// What a settings file in `folder`, which is absolute, calls the file at `path`.
fn name_from(folder: &Path, path: &Path) -> Result<String> {
    let path = std::path::absolute(path)?;
    let relative = path.strip_prefix(folder).unwrap_or(&path);
    // A file that is named like a keyword must not be taken for it.
    let relative = if Preset::named(relative).is_some() || pose::is_imu(relative) { &path } else { relative };
    match relative.to_str() {
        Some(name) => Ok(name.replace(std::path::MAIN_SEPARATOR, "/")),
        None => refuse!("the name {} is not Unicode; rename that file", path.display()),
    }
}

/// A name typed on Windows has backslashes, which no other system takes for separators.
fn resolve(folder: &Path, name: &str) -> PathBuf {
    let folder = folder.strip_prefix(".").unwrap_or(folder);
    let as_typed = folder.join(name);
    let as_typed = if Preset::named(&as_typed).is_some() { Path::new(".").join(name) } else { as_typed };
    Some(folder.join(name.replace('\\', "/")))
        .filter(|path| !as_typed.exists() && path.exists())
        .unwrap_or(as_typed)
}
