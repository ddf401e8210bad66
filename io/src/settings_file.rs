//! The settings file: a rendering's settings, and the files that it needs, as TOML.

use std::path::{Path, PathBuf};

use earframe_dsp::Settings;
use earframe_dsp::settings::Method;
use toml::{Table, Value};

use crate::array::Preset;
use crate::error::{refuse, with_file};
use crate::output::{self, Existing, folder_of};
use crate::typed::document::{self, Entry, find};
use crate::typed::label::{Label, Quantity};
use crate::typed::{number, text};
use crate::{Angles, Error, Result, limits};

const VERSION: usize = 1;

/// The keys beside those of [`Settings`].
const FILE_KEYS: [&str; 10] = [
    "version",
    "array",
    "array_angles",
    "hrtf",
    "hrtf_angles",
    "model",
    "head",
    "head_offset_s",
    "wearer",
    "wearer_offset_s",
];

/// All that describes a rendering. `earframe render --settings` and the plugin read the same file.
///
/// In the file, a relative path starts at the file's own folder. Here it starts at the working directory.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct SettingsFile {
    /// The settings themselves.
    pub settings: Settings,
    /// A preset's name, a geometry file, or measured responses.
    pub array: Option<PathBuf>,
    /// What the angles of a measured array mean, where its file leaves doubt.
    pub array_angles: Option<Angles>,
    /// A SOFA file. `None` is the built-in head.
    pub hrtf: Option<PathBuf>,
    /// What the angles of the HRTF mean, where its file leaves doubt.
    pub hrtf_angles: Option<Angles>,
    /// A neural model. `None` is the array's built-in one.
    pub model: Option<PathBuf>,
    /// The listener's pose file.
    pub head: Option<PathBuf>,
    /// The time in `head` at which the audio starts.
    pub head_offset_s: f64,
    /// The pose file of whoever wore the array.
    pub wearer: Option<PathBuf>,
    /// The time in `wearer` at which the audio starts.
    pub wearer_offset_s: f64,
}

impl SettingsFile {
    /// Reads a settings file. What it leaves out takes its default.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        with_file(path, || {
            Self::parse(&text::read(path, "a settings file", limits::TYPED_BYTES)?, folder_of(path))
        })
    }

    /// Writes every setting, so that the file keeps its meaning if a default changes. Files in or under its
    /// folder are named relative to it, so that the folder can move.
    pub fn save(&self, path: impl AsRef<Path>, existing: Existing) -> Result<()> {
        let path = path.as_ref();
        output::write(path, with_file(path, || self.to_toml(folder_of(path)))?, existing)
    }

    /// The text of a settings file that is to lie in `folder`.
    pub fn to_toml(&self, folder: &Path) -> Result<String> {
        let folder = std::path::absolute(folder)?;
        let name_of = |path: &Path| {
            let path = std::path::absolute(path)?;
            let relative = path.strip_prefix(&folder).unwrap_or(&path);
            // A file that is named like a preset must not be taken for it.
            let relative = if Preset::named(relative).is_some() { &path } else { relative };
            match relative.to_str() {
                Some(name) => Ok(Value::from(name.replace(std::path::MAIN_SEPARATOR, "/"))),
                None => refuse!("the name {} is not Unicode; rename that file", path.display()),
            }
        };
        let file = |path: &Option<PathBuf>| path.as_deref().map(name_of).transpose();
        let angles = |angles: Option<Angles>| angles.map(|angles| angles.name().into());
        let preset = self.array.as_ref().and_then(Preset::named).map(|preset| preset.name.into());
        let values = [
            Some(Value::Integer(VERSION as i64)),
            if preset.is_some() { preset } else { file(&self.array)? },
            angles(self.array_angles),
            file(&self.hrtf)?,
            angles(self.hrtf_angles),
            file(&self.model)?,
            file(&self.head)?,
            self.head.as_ref().map(|_| self.head_offset_s.into()),
            file(&self.wearer)?,
            self.wearer.as_ref().map(|_| self.wearer_offset_s.into()),
        ];
        let lines =
            FILE_KEYS.iter().zip(values).filter_map(|(key, value)| Some(format!("{key} = {}\n", value?)));
        let settings = toml::to_string(&self.settings).or_else(|error| refuse!("{error}"))?;
        Ok(format!("# Earframe settings\n{}\n{settings}", lines.collect::<String>()))
    }

    /// The files that it names.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let array = self.array.as_deref().filter(|array| Preset::named(array).is_none());
        array
            .into_iter()
            .chain([&self.hrtf, &self.model, &self.head, &self.wearer].into_iter().flatten().map(Path::new))
    }

    /// Whether `text` is meant as a settings file, right or wrong.
    pub(crate) fn is_settings(text: &str) -> bool {
        let known = Keys::new();
        text::lines(text)
            .filter_map(|(_, line)| line.split_once('='))
            .any(|(key, _)| known.find(&Label::new(key)).is_some())
    }

    fn parse(text: &str, folder: &Path) -> Result<Self> {
        let known = Keys::new();
        let entries = document::parse(text, |label| known.find(label).is_some())?;
        document::check_version(&entries, VERSION)?;
        let (mut file, mut settings) = (Self::default(), Table::new());
        for entry in &entries {
            let Some(key) = known.find(&entry.label) else {
                return Err(entry.fault(format!("there is no such setting; the keys are {}", known.list())));
            };
            find(&entries, &entry.label.name)?;
            let path = || match entry.text()? {
                "" => Err(entry.fault("it names no file; give one, or remove the line")),
                name => Ok(Some(resolve(folder, name))),
            };
            let angles = || entry.text()?.parse().map(Some).map_err(|error| entry.fault(error));
            match key {
                "version" => {}
                "array" if Preset::named(entry.text()?).is_some() => file.array = Some(entry.text()?.into()),
                "array" => file.array = path()?,
                "array_angles" => file.array_angles = angles()?,
                "hrtf" => file.hrtf = path()?,
                "hrtf_angles" => file.hrtf_angles = angles()?,
                "model" => file.model = path()?,
                "head" => file.head = path()?,
                "head_offset_s" => file.head_offset_s = entry.number(Quantity::Time)?,
                "wearer" => file.wearer = path()?,
                "wearer_offset_s" => file.wearer_offset_s = entry.number(Quantity::Time)?,
                "method" | "order" if entry.text().is_ok_and(|text| text.eq_ignore_ascii_case("auto")) => {}
                _ => {
                    // Checked as each entry joins, so that a refusal has its line.
                    settings.insert(key.into(), convert(entry, key, &known.examples[key])?);
                    file.settings =
                        settings.clone().try_into().map_err(|error| entry.fault(error.message()))?;
                    file.settings.check_ranges().map_err(|error| Error::from(error).at_line(entry.line))?;
                }
            }
        }
        Ok(file)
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

/// The keys of the file. Those of [`Settings`] come from the type itself, each with a value that shows its type.
struct Keys {
    examples: Table,
}

impl Keys {
    fn new() -> Self {
        let mut full = Settings::default();
        (full.method, full.order) = (Some(Method::default()), Some(1));
        Self { examples: Table::try_from(full).unwrap_or_default() }
    }

    fn all(&self) -> impl Iterator<Item = &str> {
        FILE_KEYS.into_iter().chain(self.examples.keys().map(String::as_str))
    }

    /// The standard spelling of a key: `Cutoff`, `cutoff-hz` and `cutoff_khz` are all `cutoff_hz`.
    fn find(&self, label: &Label) -> Option<&str> {
        self.all().find(|key| Label::new(key).name == label.name)
    }

    fn list(&self) -> String {
        self.all().collect::<Vec<_>>().join(", ")
    }
}

/// An entry's value as the type of `example`, in the unit of `key`.
fn convert(entry: &Entry, key: &str, example: &Value) -> Result<Value> {
    let unit = Label::new(key).unit.map(|(quantity, _)| quantity);
    Ok(match (example, unit) {
        (Value::Float(_), _) => entry.number(unit.unwrap_or(Quantity::Ratio))?.into(),
        (Value::Integer(_), _) => Value::Integer(entry.count()? as i64),
        (Value::Array(_), Some(quantity)) => entry.numbers(quantity)?.into(),
        (Value::Array(_), None) => {
            let list = match entry.text() {
                Ok(text) => text.trim_matches(['[', ']']).to_owned(),
                Err(_) => entry.numbers(Quantity::Ratio)?.iter().map(|number| format!("{number},")).collect(),
            };
            let channels = number::parse_channels(&list).map_err(|error| entry.fault(error))?;
            channels.into_iter().map(|channel| channel as i64).collect::<Vec<_>>().into()
        }
        (Value::Boolean(_), _) => match entry.text().map(str::to_lowercase).as_deref() {
            Ok("true" | "yes" | "on") => true.into(),
            Ok("false" | "no" | "off") => false.into(),
            _ => return Err(entry.fault("give true or false")),
        },
        _ => entry.text()?.to_lowercase().into(),
    })
}
