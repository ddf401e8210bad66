//! A host parameter for each setting that one can hold, made from the setting's declaration.

use std::sync::Arc;

use earframe_dsp::settings::{Kind, Scale, Setting, Settings, Value};
use nice_plug::prelude::*;

use super::choice::{self, AnyChoice};
use super::edit::{count_or_auto, parse_number, set};

/// The highest Ambisonics order that a bus can hold.
pub const MAX_ORDER: usize = 7;

/// A setting, as the host holds it.
pub enum SettingParam {
    Number(FloatParam),
    /// A number that may be left out. The switch shapes the design, and a renderer follows the number.
    Optional {
        switch: BoolParam,
        number: FloatParam,
    },
    /// Zero leaves it to the design.
    Order(IntParam),
    Switch(BoolParam),
    Choice(Box<dyn AnyChoice>),
}

impl SettingParam {
    /// `None` for files and lists, which the project holds.
    pub(super) fn new(setting: Setting) -> Option<Self> {
        let (label, default) = (setting.spec().label, setting.get(&Settings::default()));
        Some(match (setting.spec().kind, default) {
            (Kind::Number(scale), Value::Number(default)) => Self::Number(number(label, default, scale)),
            (Kind::Number(scale), _) => Self::Optional {
                switch: BoolParam::new(format!("{label} on"), false),
                number: number(label, scale.start, scale),
            },
            (Kind::Order, _) => Self::Order(count_or_auto(label, MAX_ORDER as i32)),
            (Kind::Switch, Value::Switch(default)) => Self::Switch(BoolParam::new(label, default)),
            (Kind::Choice(_), default) => Self::Choice(choice::of_setting(setting, default)?),
            _ => return None,
        })
    }

    pub(super) fn as_ptr(&self) -> ParamPtr {
        match self {
            Self::Number(param) | Self::Optional { number: param, .. } => param.as_ptr(),
            Self::Order(param) => param.as_ptr(),
            Self::Switch(param) => param.as_ptr(),
            Self::Choice(param) => param.pointer(),
        }
    }

    /// The switch of a number that may be left out.
    pub fn switch(&self) -> Option<&BoolParam> {
        if let Self::Optional { switch, .. } = self { Some(switch) } else { None }
    }

    /// The switch of a format that may be N3D.
    pub(super) fn n3d_switch(&self) -> Option<&BoolParam> {
        if let Self::Choice(param) = self { param.n3d_switch() } else { None }
    }

    /// Whatever its switch says. Safe on the audio thread.
    pub fn get(&self) -> Value {
        match self {
            Self::Number(param) | Self::Optional { number: param, .. } => Value::Number(as_typed(param)),
            Self::Order(param) if param.value() == 0 => Value::Unset,
            Self::Order(param) => Value::Count(param.value() as usize),
            Self::Switch(param) => Value::Switch(param.value()),
            Self::Choice(param) => param.get(),
        }
    }

    /// Asks the host for `value`, which is of this setting's kind. A switch is left as it is.
    pub fn set(&self, host: &ParamSetter, value: Value) {
        match (self, value) {
            (Self::Number(param) | Self::Optional { number: param, .. }, Value::Number(number)) => {
                set(host, param, number as f32)
            }
            (Self::Optional { .. }, Value::Unset) => {}
            (Self::Order(param), Value::Count(order)) => set(host, param, order as i32),
            (Self::Order(param), Value::Unset) => set(host, param, 0),
            (Self::Switch(param), Value::Switch(is_on)) => set(host, param, is_on),
            (Self::Choice(param), value) => param.set(host, value),
            (_, value) => debug_assert!(false, "{value:?} is of another kind"),
        }
    }
}

fn number(label: &str, default: f64, scale: Scale) -> FloatParam {
    let ([min, max], unit) = (scale.ends.map(|end| end as f32), scale.unit.symbol());
    let range = match scale.skew {
        1.0 => FloatRange::Linear { min, max },
        factor => FloatRange::Skewed { min, max, factor },
    };
    let param = FloatParam::new(label, default as f32, range)
        .with_unit(unit)
        .with_value_to_string(formatters::v2s_f32_rounded(scale.decimals))
        .with_string_to_value(Arc::new(move |text| parse_number(text, unit).map(|value| value as f32)));
    if scale.decimals == 0 { param.with_step_size(1.0) } else { param }
}

/// Four decimals undo the host's round trip through a normalised `f32`.
fn as_typed(param: &FloatParam) -> f64 {
    let value = Some(param.value()).filter(|value| value.is_finite()).unwrap_or(param.default_plain_value());
    (f64::from(value) * 1e4).round() / 1e4
}
