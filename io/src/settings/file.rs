//! A rendering's settings, with the files that it needs and the profile that fills in the rest.

use std::path::{Path, PathBuf};

use earframe_dsp::design::Setup;
use earframe_dsp::settings::{Field, Focus, Kind, Profile, Setting, Value};
use earframe_dsp::{Refusal, Settings};

use crate::Angles;
use crate::array::Preset;
use crate::pose::{self, Axes, Reading};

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
    pub(super) fn kept(&self) -> Vec<Setting> {
        let is_kept =
            |setting: &Setting| self.overrides.contains(setting) || !setting.is_default(&self.settings);
        Setting::PROFILED.into_iter().filter(is_kept).collect()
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

    /// The files that it names.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        Setting::FILES.iter().filter_map(|&setting| match self.get(setting) {
            Value::Path(path) if keyword(setting, &path).is_none() => Some(path),
            _ => None,
        })
    }
}

/// The word that `path` is, if `setting` takes it in place of a file.
pub(super) fn keyword(setting: Setting, path: &Path) -> Option<&'static str> {
    match setting {
        Setting::Wearer => pose::is_imu(path).then_some(pose::IMU),
        _ => Preset::named(path).filter(|_| setting.spec().kind == Kind::Array).map(|preset| preset.name),
    }
}
