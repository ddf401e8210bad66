//! The settings' choices as host parameters, spelt as the command spells them.
//!
//! Projects store the spelling, but VST3 automation stores the position, so the lists do not grow.

use std::sync::LazyLock;

use earframe_dsp::settings::{
    Blend, Enhance, Field, Fit, Focus, Input, Method, Output, Profile, Setting, Solver, Value,
};
use earframe_io::array::{Preset, presets};
use earframe_io::tracker::Dialect;
use nice_plug::prelude::{BoolParam, Enum, EnumParam, Param, ParamPtr, ParamSetter};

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

    /// The parameter that turns its AmbiX into N3D, if it has one.
    fn n3d_switch(&self) -> Option<&BoolParam> {
        None
    }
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

/// One of the formats that were released, which are all but N3D.
#[derive(Clone, Copy, PartialEq)]
struct Released<T>(T);

/// The input's or the output's format. N3D is AmbiX with a switch on.
struct Format<T>
where
    Released<T>: Choice,
{
    released: ChoiceParam<Released<T>>,
    is_n3d: BoolParam,
}

const AMBIX: Value = Value::Choice(Input::Ambix.name());
const N3D: Value = Value::Choice(Input::N3d.name());

impl<T: Field + Send + Sync> AnyChoice for Format<T>
where
    Released<T>: Choice,
{
    fn pointer(&self) -> ParamPtr {
        self.released.as_ptr()
    }

    fn get(&self) -> Value {
        let value = self.released.value().0.0.to_value();
        if value == AMBIX && self.is_n3d.value() { N3D } else { value }
    }

    fn set(&self, host: &ParamSetter, value: Value) {
        set(host, &self.is_n3d, value == N3D);
        if let Some(format) = T::from_value(if value == N3D { AMBIX } else { value }) {
            set(host, &self.released, Chosen(Released(format)));
        }
    }

    fn n3d_switch(&self) -> Option<&BoolParam> {
        Some(&self.is_n3d)
    }
}

/// The framework takes a choice's names from a type, so each such setting is given its type here.
pub(super) fn of_setting(setting: Setting, default: Value) -> Option<Box<dyn AnyChoice>> {
    fn typed<T: Choice + Field + Send + Sync>(label: &str, default: Value) -> Option<Box<dyn AnyChoice>> {
        Some(Box::new(EnumParam::new(label, Chosen(T::from_value(default)?))))
    }
    fn format<T: Field + Send + Sync + 'static>(label: &str, default: Value) -> Option<Box<dyn AnyChoice>>
    where
        Released<T>: Choice,
    {
        let released = EnumParam::new(label, Chosen(Released(T::from_value(default)?)));
        Some(Box::new(Format { released, is_n3d: BoolParam::new(format!("{label} in N3D"), false) }))
    }
    let make = match setting {
        Setting::From => format::<Input>,
        Setting::To => format::<Output>,
        Setting::Method => typed::<Option<Method>>,
        Setting::Fit => typed::<Fit>,
        Setting::Solver => typed::<Solver>,
        Setting::Blend => typed::<Blend>,
        Setting::Enhance => typed::<Enhance>,
        Setting::Focus => typed::<Focus>,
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

choices!(Input, Output, Fit, Solver, Blend, Enhance, Focus, Profile, Dialect);
choices!(Released<Input>: Input::ALL[..4].iter().map(|&from| (Released(from), from.name())));
choices!(Released<Output>: Output::ALL[..3].iter().map(|&to| (Released(to), to.name())));
choices!(Option<Method>: [(None, "auto")].into_iter().chain(
    Method::ALL.iter().map(|&method| (Some(method), method.name()))
));
choices!(ArrayChoice: [(ArrayChoice::File, "file")].into_iter().chain(
    PRESETS.iter().map(|preset| (ArrayChoice::Preset(preset.name), preset.name))
));
