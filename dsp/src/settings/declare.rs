//! The macro that turns the table of settings into types.

/// Makes `Settings`, `Controls` and `Setting` from a table whose entries read
///
/// ```text
/// /// The help, for the library's documentation, the flag and the tooltip.
/// Variant { field: Type = default } => Spec;
/// ```
///
/// The field's name is also the key in settings files. A number that a renderer follows while it plays adds
/// `, control: field` after its default; if it is an `Option`, only the number moves, and not whether there is one.
/// The files, which `earframe-io` holds, have only a key between the braces.
macro_rules! declare_settings {
    (
        files {$(
            $(#[doc = $file_help:literal])+
            $file:ident { $file_key:ident } => $file_spec:expr;
        )+}
        values {$(
            $(#[doc = $help:literal])+
            $variant:ident { $field:ident: $type:ty = $default:expr $(, control: $control:ident)? } => $spec:expr;
        )+}
    ) => {
        /// Everything that describes a rendering, but for the array, the HRTF and the model themselves.
        ///
        /// `None` and an empty list leave the choice to Earframe.
        #[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct Settings {
            $($(#[doc = $help])+ pub $field: $type,)+
        }

        impl Default for Settings {
            fn default() -> Self {
                Self { $($field: $default,)+ }
            }
        }

        /// The settings that a renderer follows while it plays, with no new design.
        #[derive(Debug, Clone, Copy, PartialEq)]
        #[non_exhaustive]
        pub struct Controls {
            /// The listener's head, relative to the recording's axes.
            pub head: $crate::math::Orientation,
            $($(#[doc = concat!("See [`Settings::", stringify!($field), "`].")] pub $control: f64,)?)+
        }

        impl Settings {
            /// The part that may change while sound plays.
            pub fn controls(&self) -> Controls {
                Controls {
                    head: $crate::math::Orientation::from_degrees(self.yaw_deg, self.pitch_deg, self.roll_deg),
                    $($($control: Option::<f64>::from(self.$field).unwrap_or_default(),)?)+
                }
            }
        }

        impl Controls {
            /// Each number, with its setting.
            fn numbers(&mut self) -> impl Iterator<Item = (Setting, &mut f64)> {
                [$($((Setting::$variant, &mut self.$control),)?)+].into_iter()
            }
        }

        /// One setting, for code that treats them all alike.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Setting {
            $($(#[doc = $file_help])+ $file,)+
            $($(#[doc = $help])+ $variant,)+
        }

        impl Setting {
            /// Every setting.
            pub const ALL: &[Self] = &[$(Self::$file,)+ $(Self::$variant,)+];
            /// Those that only a settings file holds: the files, how to read or write them, and the profile.
            pub const FILES: &[Self] = &[$(Self::$file),+];
            /// Those that [`Settings`] holds.
            pub const VALUES: &[Self] = &[$(Self::$variant),+];

            /// Its names and its range.
            pub const fn spec(self) -> &'static Spec {
                match self {
                    $(Self::$file => &const { $file_spec },)+
                    $(Self::$variant => &const { $spec },)+
                }
            }

            /// Its key in settings files.
            pub const fn key(self) -> &'static str {
                match self {
                    $(Self::$file => stringify!($file_key),)+
                    $(Self::$variant => stringify!($field),)+
                }
            }

            /// What it does, in a sentence or two.
            pub const fn help(self) -> &'static str {
                match self {
                    $(Self::$file => concat!($($file_help),+).trim_ascii(),)+
                    $(Self::$variant => concat!($($help),+).trim_ascii(),)+
                }
            }

            /// Its value, if it is one of [`Self::VALUES`].
            pub fn get(self, settings: &Settings) -> Value {
                match self {
                    $(Self::$variant => settings.$field.to_value(),)+
                    _ => Value::Unset,
                }
            }

            /// Changes it, if it is one of [`Self::VALUES`].
            pub fn set(self, settings: &mut Settings, value: Value) {
                match self {
                    $(Self::$variant => settings.$field.assign(value),)+
                    _ => debug_assert!(false, "{self:?} is held by the settings file"),
                }
            }
        }
    };
}

pub(super) use declare_settings;
