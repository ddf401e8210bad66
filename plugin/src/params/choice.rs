//! The settings' choices as host parameters, spelt as the command spells them.
//!
//! Projects store the spelling and not the position, so the lists may grow.

use std::sync::LazyLock;

use earframe_dsp::settings::{Blend, Enhance, Fit, Input, Method, Output, Solver};
use earframe_io::array::{Preset, presets};
use earframe_io::tracker::Dialect;
use nice_plug::prelude::{Enum, EnumParam};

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

/// The arrays that are built in, read once.
pub static PRESETS: LazyLock<Vec<Preset>> = LazyLock::new(|| presets().collect());

/// Where the array comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ArraySource {
    /// The file that the project carries.
    File,
    Preset(&'static str),
}

impl ArraySource {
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
choices!(ArraySource: [(ArraySource::File, "file")].into_iter().chain(
    PRESETS.iter().map(|preset| (ArraySource::Preset(preset.name), preset.name))
));
