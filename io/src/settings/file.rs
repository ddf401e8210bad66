//! The settings file: a rendering's settings, and the files that it needs, as TOML.

use std::path::{Path, PathBuf};

use earframe_dsp::design::Setup;
use earframe_dsp::settings::{Field, Focus, Kind, Profile, Setting, Value};
use earframe_dsp::{Refusal, Settings};

use super::values;
use crate::array::Preset;
use crate::error::{refuse, with_file};
use crate::output::{self, Existing};
use crate::paths::folder_of;
use crate::pose::{self, Axes, Reading};
use crate::typed::document::{self, find};
use crate::typed::label::Label;
use crate::typed::text;
use crate::{Angles, Error, FileKind, Result, limits};

const VERSION: usize = 1;
const VERSION_KEY: &str = "version";

/// All that describes a rendering. `earframe render --settings` and the plugin read the same file.
///
/// In the file, a relative path starts at the file's own folder. Here it starts at the working directory.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct SettingsFile {
    /// The settings themselves.
    pub settings: Settings,
    /// It is applied once the array is known; see [`Self::apply_profile`].
    pub profile: Option<Profile>,
    /// The settings that were given their defaults after the profile. Any other value overrides it by itself.
    overrides: Vec<Setting>,
    /// A preset's name, a geometry file, or measured responses.
    pub array: Option<PathBuf>,
    /// What the angles of a measured array mean, where its file leaves doubt.
    pub array_angles: Option<Angles>,
    /// A SOFA file. `None` is the built-in head.
    pub hrtf: Option<PathBuf>,
    /// What the angles of the HRTF mean, where its file leaves doubt.
    pub hrtf_angles: Option<Angles>,
    /// An equaliser for the headphones.
    pub headphone_eq: Option<PathBuf>,
    /// A neural model. `None` is the array's built-in one.
    pub model: Option<PathBuf>,
    /// The listener's pose file.
    pub head: Option<PathBuf>,
    /// The time in `head` at which the audio starts.
    pub head_offset_s: f64,
    /// The axes of `head`, in place of those that it is recognised to have.
    pub head_axes: Option<Axes>,
    /// Which of several bodies in `head` to follow.
    pub head_body: Option<String>,
    /// The pose file of whoever wore the array, or [`pose::IMU`].
    pub wearer: Option<PathBuf>,
    /// The time in `wearer` at which the audio starts.
    pub wearer_offset_s: f64,
    /// The axes of `wearer`, in place of those that it is recognised to have.
    pub wearer_axes: Option<Axes>,
    /// Which of several bodies in `wearer` to follow.
    pub wearer_body: Option<String>,
    /// A recording of the wearer alone, or a saved mouth.
    pub mouth: Option<PathBuf>,
    /// The pose file that steers the focus.
    pub focus_poses: Option<PathBuf>,
    /// The audio track of a video, counted from 1. `None` is the one that fits.
    pub track: Option<usize>,
    /// The integrated loudness that an output file is brought to.
    pub loudness_lufs: Option<f64>,
    /// The ceiling for that. `None` is the usual one.
    pub true_peak_db: Option<f64>,
}

/// Gives each of [`Setting::FILES`] its field.
macro_rules! access {
    ($($setting:ident => $field:ident,)+) => {
        /// Any setting's value.
        pub fn get(&self, setting: Setting) -> Value {
            match setting {
                $(Setting::$setting => self.$field.to_value(),)+
                _ => setting.get(&self.settings),
            }
        }

        fn assign(&mut self, setting: Setting, value: Value) {
            match setting {
                $(Setting::$setting => self.$field.assign(value),)+
                _ => setting.set(&mut self.settings, value),
            }
        }
    };
}

impl SettingsFile {
    access! {
        Profile => profile,
        Array => array,
        ArrayAngles => array_angles,
        Hrtf => hrtf,
        HrtfAngles => hrtf_angles,
        HeadphoneEq => headphone_eq,
        Model => model,
        Head => head,
        HeadOffset => head_offset_s,
        HeadAxes => head_axes,
        HeadBody => head_body,
        Wearer => wearer,
        WearerOffset => wearer_offset_s,
        WearerAxes => wearer_axes,
        WearerBody => wearer_body,
        Mouth => mouth,
        FocusPoses => focus_poses,
        Track => track,
        Loudness => loudness_lufs,
        TruePeak => true_peak_db,
    }

    /// Changes any setting, to a value of its kind. A profile overrides what was set before it, and not what is set
    /// after. The focus also takes an azimuth, with or without an elevation, or a pose file.
    pub fn set(&mut self, setting: Setting, value: Value) {
        match (setting, &value) {
            (Setting::Focus, Value::Numbers(angles_deg)) => {
                for (angle, &deg) in
                    [Setting::FocusAzimuth, Setting::FocusElevation].into_iter().zip(angles_deg)
                {
                    self.assign(angle, Value::Number(deg));
                }
                return self.set(setting, Focus::Direction.to_value());
            }
            (Setting::Focus, Value::Path(_)) => {
                self.assign(Setting::FocusPoses, value);
                return self.set(setting, Focus::Direction.to_value());
            }
            (Setting::Profile, _) => {
                self.overrides.clear();
                Setting::PROFILED.iter().for_each(|decided| decided.reset(&mut self.settings));
            }
            _ => {}
        }
        self.assign(setting, value);
        if self.profile.is_some()
            && Setting::PROFILED.contains(&setting)
            && setting.is_default(&self.settings)
        {
            self.overrides.push(setting);
        }
    }

    /// Lets the profile, if there is one, decide those settings of `setup` that do not override it. Returns the ones that
    /// it had to leave out.
    pub fn apply_profile(&self, setup: &mut Setup) -> Vec<Setting> {
        self.profile.map_or_else(Vec::new, |profile| setup.apply_profile(profile, &self.kept()))
    }

    /// The settings that a profile would decide, and that override it.
    fn kept(&self) -> Vec<Setting> {
        let is_kept =
            |setting: &Setting| self.overrides.contains(setting) || !setting.is_default(&self.settings);
        Setting::PROFILED.into_iter().filter(is_kept).collect()
    }

    /// Reads a settings file. What it leaves out takes its default.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        with_file(path, || {
            text::load(path, FileKind::Settings, limits::TYPED_BYTES, |text| {
                Self::parse(text, folder_of(path))
            })
        })
    }

    /// Refuses the first number that is out of range.
    pub fn check(&self) -> std::result::Result<(), Refusal> {
        Setting::ALL.iter().try_for_each(|&setting| setting.check(&self.get(setting)))
    }

    /// How `head` is to be read.
    pub fn head_reading(&self) -> Reading {
        Reading::new(self.head_axes, self.head_body.clone(), self.head_offset_s)
    }

    /// How `wearer` is to be read.
    pub fn wearer_reading(&self) -> Reading {
        Reading::new(self.wearer_axes, self.wearer_body.clone(), self.wearer_offset_s)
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

    /// The files that it names.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        Setting::FILES.iter().filter_map(|&setting| match self.get(setting) {
            Value::Path(path) if keyword(setting, &path).is_none() => Some(path),
            _ => None,
        })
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

/// The word that `path` is, if `setting` takes it in place of a file.
fn keyword(setting: Setting, path: &Path) -> Option<&'static str> {
    match setting {
        Setting::Wearer => pose::is_imu(path).then_some(pose::IMU),
        _ => Preset::named(path).filter(|_| setting.spec().kind == Kind::Array).map(|preset| preset.name),
    }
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
