//! Every setting. Names, defaults and the ends of controls are in users' scripts and projects, and never change.

use super::choices::{Blend, Enhance, Fit, Focus, Input, Method, Output, Profile, Solver};
use super::declare::declare_settings;
use super::spec::Group::{Enhancement, Filters, Head, Mix, Signals, Wearer};
use super::spec::Kind::{self, Choice, Number};
use super::spec::Unit::{Decibels, Degrees, Hertz, Lufs, Metres, Ratio, Seconds};
use super::spec::{Scale, Spec};
use super::value::{Field, Value};
use crate::Refusal;
use crate::acoustics::HEAD_RADIUS_M;
use crate::math::{Orientation, azimuth_elevation_deg, direction};

const SHARE: Kind = Number(Scale::new(0.0..=1.0, Ratio, 2));
const TIME: Kind = Number(Scale::new(f64::MIN..=f64::MAX, Seconds, 3));

declare_settings! {
    files {
        /// Sets several other settings, as far as the array allows. Those that are given beside it override it.
        Profile { profile } => Spec::new(Signals, "profile", "Profile", Choice(Profile::NAMES)).unset_is("faithful");
        /// The device that made the recording: a preset, a geometry file, or measured responses.
        Array { array } => Spec::new(Signals, "array", "Array", Kind::Array);
        /// What a measured array's angles mean, where its file leaves doubt.
        ArrayAngles { array_angles } => Spec::new(Signals, "array-angles", "Array's angles", Kind::Angles);
        /// The listener's HRTF, as a SOFA file.
        Hrtf { hrtf } => Spec::new(Head, "hrtf", "HRTF", Kind::File).unset_is("the built-in KU100");
        /// What the HRTF's angles mean, where its file leaves doubt.
        HrtfAngles { hrtf_angles } => Spec::new(Head, "hrtf-angles", "HRTF's angles", Kind::Angles);
        /// An equaliser for the listener's headphones: AutoEq's or Equalizer APO's parametric text, or an impulse
        /// response.
        HeadphoneEq { headphone_eq } => Spec::new(Head, "headphone-eq", "Headphone EQ", Kind::File);
        /// A trained model for the neural enhancement.
        Model { model } =>
            Spec::new(Enhancement, "model", "Model", Kind::File).unset_is("the one built in for the array");
        /// A pose file for the listener's head.
        Head { head } => Spec::new(Head, "head", "Head", Kind::File);
        /// The time in the head's pose file at which the audio starts.
        HeadOffset { head_offset_s } => Spec::new(Head, "head-offset", "Head offset", TIME);
        /// Which way the axes of the head's pose file point.
        HeadAxes { head_axes } => Spec::new(Head, "head-axes", "Head's axes", Kind::Axes);
        /// Whose head to follow, where its pose file has several: a rigid body's name, or a participant's number.
        HeadBody { head_body } => Spec::new(Head, "head-body", "Head's body", Kind::Name);
        /// A pose file for whoever wore the array, or imu for an Aria recording's own motion sensors. Their motion is
        /// undone, so that the room stands still.
        Wearer { wearer } => Spec::new(Head, "wearer", "Wearer", Kind::File);
        /// The time in the wearer's pose file at which the audio starts.
        WearerOffset { wearer_offset_s } => Spec::new(Head, "wearer-offset", "Wearer offset", TIME);
        /// Which way the axes of the wearer's pose file point.
        WearerAxes { wearer_axes } => Spec::new(Head, "wearer-axes", "Wearer's axes", Kind::Axes);
        /// Who the wearer is, where their pose file has several: a rigid body's name, or a participant's number.
        WearerBody { wearer_body } => Spec::new(Head, "wearer-body", "Wearer's body", Kind::Name);
        /// A few seconds of the wearer speaking alone, as the array recorded them, to learn the mouth from.
        Mouth { mouth } => Spec::new(Wearer, "mouth", "Mouth", Kind::File).unset_is("the geometry's own mouth");
        /// A pose file that steers the focus over time: its yaw is the azimuth, and its pitch the elevation.
        FocusPoses { focus_poses } => Spec::new(Mix, "focus-poses", "Focus's poses", Kind::File);
        /// Which of a video's audio tracks to take, counted from 1.
        Track { track } => Spec::new(Signals, "track", "Track", Kind::Track).unset_is("the one that fits");
        /// Brings the output file to this integrated loudness. Of Ambisonics, W is measured.
        Loudness { loudness_lufs } =>
            Spec::new(Signals, "loudness", "Loudness", Number(Scale::new(-60.0..=-5.0, Lufs, 1))).unset_is("off");
        /// The ceiling under which a loudness keeps the true peak of every channel.
        TruePeak { true_peak_db } =>
            Spec::new(Signals, "true-peak", "True peak", Number(Scale::new(-20.0..=0.0, Decibels, 1)))
                .called("the true peak")
                .unset_is("-1");
    }

    values {
        /// What the input's channels hold.
        From { from: Input = Input::Mics } => Spec::new(Signals, "from", "Input", Choice(Input::NAMES));
        /// What to make of the recording.
        To { to: Output = Output::Binaural } => Spec::new(Signals, "to", "Output", Choice(Output::NAMES));
        /// The way from the microphones to the output.
        Method { method: Option<Method> = None } =>
            Spec::new(Filters, "method", "Method", Choice(Method::NAMES)).unset_is("the best for the input and output");
        /// What the filters are asked to match.
        Fit { fit: Fit = Fit::MagLs } => Spec::new(Filters, "fit", "Fit", Choice(Fit::NAMES));
        /// How the fit is found.
        Solver { solver: Solver = Solver::Direct } => Spec::new(Filters, "solver", "Solver", Choice(Solver::NAMES));
        /// The joint method's aim: 1 is faithful Ambisonics, and 0 is the best binaural sound.
        Alpha { alpha: f64 = 0.03, control: alpha } => Spec::new(Filters, "alpha", "Alpha", SHARE);
        /// How alpha mixes its two aims.
        Blend { blend: Blend = Blend::Optimal } => Spec::new(Filters, "blend", "Blend", Choice(Blend::NAMES));
        /// Below this the filters match phase and level. Above it they match level alone, which keeps the treble.
        Cutoff { cutoff_hz: f64 = 1500.0 } =>
            Spec::new(Filters, "cutoff", "Cutoff", Number(Scale::new(200.0..=20_000.0, Hertz, 0).skewed(1.0 / 3.0)));
        /// The Ambisonics order.
        Order { order: Option<usize> = None } =>
            Spec::new(Signals, "order", "Order", Kind::Order)
                .unset_is("the input's, or the highest that the microphones support");
        /// The microphones' assumed signal-to-noise ratio, which sets the Tikhonov regularisation. Higher is more
        /// exact, and lets more hiss and wind through.
        Snr { snr_db: f64 = 20.0 } => Spec::new(Filters, "snr", "SNR", Number(Scale::new(0.0..=80.0, Decibels, 1)));
        /// The limit on the white-noise gain: the most that any output may amplify the microphones' own noise.
        GainCap { gain_cap_db: f64 = 20.0 } =>
            Spec::new(Filters, "gain-cap", "Gain cap", Number(Scale::new(0.0..=60.0, Decibels, 1)))
                .called("the gain cap");
        /// Halves the latency of the fixed filters, to 96 frames at 48 kHz. The bass is a little less accurate.
        LowLatency { low_latency: bool = false } => Spec::new(Filters, "low-latency", "Low latency", Kind::Switch);
        /// How much iMagLS cares for the level difference between the ears, against each ear's own level.
        IldWeight { ild_weight: f64 = 1.0 } =>
            Spec::new(Filters, "ild-weight", "ILD weight", Number(Scale::new(0.0..=10.0, Ratio, 2).skewed(0.5)))
                .called("the ILD weight");
        /// The distance from the centre of the head to each ear.
        HeadRadius { head_radius_m: f64 = HEAD_RADIUS_M } =>
            Spec::new(Head, "head-radius", "Head radius", Number(Scale::new(0.05..=0.15, Metres, 4)))
                .called("the head radius");
        /// Keeps the HRTF's own level, which is otherwise brought to 0 dB at low frequencies.
        RawHrtfLevel { raw_hrtf_level: bool = false } =>
            Spec::new(Head, "raw-hrtf-level", "Raw HRTF level", Kind::Switch);
        /// Turns the listener's head. Positive is nose left.
        Yaw { yaw_deg: f64 = 0.0 } => Spec::new(Head, "yaw", "Yaw", Number(Scale::angle(180.0)));
        /// Tilts the listener's head. Positive is nose up.
        Pitch { pitch_deg: f64 = 0.0 } => Spec::new(Head, "pitch", "Pitch", Number(Scale::angle(90.0)));
        /// Leans the listener's head. Positive is right ear down.
        Roll { roll_deg: f64 = 0.0 } => Spec::new(Head, "roll", "Roll", Number(Scale::angle(180.0)));
        /// A stage that follows the sound, to go beyond what fixed filters can do.
        Enhance { enhance: Enhance = Enhance::Off } =>
            Spec::new(Enhancement, "enhance", "Enhance", Choice(Enhance::NAMES));
        /// How much of the enhancement is heard. 0 is exactly the linear output.
        Amount { amount: f64 = 1.0, control: amount } => Spec::new(Enhancement, "amount", "Amount", SHARE);
        /// The output's level.
        Gain { gain_db: f64 = 0.0, control: gain_db } =>
            Spec::new(Signals, "gain", "Gain", Number(Scale::new(-60.0..=40.0, Decibels, 1)));
        /// The input channel of each microphone or Ambisonics channel, counted from 1.
        Channels { channels: Vec<usize> = Vec::new() } =>
            Spec::new(Signals, "channels", "Channel", Kind::Channels).unset_is("the array's own, or all in order");
        /// A gain for each microphone. Those past the end of the list get 0 dB.
        Trim { trim_db: Vec<f64> = Vec::new() } =>
            Spec::new(Signals, "trim", "Trim", Kind::Numbers(Scale::new(-24.0..=24.0, Decibels, 1)));
        /// Microphones to leave out, counted from 1. The filters are designed for those that remain.
        Mute { mute: Vec<usize> = Vec::new() } => Spec::new(Signals, "mute", "Mute", Kind::Channels);
        /// Separates the wearer's own voice, and plays it in the middle of the head at this level: 0 is natural, and
        /// -60 removes it.
        Voice { voice_db: Option<f64> = None, control: voice_db } =>
            Spec::new(Wearer, "voice", "Own voice", Number(Scale::new(-60.0..=12.0, Decibels, 1))).unset_is("off");
        /// Finds wind, knocks and rubbing on each microphone, and rebuilds what they cover from the others. 1 takes
        /// out all that it can.
        Wind { wind: Option<f64> = None, control: wind } =>
            Spec::new(Wearer, "wind", "Wind", Number(Scale::new(0.0..=1.0, Ratio, 2).starting_at(1.0))).unset_is("off");
        /// The cutoff of a high-pass filter on the input, against DC and rumble. 0 is none.
        Highpass { highpass_hz: Option<f64> = None, control: highpass_hz } =>
            Spec::new(Wearer, "highpass", "High-pass", Number(Scale::new(0.0..=500.0, Hertz, 0).skewed(0.5).starting_at(80.0)))
                .unset_is("the array's own: 10 for Aria, and else none");
        /// Keeps the sound from one direction, and lowers the rest. The direction is in the array's axes, or in the
        /// room's if the wearer's poses are given.
        Focus { focus: Focus = Focus::Off } => Spec::new(Mix, "focus", "Focus", Choice(Focus::NAMES));
        /// The focus's direction. Positive is to the left.
        FocusAzimuth { focus_azimuth_deg: f64 = 0.0, control: focus_azimuth_deg } =>
            Spec::new(Mix, "focus-azimuth", "Focus azimuth", Number(Scale::angle(180.0))).called("the focus's azimuth");
        /// The focus's height. Positive is up.
        FocusElevation { focus_elevation_deg: f64 = 0.0, control: focus_elevation_deg } =>
            Spec::new(Mix, "focus-elevation", "Focus elevation", Number(Scale::new(-90.0..=90.0, Degrees, 1)))
                .called("the focus's elevation");
        /// How far the sound outside the focus is lowered. 0 changes nothing.
        FocusDepth { focus_db: f64 = 12.0, control: focus_db } =>
            Spec::new(Mix, "focus-db", "Focus depth", Number(Scale::new(0.0..=40.0, Decibels, 1)))
                .called("the focus's depth");
        /// The angle from one side of the focus to the other. Sources fade out over 15° beyond each side.
        FocusWidth { focus_width_deg: f64 = 40.0, control: focus_width_deg } =>
            Spec::new(Mix, "focus-width", "Focus width", Number(Scale::new(10.0..=360.0, Degrees, 0).skewed(0.5)))
                .called("the focus's width");
        /// The level of the diffuse sound against the sources: less is drier and clearer, and more is roomier.
        Ambience { ambience_db: Option<f64> = None, control: ambience_db } =>
            Spec::new(Mix, "ambience", "Ambience", Number(Scale::new(-24.0..=12.0, Decibels, 1))).unset_is("off");
    }
}

impl Setting {
    /// The three that make [`Controls::head`].
    pub const ANGLES: [Self; 3] = [Self::Yaw, Self::Pitch, Self::Roll];

    /// Those that each turn on a stage which follows the sound, beside [`Self::Enhance`].
    pub const STAGES: [Self; 4] = [Self::Voice, Self::Wind, Self::Focus, Self::Ambience];

    /// Those that a profile decides, in the order in which it tries them.
    pub const PROFILED: [Self; 6] =
        [Self::Enhance, Self::Voice, Self::Wind, Self::Highpass, Self::Focus, Self::Ambience];

    /// The one whose flag this is, without the dashes.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|setting| setting.name() == name)
    }

    /// The one that has this flag or this key, with dashes or underscores.
    pub fn spelled(word: &str) -> Option<Self> {
        let by_key = || Self::ALL.iter().copied().find(|setting| setting.key() == word.replace('-', "_"));
        Self::named(&word.replace('_', "-")).or_else(by_key)
    }

    /// Its flag, without the dashes.
    pub const fn name(self) -> &'static str {
        self.spec().name
    }

    /// Whether `settings` hold its default.
    pub fn is_default(self, settings: &Settings) -> bool {
        self.get(settings) == self.get(&Settings::default())
    }

    /// Gives it its default.
    pub fn reset(self, settings: &mut Settings) {
        self.set(settings, self.get(&Settings::default()));
    }

    /// Whether a renderer follows its number while it plays.
    pub fn is_control(self) -> bool {
        Self::ANGLES.contains(&self)
            || Settings::default().controls().numbers().any(|number| number.0 == self)
    }

    /// The setting without which it means nothing, such as the file that it says how to read.
    pub const fn qualifies(self) -> Option<Self> {
        match self {
            Self::ArrayAngles => Some(Self::Array),
            Self::HrtfAngles => Some(Self::Hrtf),
            Self::HeadOffset | Self::HeadAxes | Self::HeadBody => Some(Self::Head),
            Self::WearerOffset | Self::WearerAxes | Self::WearerBody => Some(Self::Wearer),
            Self::TruePeak => Some(Self::Loudness),
            _ => None,
        }
    }

    /// Refuses a number of `value` that is out of range.
    pub fn check(self, value: &Value) -> Result<(), Refusal> {
        let (numbers, scale) = match (value, self.spec().scale()) {
            (Value::Number(number), Some(scale)) => (std::slice::from_ref(number), scale),
            (Value::Numbers(numbers), Some(scale)) => (&numbers[..], scale),
            _ => return Ok(()),
        };
        let Some(&found) = numbers.iter().find(|number| !scale.range().contains(number)) else {
            return Ok(());
        };
        let unit = scale.unit.name().map_or_else(String::new, |unit| format!(" ({unit})"));
        let subject = format!("{}{unit}", self.spec().subject);
        Err(Refusal::OutOfRange { setting: self.name(), subject, found, expected: scale.range() })
    }

    /// Refuses the first number of `settings` that is out of range.
    pub fn check_all(settings: &Settings) -> Result<(), Refusal> {
        Self::VALUES.iter().try_for_each(|setting| setting.check(&setting.get(settings)))
    }

    /// The refusal of its value, `found`, for not going with the other settings.
    pub(crate) fn conflict(
        self,
        found: impl ToString,
        expected: &str,
        explanation: impl Into<String>,
    ) -> Refusal {
        let (found, expected, explanation) = (found.to_string(), expected.into(), explanation.into());
        Refusal::Conflict { setting: self.name(), found, expected, explanation }
    }
}

impl Controls {
    /// With the head moved on by the `listener`'s own motion, and the `wearer`'s motion undone, so that the room
    /// stands still. Both are orientations in the room, as trackers and pose files give them.
    #[must_use]
    pub fn with_motion(self, listener: Orientation, wearer: Orientation) -> Self {
        Self { head: wearer.inverse() * self.head * listener, ..self }.with_focus_turned(wearer.inverse())
    }

    /// With the focus's azimuth and elevation rotated by `turn`.
    #[must_use]
    pub fn with_focus_turned(mut self, turn: Orientation) -> Self {
        if turn != Orientation::default() {
            let aim = turn.rotate(&direction(self.focus_azimuth_deg, self.focus_elevation_deg));
            (self.focus_azimuth_deg, self.focus_elevation_deg) = azimuth_elevation_deg(&aim);
        }
        self
    }

    /// Where a `focus` points, as a unit vector in the recording's axes.
    pub fn focus_axis(&self, focus: Focus) -> Option<[f64; 3]> {
        match focus {
            Focus::Off => None,
            Focus::Direction => Some(direction(self.focus_azimuth_deg, self.focus_elevation_deg).into()),
            Focus::Head => Some(self.head.rotate(&[1.0, 0.0, 0.0])),
        }
    }

    /// With each number held to its range. Whatever is not finite is taken from `last`.
    pub(crate) fn made_safe(mut self, mut last: Self) -> Self {
        if !self.head.quaternion().iter().all(|part| part.is_finite()) {
            self.head = last.head;
        }
        for ((setting, new), (_, old)) in self.numbers().zip(last.numbers()) {
            let scale = setting.spec().scale().filter(|_| new.is_finite());
            *new = scale.map_or(*old, |scale| scale.clamp(*new));
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_declaration_agrees_with_its_field() {
        let defaults = Settings::default();
        Setting::check_all(&defaults).unwrap();
        for &setting in Setting::VALUES {
            let spec = setting.spec();
            let other = match spec.kind {
                Number(scale) => Value::Number(scale.limits[0] + 0.01),
                Kind::Numbers(scale) => Value::Numbers(scale.limits.to_vec()),
                Kind::Order => Value::Count(2),
                Kind::Switch => Value::Switch(true),
                Choice(names) => Value::Choice(names[1]),
                Kind::Channels => Value::Channels(vec![2]),
                _ => panic!("{setting:?} belongs among the files"),
            };
            let mut settings = defaults.clone();
            setting.set(&mut settings, other.clone());
            assert!(setting.get(&settings) == other && settings != defaults, "{setting:?}");
            assert!(setting.get(&defaults) != Value::Unset || spec.unset.is_some(), "{setting:?}");
            assert_eq!(settings.controls() != defaults.controls(), setting.is_control(), "{setting:?}");
        }
        for &setting in Setting::ALL {
            assert_eq!(Setting::named(setting.name()), Some(setting));
            assert!(setting.key().starts_with(&setting.name().replace('-', "_")), "{setting:?}");
        }
    }

    #[test]
    fn a_wearer_who_turns_left_is_undone_as_a_listener_who_turns_right() {
        let yaw = |yaw_deg| Orientation::from_degrees(yaw_deg, 0.0, 0.0);
        let controls = Settings { yaw_deg: 10.0, ..Settings::default() }.controls();
        assert!(controls.with_motion(yaw(5.0), yaw(40.0)).head.angle_to_deg(yaw(-25.0)) < 1e-9);
        // The listener nods about their own axes, after the turn.
        let nodding = controls.with_motion(Orientation::from_degrees(0.0, 20.0, 0.0), yaw(0.0));
        assert!(nodding.head.angle_to_deg(Orientation::from_degrees(10.0, 20.0, 0.0)) < 1e-9);
    }
}
