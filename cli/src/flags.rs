//! The flags that several commands share. Those of the settings are made from their declarations.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::builder::{BoolValueParser, PathBufValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, ValueEnum};
use earframe::Depth;
use earframe_dsp::settings::{Group, Kind, Setting, Unit, Value};
use earframe_io::job::{self, Request};
use earframe_io::output::Existing;
use earframe_io::{SettingsFile, settings};

use crate::console;

/// What to do about outputs that exist.
#[derive(Args, Debug, Clone, Copy)]
#[command(about = None, long_about = None)]
pub struct Overwrite {
    /// Replace outputs that exist
    #[arg(long, short)]
    pub force: bool,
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

    /// As the library takes them.
    pub fn options(self) -> earframe::Writing {
        let mut writing = earframe::Writing::default();
        writing.replace = self.overwrite.force;
        writing.depth = self.bits.map(|bits| match bits {
            Bits::Float => Depth::Float,
            Bits::Int16 => Depth::Int16,
            Bits::Int24 => Depth::Int24,
            Bits::Int32 => Depth::Int32,
        });
        writing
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
    /// The flags, laid over the settings file.
    pub fn to_file(&self) -> Result<earframe::SettingsFile> {
        self.given
            .over(self.settings.as_ref().map(earframe::SettingsFile::load).transpose()?.unwrap_or_default())
    }

    /// The same, with every file that they name loaded.
    pub fn open(&self) -> Result<earframe::Session> {
        Ok(earframe::Session::open(&self.to_file()?, console::reporter())?)
    }

    /// The same as the implementation's session, for a command that reads the array or the HRTF, which the library hides.
    pub fn load(&self) -> Result<job::Session> {
        self.given.load(self.settings.as_deref())
    }
}

/// The settings that were given, of those whose [`flag`] a command has, as they were typed. The profile comes first.
#[derive(Debug, Clone)]
pub struct Given(Vec<(Setting, OsString)>);

impl Given {
    /// The flags over `file`, for a command that needs only the public library.
    pub fn over(&self, mut file: earframe::SettingsFile) -> Result<earframe::SettingsFile> {
        self.0.iter().try_for_each(|(setting, text)| file.set(setting.name(), text).map(drop))?;
        Ok(file)
    }

    /// The flags over a settings file, for a command that needs the implementation's [`job::Session`].
    pub fn request(&self, settings: Option<&Path>) -> Result<Request> {
        let mut request = settings.map(Request::load).transpose()?.unwrap_or_default();
        self.0.iter().try_for_each(|(setting, text)| request.set(*setting, text))?;
        Ok(request)
    }

    /// That request, with every file that it names loaded.
    pub fn load(&self, settings: Option<&Path>) -> Result<job::Session> {
        Ok(job::Session::open(self.request(settings)?, console::reporter())?)
    }
}

impl FromArgMatches for Given {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let text = |setting| Some(matches.try_get_raw(id(setting)).ok()??.next_back()?.to_owned());
        Ok(Self(Setting::ALL.iter().filter_map(|&setting| Some((setting, text(setting)?))).collect()))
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

/// A flag's id in clap: the setting's label, which has capitals and so cannot clash with a command's own arguments.
fn id(setting: Setting) -> &'static str {
    setting.spec().label
}

/// By group. The profile and the array come first, since nearly everyone needs them; other files follow their group's values.
fn every_flag() -> impl Iterator<Item = Arg> {
    let mut settings = Setting::ALL.to_vec();
    settings.sort_by_key(|setting| {
        let group = setting.spec().group;
        let is_first = [Setting::Profile, Setting::Array, Setting::ArrayAngles].contains(setting);
        (group, !is_first && Setting::FILES.contains(setting))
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
        _ if setting == Setting::Focus => {
            flag.value_parser(parse).allow_hyphen_values(true).value_name("WHERE")
        }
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
        _ if setting == Setting::Focus => {
            ". Write AZIMUTH or AZIMUTH,ELEVATION; head, for where the listener looks; or a pose file that steers it"
        }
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
