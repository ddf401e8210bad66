//! Any setting's value, for code that treats all settings alike.

use std::path::PathBuf;

/// A value of one [`Kind`](super::Kind) of setting. Only lists, text and paths allocate.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// Of a setting that may be left out.
    Unset,
    /// In the unit of its [`Scale`](super::Scale).
    Number(f64),
    /// A whole number.
    Count(usize),
    /// On or off.
    Switch(bool),
    /// A choice, as flags and files spell it.
    Choice(&'static str),
    /// Counted from 1.
    Channels(Vec<usize>),
    /// One for each microphone.
    Numbers(Vec<f64>),
    /// A name, or axes as flags and files spell them.
    Text(String),
    /// A file, or the name of a preset.
    Path(PathBuf),
}

/// A type that a setting is held in.
pub trait Field: Sized {
    /// What it holds.
    fn to_value(&self) -> Value;

    /// `None` for a value of another kind.
    fn from_value(value: Value) -> Option<Self>;

    /// Takes `value`, which the caller has made for this kind of setting.
    fn assign(&mut self, value: Value) {
        let new = Self::from_value(value);
        debug_assert!(new.is_some(), "the value is not of this setting's kind");
        if let Some(new) = new {
            *self = new;
        }
    }
}

macro_rules! fields {
    ($($type:ty = $variant:ident),+) => {$(
        impl Field for $type {
            fn to_value(&self) -> Value {
                Value::$variant(self.to_owned())
            }

            fn from_value(value: Value) -> Option<Self> {
                if let Value::$variant(inner) = value { Some(inner) } else { None }
            }
        }
    )+};
}

fields!(f64 = Number, usize = Count, bool = Switch, String = Text, PathBuf = Path);
fields!(Vec<usize> = Channels, Vec<f64> = Numbers);

impl<T: Field> Field for Option<T> {
    fn to_value(&self) -> Value {
        self.as_ref().map_or(Value::Unset, T::to_value)
    }

    fn from_value(value: Value) -> Option<Self> {
        if value == Value::Unset { Some(None) } else { T::from_value(value).map(Some) }
    }
}
