//! The settings' choices as host parameters, spelt as the command spells them.
//!
//! Projects store the spelling and not the position, so the lists may grow.

use std::sync::LazyLock;

use earframe_dsp::settings::{Blend, Enhance, Field, Fit, Input, Method, Output, Setting, Solver, Value};
use earframe_io::array::{Preset, presets};
use earframe_io::tracker::Dialect;
use nice_plug::prelude::{Enum, EnumParam, Param, ParamPtr, ParamSetter};

use super::edit::set;

/// A value from a fixed list of names.
pub trait Choice: Copy + PartialEq + 'static {
    /// The values, and the name of each.
    fn table() -> &'static (Vec<Self>, Vec<&'static str>);

    fn spelling(self) -> &'static str {
        Self::table().1[Chosen(self).to_index()]
    }
}

/// Lets the framework handle a [`Choice`].
#[derive(Clone, Copy, PartialEq)]
pub struct Chosen<T>(pub T);

pub type ChoiceParam<T> = EnumParam<Chosen<T>>;

impl<T: Choice> Enum for Chosen<T> {
    fn variants() -> &'static [&'static str] {
        &T::table().1
    }

    fn ids() -> Option<&'static [&'static str]> {
        Some(Self::variants())
    }

    fn to_index(self) -> usize {
        T::table().0.iter().position(|&value| value == self.0).unwrap_or(0)
    }

    fn from_index(index: usize) -> Self {
        let values = &T::table().0;
        Self(*values.get(index).unwrap_or(&values[0]))
    }
}

/// The parameter of a setting that is a choice, whichever its type.
pub trait AnyChoice: Send + Sync {
    fn pointer(&self) -> ParamPtr;
    fn get(&self) -> Value;
    fn set(&self, host: &ParamSetter, value: Value);
}

impl<T: Choice + Field + Send + Sync> AnyChoice for ChoiceParam<T> {
    fn pointer(&self) -> ParamPtr {
        self.as_ptr()
    }

    fn get(&self) -> Value {
        self.value().0.to_value()
    }

    fn set(&self, host: &ParamSetter, value: Value) {
        T::from_value(value).into_iter().for_each(|choice| set(host, self, Chosen(choice)));
    }
}

/// The framework takes a choice's names from a type, so each such setting is given its type here.
pub(super) fn of_setting(setting: Setting, default: Value) -> Option<Box<dyn AnyChoice>> {
    fn typed<T: Choice + Field + Send + Sync>(label: &str, default: Value) -> Option<Box<dyn AnyChoice>> {
        Some(Box::new(EnumParam::new(label, Chosen(T::from_value(default)?))))
    }
    let make = match setting {
        Setting::From => typed::<Input>,
        Setting::To => typed::<Output>,
        Setting::Method => typed::<Option<Method>>,
        Setting::Fit => typed::<Fit>,
        Setting::Solver => typed::<Solver>,
        Setting::Blend => typed::<Blend>,
        Setting::Enhance => typed::<Enhance>,
        _ => return None,
    };
    make(setting.spec().label, default)
}

/// The arrays that are built in, read once.
pub static PRESETS: LazyLock<Vec<Preset>> = LazyLock::new(|| presets().collect());

/// Where the array comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ArrayChoice {
    /// The file that the project carries.
    File,
    Preset(&'static str),
}

impl ArrayChoice {
    pub const DEFAULT: Self = Self::Preset("glasses5");
}

macro_rules! choices {
    ($type:ty: $entries:expr) => {
        impl Choice for $type {
            fn table() -> &'static (Vec<Self>, Vec<&'static str>) {
                static TABLE: LazyLock<(Vec<$type>, Vec<&str>)> = LazyLock::new(|| $entries.unzip());
                &TABLE
            }
        }
    };
    ($($type:ty),+) => {
        $(choices!($type: <$type>::ALL.iter().map(|&value| (value, value.name())));)+
    };
}

choices!(Input, Output, Fit, Solver, Blend, Enhance, Dialect);
choices!(Option<Method>: [(None, "auto")].into_iter().chain(
    Method::ALL.iter().map(|&method| (Some(method), method.name()))
));
choices!(ArrayChoice: [(ArrayChoice::File, "file")].into_iter().chain(
    PRESETS.iter().map(|preset| (ArrayChoice::Preset(preset.name), preset.name))
));
