//! The host's parameters: one for each setting that a parameter can hold, and the plugin's own. Their IDs, order and
//! ranges are in saved projects, and never change.
//!
//! All are marked automatable, even those that need a new design and so follow with a delay: Ardour leaves
//! any other VST3 parameter out of its model altogether.

mod choice;
mod edit;
mod setting;

use earframe_dsp::math::Orientation;
use earframe_dsp::settings::{Controls, Setting, Settings, Value};
use earframe_io::tracker::{Dialect, Endpoint};
use nice_plug::prelude::*;

pub use self::choice::{ArrayChoice, Choice, ChoiceParam, Chosen, PRESETS};
use self::edit::count_or_auto;
pub use self::edit::{parse_number, set, wrap_azimuth_deg};
pub use self::setting::{MAX_ORDER, SettingParam};

/// Some hosts know a parameter by its place. Those that are not listed here follow, so a new one changes no place.
const RELEASED_ORDER: &str = "array to method alpha cutoff yaw pitch roll gain bypass protection from input_order \
    array_aware order fit solver ild_weight blend snr gain_cap head_radius raw_hrtf_level enhance amount tracking \
    tracker port network invert flip_yaw flip_pitch flip_roll recentre record \
    voice wind highpass voice_on wind_on highpass_on from_n3d to_n3d \
    focus focus_azimuth focus_elevation focus_db focus_width ambience ambience_on low_latency";

/// The values of the parameters that shape a design.
#[derive(Clone, PartialEq)]
pub struct Choices {
    /// With the controls at their defaults, or at 0 where they are only switched on, and no wiring.
    pub settings: Settings,
    pub array: ArrayChoice,
    pub array_aware: bool,
    pub input_order: usize,
}

pub struct Parameters {
    /// Those whose change needs a new design, and those that a renderer follows.
    design: Vec<(Setting, SettingParam)>,
    controls: Vec<(Setting, SettingParam)>,

    pub array: ChoiceParam<ArrayChoice>,
    /// A file's channel count gives the order of its Ambisonics. A bus cannot.
    pub input_order: IntParam,
    /// AmbiX input came from the array, so its decoder can make up for the array's faults.
    pub array_aware: BoolParam,
    pub bypass: BoolParam,
    pub protection: BoolParam,

    pub tracking: BoolParam,
    pub tracker: ChoiceParam<Dialect>,
    /// Zero takes the tracker's usual port.
    pub port: IntParam,
    pub network: BoolParam,
    pub invert: BoolParam,
    pub flip_yaw: BoolParam,
    pub flip_pitch: BoolParam,
    pub flip_roll: BoolParam,
    /// Acts as it turns on, so that a foot switch can be mapped to it.
    pub recentre: BoolParam,
    pub record: BoolParam,
}

impl Default for Parameters {
    fn default() -> Self {
        let settings =
            Setting::VALUES.iter().filter_map(|&setting| Some((setting, SettingParam::new(setting)?)));
        let (controls, design) = settings.partition(|(setting, _)| setting.is_control());
        let switch = |name| BoolParam::new(name, false);
        Self {
            design,
            controls,

            array: EnumParam::new("Array", Chosen(ArrayChoice::DEFAULT)),
            input_order: IntParam::new("Input order", 1, IntRange::Linear { min: 1, max: MAX_ORDER as i32 }),
            array_aware: switch("Array-aware decoder"),
            bypass: switch("Bypass").make_bypass(),
            protection: BoolParam::new("Protection", true),

            tracking: switch("Tracking"),
            tracker: EnumParam::new("Tracker", Chosen(Dialect::Sparta)),
            port: count_or_auto("Port", u16::MAX.into()),
            network: switch("Network"),
            invert: switch("Invert"),
            flip_yaw: switch("Flip yaw"),
            flip_pitch: switch("Flip pitch"),
            flip_roll: switch("Flip roll"),
            recentre: switch("Recentre"),
            record: switch("Record head"),
        }
    }
}

#[expect(unsafe_code, reason = "a derived implementation cannot list parameters that are made from a table")]
// SAFETY: every pointer is into `self`, or into a vector or a box that `self` owns and never changes.
unsafe impl Params for Parameters {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        macro_rules! by_field_name {
            ($($field:ident)+) => { [$((stringify!($field).to_owned(), self.$field.as_ptr())),+] };
        }
        let own = by_field_name!(
            array input_order array_aware bypass protection
            tracking tracker port network invert flip_yaw flip_pitch flip_roll recentre record
        );
        let settings = Setting::VALUES
            .iter()
            .filter_map(|&setting| Some((setting.name().replace('-', "_"), self.setting(setting)?.as_ptr())));
        let switches =
            self.switches().map(|(setting, switch)| (format!("{}_on", setting.name()), switch.as_ptr()));
        let n3d_switches = (self.design.iter()).filter_map(|(setting, param)| {
            Some((format!("{}_n3d", setting.name()), param.n3d_switch()?.as_ptr()))
        });
        let mut all: Vec<_> = own
            .into_iter()
            .chain(settings)
            .chain(switches)
            .chain(n3d_switches)
            .map(|(id, pointer)| (id, pointer, String::new()))
            .collect();
        all.sort_by_key(|(id, ..)| {
            RELEASED_ORDER.split(' ').position(|known| known == id).unwrap_or(usize::MAX)
        });
        all
    }
}

impl Parameters {
    /// A setting's parameter. Files and lists have none.
    pub fn setting(&self, setting: Setting) -> Option<&SettingParam> {
        self.design.iter().chain(&self.controls).find(|entry| entry.0 == setting).map(|entry| &entry.1)
    }

    /// The parameter of a setting that is a number.
    pub fn number(&self, setting: Setting) -> &FloatParam {
        let Some(SettingParam::Number(param) | SettingParam::Optional { number: param, .. }) =
            self.setting(setting)
        else {
            panic!("{setting:?} is no number")
        };
        param
    }

    /// The on/off switches of the optional controls.
    fn switches(&self) -> impl Iterator<Item = (Setting, &BoolParam)> {
        self.controls.iter().filter_map(|(setting, param)| Some((*setting, param.switch()?)))
    }

    /// Safe on the audio thread.
    pub fn choices(&self) -> Choices {
        let mut settings = Settings::default();
        self.design.iter().for_each(|(setting, param)| setting.set(&mut settings, param.get()));
        for (setting, _) in self.switches().filter(|(_, switch)| switch.value()) {
            setting.set(&mut settings, Value::Number(0.0));
        }
        let (array, array_aware) = (self.array.value().0, self.array_aware.value());
        Choices { settings, array, array_aware, input_order: self.input_order.value() as usize }
    }

    /// Writes the controls into `settings`. An optional control that is unset there stays unset.
    pub fn add_controls(&self, settings: &mut Settings) {
        for (setting, param) in &self.controls {
            if setting.get(settings) != Value::Unset {
                setting.set(settings, param.get());
            }
        }
    }

    /// The controls, before any tracker or pose file. A stage that is switched off keeps its number, as it has yet to
    /// fade out. Safe on the audio thread.
    pub fn controls(&self) -> Controls {
        let mut settings = Settings::default();
        self.controls.iter().for_each(|(setting, param)| setting.set(&mut settings, param.get()));
        settings.controls()
    }

    /// The inverse of [`Self::choices`].
    pub fn set_choices(&self, choices: &Choices, host: &ParamSetter) {
        set(host, &self.array, Chosen(choices.array));
        set(host, &self.array_aware, choices.array_aware);
        set(host, &self.input_order, choices.input_order as i32);
        self.design.iter().for_each(|(setting, param)| param.set(host, setting.get(&choices.settings)));
        self.switches()
            .for_each(|(setting, switch)| set(host, switch, setting.get(&choices.settings) != Value::Unset));
    }

    /// The inverse of [`Self::add_controls`]. Angles are brought into their parameters' ranges.
    pub fn set_controls(&self, settings: &Settings, host: &ParamSetter) {
        let mut settings = settings.clone();
        let angles = [settings.yaw_deg, settings.pitch_deg, settings.roll_deg];
        let fits =
            |(angle, setting): (&f64, Setting)| angle.abs() <= self.number(setting).preview_plain(1.0).into();
        if !angles.iter().zip(Setting::ANGLES).all(fits) {
            [settings.yaw_deg, settings.pitch_deg, settings.roll_deg] =
                Orientation::from_degrees(angles[0], angles[1], angles[2]).degrees();
        }
        if settings.focus_azimuth_deg.abs() > 180.0 {
            settings.focus_azimuth_deg = wrap_azimuth_deg(settings.focus_azimuth_deg);
        }
        self.controls.iter().for_each(|(setting, param)| param.set(host, setting.get(&settings)));
    }

    /// The tracker to follow, if tracking is on. Safe on the audio thread.
    pub fn dialect(&self) -> Option<Dialect> {
        self.tracking.value().then(|| self.tracker.value().0)
    }

    /// Where to listen for it, if it uses a socket.
    pub fn endpoint(&self) -> Option<Endpoint> {
        let usual = self.dialect()?.usual_port()?;
        let port = u16::try_from(self.port.value()).ok().filter(|&port| port > 0).unwrap_or(usual);
        Some(Endpoint { port, network: self.network.value() })
    }
}

#[cfg(test)]
mod tests {
    use earframe_dsp::settings::Kind;

    use super::*;

    #[test]
    fn the_defaults_are_the_command_s() {
        let params = Parameters::default();
        let mut settings = params.choices().settings;
        params.add_controls(&mut settings);
        assert_eq!(settings, Settings::default());
        assert_eq!(params.endpoint(), None);
    }

    #[test]
    fn every_setting_but_the_lists_has_a_parameter_and_the_released_ones_keep_their_places() {
        let params = Parameters::default();
        for &setting in Setting::VALUES {
            let is_list = matches!(setting.spec().kind, Kind::Channels | Kind::Numbers(_));
            assert_eq!(params.setting(setting).is_none(), is_list, "{setting:?}");
        }
        let ids: Vec<_> = params.param_map().into_iter().map(|(id, ..)| id).collect();
        assert!(ids.join(" ").starts_with(RELEASED_ORDER), "{ids:?}");
    }
}
