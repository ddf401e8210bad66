//! The host's parameters: one spelling of [`Settings`]. Their IDs and ranges are in saved projects, and
//! never change.
//!
//! All are marked automatable, even those that need a new design and so follow with a delay: Ardour leaves
//! any other VST3 parameter out of its model altogether.

mod choice;

use std::ops::RangeInclusive;
use std::sync::Arc;

use earframe_dsp::math::Orientation;
use earframe_dsp::settings::{Blend, Controls, Enhance, Fit, Input, Method, Output, Settings, Solver, range};
use earframe_io::tracker::{Dialect, Endpoint};
use nice_plug::prelude::*;

pub use self::choice::{ArraySource, Choice, ChoiceParam, Chosen, PRESETS};

/// The highest Ambisonics order that a bus can hold.
pub const MAX_ORDER: usize = 7;

/// The values of the parameters that shape a design.
#[derive(Clone, PartialEq)]
pub struct Choices {
    /// With the controls at their defaults, and no wiring.
    pub settings: Settings,
    pub array: ArraySource,
    pub array_aware: bool,
    pub input_order: usize,
}

#[derive(Params)]
pub struct Parameters {
    #[id = "array"]
    pub array: ChoiceParam<ArraySource>,
    #[id = "to"]
    pub to: ChoiceParam<Output>,
    #[id = "method"]
    pub method: ChoiceParam<Option<Method>>,
    #[id = "alpha"]
    pub alpha: FloatParam,
    #[id = "cutoff"]
    pub cutoff: FloatParam,
    #[id = "yaw"]
    pub yaw: FloatParam,
    #[id = "pitch"]
    pub pitch: FloatParam,
    #[id = "roll"]
    pub roll: FloatParam,
    #[id = "gain"]
    pub gain: FloatParam,
    #[id = "bypass"]
    pub bypass: BoolParam,
    #[id = "protection"]
    pub protection: BoolParam,

    #[id = "from"]
    pub from: ChoiceParam<Input>,
    /// A file's channel count gives the order of its Ambisonics. A fixed bus cannot.
    #[id = "input_order"]
    pub input_order: IntParam,
    /// AmbiX input came from the array, so its decoder can make up for the array's faults.
    #[id = "array_aware"]
    pub array_aware: BoolParam,
    /// Zero leaves it to the design.
    #[id = "order"]
    pub order: IntParam,
    #[id = "fit"]
    pub fit: ChoiceParam<Fit>,
    #[id = "solver"]
    pub solver: ChoiceParam<Solver>,
    #[id = "ild_weight"]
    pub ild_weight: FloatParam,
    #[id = "blend"]
    pub blend: ChoiceParam<Blend>,
    #[id = "snr"]
    pub snr: FloatParam,
    #[id = "gain_cap"]
    pub gain_cap: FloatParam,
    #[id = "head_radius"]
    pub head_radius: FloatParam,
    #[id = "raw_hrtf_level"]
    pub raw_hrtf_level: BoolParam,
    #[id = "enhance"]
    pub enhance: ChoiceParam<Enhance>,
    #[id = "amount"]
    pub amount: FloatParam,

    #[id = "tracking"]
    pub tracking: BoolParam,
    #[id = "tracker"]
    pub tracker: ChoiceParam<Dialect>,
    /// Zero takes the tracker's usual port.
    #[id = "port"]
    pub port: IntParam,
    #[id = "network"]
    pub network: BoolParam,
    #[id = "invert"]
    pub invert: BoolParam,
    #[id = "flip_yaw"]
    pub flip_yaw: BoolParam,
    #[id = "flip_pitch"]
    pub flip_pitch: BoolParam,
    #[id = "flip_roll"]
    pub flip_roll: BoolParam,
    /// Acts as it turns on, so that a foot switch can be mapped to it.
    #[id = "recentre"]
    pub recentre: BoolParam,
    #[id = "record"]
    pub record: BoolParam,
}

impl Default for Parameters {
    fn default() -> Self {
        let usual = Settings::default();
        let angle = |name, limit: f64| number(name, 0.0, linear(-limit..=limit), "°", 1);
        let switch = |name| BoolParam::new(name, false);
        Self {
            array: choice("Array", ArraySource::DEFAULT),
            to: choice("Output", usual.to),
            method: choice("Method", usual.method),
            alpha: number("Alpha", usual.alpha, linear(range::ALPHA), "", 2),
            cutoff: number("Cutoff", usual.cutoff_hz, skewed(range::CUTOFF_HZ, 1.0 / 3.0), " Hz", 0)
                .with_step_size(1.0),
            yaw: angle("Yaw", 180.0),
            pitch: angle("Pitch", 90.0),
            roll: angle("Roll", 180.0),
            gain: number("Gain", usual.gain_db, linear(range::GAIN_DB), " dB", 1),
            bypass: BoolParam::new("Bypass", false).make_bypass(),
            protection: BoolParam::new("Protection", true),

            from: choice("Input", usual.from),
            input_order: IntParam::new("Input order", 1, IntRange::Linear { min: 1, max: MAX_ORDER as i32 }),
            array_aware: switch("Array-aware decoder"),
            order: count_or_auto("Order", MAX_ORDER as i32),
            fit: choice("Fit", usual.fit),
            solver: choice("Solver", usual.solver),
            ild_weight: number("ILD weight", usual.ild_weight, skewed(range::ILD_WEIGHT, 0.5), "", 2),
            blend: choice("Blend", usual.blend),
            snr: number("SNR", usual.snr_db, linear(range::SNR_DB), " dB", 1),
            gain_cap: number("Gain cap", usual.gain_cap_db, linear(range::GAIN_CAP_DB), " dB", 1),
            head_radius: number("Head radius", usual.head_radius_m, linear(range::HEAD_RADIUS_M), " m", 4),
            raw_hrtf_level: switch("Raw HRTF level"),
            enhance: choice("Enhance", usual.enhance),
            amount: number("Amount", usual.amount, linear(range::AMOUNT), "", 2),

            tracking: switch("Tracking"),
            tracker: choice("Tracker", Dialect::Sparta),
            port: count_or_auto("Port", u16::MAX.into()),
            network: switch("Network"),
            invert: switch("Invert"),
            flip_yaw: switch("Flip yaw"),
            flip_pitch: switch("Flip pitch"),
            flip_roll: switch("Flip roll"),
            recentre: BoolParam::new("Recentre", false),
            record: switch("Record head"),
        }
    }
}

impl Parameters {
    /// Safe on the audio thread.
    pub fn choices(&self) -> Choices {
        let mut settings = Settings::default();
        settings.from = self.from.value().0;
        settings.to = self.to.value().0;
        settings.method = self.method.value().0;
        settings.order = Some(self.order.value() as usize).filter(|&order| order > 0);
        settings.fit = self.fit.value().0;
        settings.solver = self.solver.value().0;
        settings.blend = self.blend.value().0;
        settings.enhance = self.enhance.value().0;
        settings.raw_hrtf_level = self.raw_hrtf_level.value();
        settings.cutoff_hz = exact(&self.cutoff);
        settings.snr_db = exact(&self.snr);
        settings.gain_cap_db = exact(&self.gain_cap);
        settings.ild_weight = exact(&self.ild_weight);
        settings.head_radius_m = exact(&self.head_radius);
        let (array, array_aware) = (self.array.value().0, self.array_aware.value());
        Choices { settings, array, array_aware, input_order: self.input_order.value() as usize }
    }

    /// Writes the controls into `settings`.
    pub fn add_controls(&self, settings: &mut Settings) {
        settings.yaw_deg = exact(&self.yaw);
        settings.pitch_deg = exact(&self.pitch);
        settings.roll_deg = exact(&self.roll);
        settings.alpha = exact(&self.alpha);
        settings.amount = exact(&self.amount);
        settings.gain_db = exact(&self.gain);
    }

    /// The controls, before any tracker or pose file. Safe on the audio thread.
    pub fn controls(&self) -> Controls {
        let mut settings = Settings::default();
        self.add_controls(&mut settings);
        settings.controls()
    }

    /// The inverse of [`Self::choices`].
    pub fn set_choices(&self, choices: &Choices, host: &ParamSetter) {
        let settings = &choices.settings;
        set(host, &self.array, Chosen(choices.array));
        set(host, &self.array_aware, choices.array_aware);
        set(host, &self.input_order, choices.input_order as i32);
        set(host, &self.from, Chosen(settings.from));
        set(host, &self.to, Chosen(settings.to));
        set(host, &self.method, Chosen(settings.method));
        set(host, &self.order, settings.order.unwrap_or(0) as i32);
        set(host, &self.fit, Chosen(settings.fit));
        set(host, &self.solver, Chosen(settings.solver));
        set(host, &self.blend, Chosen(settings.blend));
        set(host, &self.enhance, Chosen(settings.enhance));
        set(host, &self.raw_hrtf_level, settings.raw_hrtf_level);
        set(host, &self.cutoff, settings.cutoff_hz as f32);
        set(host, &self.snr, settings.snr_db as f32);
        set(host, &self.gain_cap, settings.gain_cap_db as f32);
        set(host, &self.ild_weight, settings.ild_weight as f32);
        set(host, &self.head_radius, settings.head_radius_m as f32);
    }

    /// The inverse of [`Self::add_controls`]. Angles are brought into their parameters' ranges.
    pub fn set_controls(&self, settings: &Settings, host: &ParamSetter) {
        let mut angles = [settings.yaw_deg, settings.pitch_deg, settings.roll_deg];
        if angles.iter().zip([180.0, 90.0, 180.0]).any(|(angle, limit)| angle.abs() > limit) {
            angles = Orientation::from_degrees(angles[0], angles[1], angles[2]).degrees();
        }
        for (param, angle) in [&self.yaw, &self.pitch, &self.roll].into_iter().zip(angles) {
            set(host, param, angle as f32);
        }
        set(host, &self.alpha, settings.alpha as f32);
        set(host, &self.amount, settings.amount as f32);
        set(host, &self.gain, settings.gain_db as f32);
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

/// Changes a parameter in one gesture, unless it has that value already.
pub fn set<P: Param<Plain: PartialEq>>(host: &ParamSetter, param: &P, value: P::Plain) {
    if param.unmodulated_plain_value() != value {
        host.begin_set_parameter(param);
        host.set_parameter(param, value);
        host.end_set_parameter(param);
    }
}

/// The value as it was typed: four decimals undo the host's round trip through a normalised `f32`.
fn exact(param: &FloatParam) -> f64 {
    let value = Some(param.value()).filter(|value| value.is_finite()).unwrap_or(param.default_plain_value());
    (f64::from(value) * 1e4).round() / 1e4
}

fn choice<T: Choice>(name: &str, default: T) -> ChoiceParam<T> {
    EnumParam::new(name, Chosen(default))
}

fn linear(range: RangeInclusive<f64>) -> FloatRange {
    FloatRange::Linear { min: *range.start() as f32, max: *range.end() as f32 }
}

fn skewed(range: RangeInclusive<f64>, factor: f32) -> FloatRange {
    FloatRange::Skewed { min: *range.start() as f32, max: *range.end() as f32, factor }
}

fn number(name: &str, default: f64, range: FloatRange, unit: &'static str, decimals: usize) -> FloatParam {
    FloatParam::new(name, default as f32, range)
        .with_unit(unit)
        .with_value_to_string(formatters::v2s_f32_rounded(decimals))
        .with_string_to_value(Arc::new(move |text| parse_number(text, unit).map(|value| value as f32)))
}

/// Reads "-3", "−3,5 dB", "1.5k" and "1.5 kHz".
pub fn parse_number(text: &str, unit: &str) -> Option<f64> {
    let text = text.to_lowercase().replace('−', "-").replace(',', ".");
    let digits = text.trim().trim_end_matches(&unit.trim().to_lowercase()).trim_end();
    let (digits, scale) = digits.strip_suffix('k').map_or((digits, 1.0), |digits| (digits, 1e3));
    digits.trim_end().parse().ok().map(|value: f64| value * scale).filter(|value| value.is_finite())
}

fn count_or_auto(name: &str, max: i32) -> IntParam {
    IntParam::new(name, 0, IntRange::Linear { min: 0, max })
        .with_value_to_string(Arc::new(|count| if count == 0 { "auto".into() } else { count.to_string() }))
        .with_string_to_value(Arc::new(move |text| {
            let count = if text.eq_ignore_ascii_case("auto") { Some(0) } else { text.parse().ok() };
            count.filter(|count| (0..=max).contains(count))
        }))
}

#[cfg(test)]
mod tests {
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
    fn numbers_are_read_as_people_type_them() {
        for (text, unit, value) in [
            ("−3,5 dB", " dB", Some(-3.5)),
            ("1.5k", " Hz", Some(1500.0)),
            (" 2 kHz", " Hz", Some(2000.0)),
            ("+90°", "°", Some(90.0)),
            ("0.25", "", Some(0.25)),
            ("nan", "", None),
            ("left", "°", None),
        ] {
            assert_eq!(parse_number(text, unit), value, "{text}");
        }
    }
}
