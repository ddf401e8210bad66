//! The flags that several commands share. Those of the settings are made from their declarations.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::builder::{BoolValueParser, PathBufValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, ValueEnum};
use earframe_dsp::settings::{Group, Kind, Setting, Unit, Value};
use earframe_io::audio::{Content, Depth, Info, Spec, Writer};
use earframe_io::output::Existing;
use earframe_io::{SettingsFile, settings};

use crate::console;
use crate::session::Session;

/// What to do about outputs that exist.
#[derive(Args, Debug, Clone, Copy)]
#[command(about = None, long_about = None)]
pub struct Overwrite {
    /// Replace outputs that exist
    #[arg(long, short)]
    force: bool,
}

impl Overwrite {
    pub fn existing(self) -> Existing {
        Existing::replace_if(self.force)
    }
}

/// How audio files are written.
#[derive(Args, Debug, Clone, Copy)]
#[command(about = None, long_about = None)]
pub struct Writing {
    /// How samples are stored; integers that would clip are refused. FLAC, MOV and MKV get 24 bits unless told
    /// otherwise [default: float]
    #[arg(long, value_enum, ignore_case = true)]
    bits: Option<Bits>,
    #[command(flatten)]
    overwrite: Overwrite,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Bits {
    Float,
    #[value(name = "16")]
    Int16,
    #[value(name = "24")]
    Int24,
    #[value(name = "32")]
    Int32,
}

impl Writing {
    pub fn existing(self) -> Existing {
        self.overwrite.existing()
    }

    /// An output with the rate, the time reference and the picture of `input`.
    pub fn create(self, path: &Path, input: &Info, channels: usize, content: Content) -> Result<Writer> {
        let mut spec = Spec::new(input.rate_hz, channels, content);
        (spec.broadcast, spec.picture, spec.is_live) =
            (input.broadcast.clone(), input.picture.clone(), input.is_live);
        spec.depth = match self.bits {
            None => Depth::usual_for(path),
            Some(Bits::Float) => Depth::Float,
            Some(Bits::Int16) => Depth::Int16,
            Some(Bits::Int24) => Depth::Int24,
            Some(Bits::Int32) => Depth::Int32,
        };
        let writer = Writer::create(path, spec, self.existing())?;
        let warnings = [
            (writer.drops_broadcast(), "this format cannot keep the input's time reference; WAV can"),
            (writer.lacks_picture(), "the input has no picture that can be copied, so it holds sound alone"),
            (writer.is_lossy() && self.bits.is_some(), "its sound is compressed, so --bits has no effect"),
        ];
        for (_, warning) in warnings.iter().filter(|warning| warning.0) {
            console::warn(format!("{}: {warning}", path.display()));
        }
        Ok(writer)
    }
}

/// For filters that are designed with no recording to give their rate.
#[derive(Args, Debug, Clone, Copy)]
#[command(about = None, long_about = None)]
pub struct Rate {
    /// The sample rate at which the filters will play
    #[arg(long = "rate", value_name = "HZ", default_value_t = 48_000)]
    pub hz: u32,
}

/// Every setting's flag, and a settings file beneath them.
#[derive(Args, Debug, Clone)]
#[command(about = None, long_about = None, allow_negative_numbers = true, args(every_flag()))]
pub struct SettingsArgs {
    /// A settings file, from the plugin or `earframe settings`. Flags override it
    #[arg(long, value_name = "FILE", help_heading = Group::Signals.heading())]
    pub settings: Option<PathBuf>,
    #[command(flatten)]
    pub given: Given,
}

impl SettingsArgs {
    /// Lays the flags over the settings file, and loads every file that they name.
    pub fn load(&self) -> Result<Session> {
        self.given.load(self.settings.clone())
    }
}

/// The settings that were given, of those whose [`flag`] a command has.
#[derive(Debug, Clone)]
pub struct Given(Vec<(Setting, Value)>);

impl Given {
    /// The flags alone.
    pub fn to_file(&self) -> SettingsFile {
        self.over(SettingsFile::default())
    }

    pub fn load(&self, settings_path: Option<PathBuf>) -> Result<Session> {
        let defaults = SettingsFile::default();
        let file = self.over(settings_path.as_ref().map(SettingsFile::load).transpose()?.unwrap_or_default());
        // A file from the plugin names every setting, so there only a change from the default is a choice.
        let is_chosen = |&setting: &Setting| {
            self.0.iter().any(|given| given.0 == setting) || file.get(setting) != defaults.get(setting)
        };
        let chosen = Setting::ALL.iter().copied().filter(is_chosen).collect();
        Session::load(file, settings_path, chosen)
    }

    fn over(&self, mut file: SettingsFile) -> SettingsFile {
        self.0.iter().for_each(|(setting, value)| file.set(*setting, value.clone()));
        file
    }
}

impl FromArgMatches for Given {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let value = |setting| matches.try_get_one::<Value>(id(setting)).ok().flatten().cloned();
        Ok(Self(Setting::ALL.iter().filter_map(|&setting| Some((setting, value(setting)?))).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.extend(Self::from_arg_matches(matches)?.0);
        Ok(())
    }
}

impl Args for Given {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}

/// Labels have capitals, so they cannot clash with a command's own arguments.
fn id(setting: Setting) -> &'static str {
    setting.spec().label
}

/// By group. The array comes first, since nearly everyone needs it; other files follow their group's values.
fn every_flag() -> impl Iterator<Item = Arg> {
    let mut settings = Setting::ALL.to_vec();
    settings.sort_by_key(|setting| {
        let group = setting.spec().group;
        let is_array = [Setting::Array, Setting::ArrayAngles].contains(setting);
        (group, !is_array && Setting::FILES.contains(setting))
    });
    settings.into_iter().map(flag)
}

/// One setting's flag. [`Given`] reads it.
pub fn flag(setting: Setting) -> Arg {
    let spec = setting.spec();
    let parse = move |text: &str| settings::parse_value(setting, text);
    let flag = Arg::new(id(setting)).long(spec.name).help(help(setting)).help_heading(spec.group.heading());
    let flag = flag.allow_hyphen_values(spec.scale().is_some_and(|scale| scale.limits[0] < 0.0));
    match spec.kind {
        Kind::Number(scale) => flag.value_parser(parse).value_name(match scale.unit {
            Unit::Ratio if scale.range() == (0.0..=1.0) => "0..1",
            Unit::Ratio => "NUMBER",
            Unit::Decibels => "DB",
            Unit::Hertz => "HZ",
            Unit::Metres => "METRES",
            Unit::Degrees => "DEGREES",
            Unit::Seconds => "SECONDS",
            Unit::Lufs => "LUFS",
        }),
        Kind::Numbers(_) => flag.value_parser(parse).value_name("N,N,…"),
        Kind::Axes => flag.value_parser(parse).value_name("AXES"),
        Kind::Name => flag.value_parser(parse).value_name("NAME"),
        Kind::Order | Kind::Track => flag.value_parser(parse).value_name("N"),
        Kind::Channels => flag.value_parser(parse).value_name("LIST"),
        Kind::Switch => {
            let flag =
                flag.value_parser(BoolValueParser::new().map(Value::Switch)).hide_possible_values(true);
            flag.value_name("BOOL").num_args(0..=1).require_equals(true).default_missing_value("true")
        }
        Kind::Choice(_) | Kind::Angles => {
            let parser =
                PossibleValuesParser::new(settings::choices(setting)).try_map(move |name| parse(&name));
            flag.value_parser(parser).ignore_case(true).value_name("KIND")
        }
        Kind::File | Kind::Array => {
            let flag = flag.value_parser(PathBufValueParser::new().map(Value::Path));
            flag.value_name(if spec.kind == Kind::Array { "NAME|FILE" } else { "FILE" })
        }
    }
}

/// The declaration's help, then how such a value is written, and the default.
fn help(setting: Setting) -> String {
    let spec = setting.spec();
    let form = match spec.kind {
        Kind::Channels => ". Write 1-4, or 2,3,5",
        Kind::Axes => {
            ". Write unity, openxr, coremotion, camera or motive; or where x, y and z point, as in right,up,back"
        }
        Kind::Array => ". `earframe arrays` lists the presets",
        _ => "",
    };
    let default = match SettingsFile::default().get(setting) {
        Value::Number(number) => Some(number.to_string()),
        Value::Choice(name) => Some(name.into()),
        _ => spec.unset.map(String::from),
    };
    let default = default.map_or_else(String::new, |default| format!(" [default: {default}]"));
    format!("{}{form}{default}", setting.help().trim_end_matches('.'))
}
