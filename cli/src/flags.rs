//! The flags that describe a rendering: the command line's spelling of [`SettingsFile`].

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use earframe_dsp::settings::{Blend, Enhance, Fit, Input, Method, Output, Solver};
use earframe_io::{Angles, SettingsFile, parse_channels};

use crate::session::Session;

/// A parser that lists the choices of one of the settings' enums in help and in errors.
macro_rules! one_of {
    ($choice:ty) => {
        PossibleValuesParser::new(<$choice>::ALL.iter().map(|choice| choice.name()))
            .try_map(|name| name.parse::<$choice>())
    };
}

const INPUT: &str = "Input and output";
const FILTERS: &str = "Filters";
const HEAD: &str = "Head";
const ENHANCEMENT: &str = "Enhancement";

/// Written out so that clap takes a list as one value, not as a flag to repeat.
type List<T> = std::vec::Vec<T>;

#[derive(Args, Debug, Clone, Default)]
#[command(about = None, long_about = None, allow_negative_numbers = true)]
pub struct SettingsArgs {
    /// A settings file, from the plugin or `earframe settings`. Flags override it
    #[arg(long, value_name = "FILE", help_heading = INPUT)]
    pub settings: Option<PathBuf>,
    /// What the input holds; Ambisonics takes its order from the channel count [default: mics]
    #[arg(long, value_name = "KIND", value_parser = one_of!(Input), ignore_case = true, help_heading = INPUT)]
    pub from: Option<Input>,
    /// What to make of it [default: binaural]
    #[arg(long, value_name = "KIND", value_parser = one_of!(Output), ignore_case = true, help_heading = INPUT)]
    pub to: Option<Output>,
    /// A preset (see `earframe arrays`), a geometry file, or measured responses
    #[arg(long, value_name = "NAME|FILE", help_heading = INPUT)]
    pub array: Option<PathBuf>,
    /// What a measured array's angles mean, where its file leaves doubt
    #[arg(long, value_name = "KIND", value_parser = one_of!(Angles), ignore_case = true, help_heading = INPUT)]
    pub array_angles: Option<Angles>,
    /// Which input channels are the microphones, from 1: 1-4, or 2,3,5
    #[arg(long, value_name = "LIST", value_parser = parse_channels, help_heading = INPUT)]
    pub channels: Option<List<usize>>,
    /// A gain for each microphone: 0,-1.5,0.5
    #[arg(long, value_name = "DB,…", value_parser = parse_numbers, allow_hyphen_values = true, help_heading = INPUT)]
    pub trim: Option<List<f64>>,
    /// Microphones to leave out, from 1; the filters are designed for the rest
    #[arg(long, value_name = "LIST", value_parser = parse_channels, help_heading = INPUT)]
    pub mute: Option<List<usize>>,
    /// The Ambisonics order [default: the input's, or the highest that the microphones support]
    #[arg(long, value_name = "N", help_heading = INPUT)]
    pub order: Option<usize>,
    /// The output's gain [default: 0]
    #[arg(long, value_name = "DB", allow_hyphen_values = true, help_heading = INPUT)]
    pub gain: Option<f64>,

    /// The way from the microphones to the output [default: the best for --from and --to]
    #[arg(long, value_parser = one_of!(Method), ignore_case = true, help_heading = FILTERS)]
    pub method: Option<Method>,
    /// What the filters match [default: magls]
    #[arg(long, value_parser = one_of!(Fit), ignore_case = true, help_heading = FILTERS)]
    pub fit: Option<Fit>,
    /// How the fit is found [default: direct]
    #[arg(long, value_parser = one_of!(Solver), ignore_case = true, help_heading = FILTERS)]
    pub solver: Option<Solver>,
    /// The joint method's aim: 1 is faithful Ambisonics, 0 is the best binaural sound [default: 0.03]
    #[arg(long, value_name = "0..1", help_heading = FILTERS)]
    pub alpha: Option<f64>,
    /// How --alpha mixes the two; linear is the published blend [default: optimal]
    #[arg(long, value_parser = one_of!(Blend), ignore_case = true, help_heading = FILTERS)]
    pub blend: Option<Blend>,
    /// Where phase stops being matched [default: 1500]
    #[arg(long, value_name = "HZ", help_heading = FILTERS)]
    pub cutoff: Option<f64>,
    /// The microphones' assumed signal-to-noise ratio; lower is more cautious [default: 20]
    #[arg(long, value_name = "DB", help_heading = FILTERS)]
    pub snr: Option<f64>,
    /// The most that any output may amplify the microphones' noise [default: 20]
    #[arg(long, value_name = "DB", help_heading = FILTERS)]
    pub gain_cap: Option<f64>,
    /// How much imagls cares for the level difference between the ears [default: 1]
    #[arg(long, value_name = "WEIGHT", help_heading = FILTERS)]
    pub ild_weight: Option<f64>,

    /// The listener's HRTF, as a SOFA file [default: the built-in KU100]
    #[arg(long, value_name = "FILE", help_heading = HEAD)]
    pub hrtf: Option<PathBuf>,
    /// What the HRTF's angles mean, where its file leaves doubt
    #[arg(long, value_name = "KIND", value_parser = one_of!(Angles), ignore_case = true, help_heading = HEAD)]
    pub hrtf_angles: Option<Angles>,
    /// Keep the HRTF's own level, which is otherwise brought to 0 dB
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    #[arg(hide_possible_values = true, help_heading = HEAD)]
    pub raw_hrtf_level: Option<bool>,
    /// From the centre of the head to each ear [default: 0.0875]
    #[arg(long, value_name = "METRES", help_heading = HEAD)]
    pub head_radius: Option<f64>,
    /// The listener's head: positive is nose left
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true, help_heading = HEAD)]
    pub yaw: Option<f64>,
    /// Positive is nose up
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true, help_heading = HEAD)]
    pub pitch: Option<f64>,
    /// Positive is right ear down
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true, help_heading = HEAD)]
    pub roll: Option<f64>,
    /// A pose file for the listener's head
    #[arg(long, value_name = "FILE", help_heading = HEAD)]
    pub head: Option<PathBuf>,
    /// The time in the --head file at which the audio starts
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true, help_heading = HEAD)]
    pub head_offset: Option<f64>,
    /// A pose file for whoever wore the array; their motion is undone
    #[arg(long, value_name = "FILE", help_heading = HEAD)]
    pub wearer: Option<PathBuf>,
    /// The time in the --wearer file at which the audio starts
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true, help_heading = HEAD)]
    pub wearer_offset: Option<f64>,

    /// A signal-dependent stage added to the filters [default: off]
    #[arg(long, value_name = "STAGE", value_parser = one_of!(Enhance), ignore_case = true, help_heading = ENHANCEMENT)]
    pub enhance: Option<Enhance>,
    /// How much of that stage is heard [default: 1]
    #[arg(long, value_name = "0..1", help_heading = ENHANCEMENT)]
    pub amount: Option<f64>,
    /// A trained model for --enhance neural [default: the one built in for the array]
    #[arg(long, value_name = "FILE", help_heading = ENHANCEMENT)]
    pub model: Option<PathBuf>,
}

fn parse_numbers(text: &str) -> Result<Vec<f64>, std::num::ParseFloatError> {
    text.split(',').map(|number| number.trim().parse()).collect()
}

impl SettingsArgs {
    /// Lays the flags over the settings file, and loads every file that they name.
    pub fn load(&self) -> Result<Session> {
        let mut file = self.settings.as_ref().map(SettingsFile::load).transpose()?.unwrap_or_default();
        let (defaults, mut chosen) = (SettingsFile::default(), Vec::new());
        // A file from the plugin names every setting, so there only a change from the default is a choice.
        macro_rules! overlay {
            ($($flag:ident => $($field:ident).+,)+) => {$(
                if let Some(value) = &self.$flag {
                    file.$($field).+ = value.to_owned().into();
                }
                if self.$flag.is_some() || file.$($field).+ != defaults.$($field).+ {
                    chosen.push(stringify!($flag).replace('_', "-"));
                }
            )+};
        }
        overlay! {
            from => settings.from,
            to => settings.to,
            array => array,
            array_angles => array_angles,
            channels => settings.channels,
            trim => settings.trim_db,
            mute => settings.mute,
            order => settings.order,
            gain => settings.gain_db,
            method => settings.method,
            fit => settings.fit,
            solver => settings.solver,
            alpha => settings.alpha,
            blend => settings.blend,
            cutoff => settings.cutoff_hz,
            snr => settings.snr_db,
            gain_cap => settings.gain_cap_db,
            ild_weight => settings.ild_weight,
            hrtf => hrtf,
            hrtf_angles => hrtf_angles,
            raw_hrtf_level => settings.raw_hrtf_level,
            head_radius => settings.head_radius_m,
            yaw => settings.yaw_deg,
            pitch => settings.pitch_deg,
            roll => settings.roll_deg,
            head => head,
            head_offset => head_offset_s,
            wearer => wearer,
            wearer_offset => wearer_offset_s,
            enhance => settings.enhance,
            amount => settings.amount,
            model => model,
        }
        Session::load(file, self.settings.clone(), chosen)
    }
}
