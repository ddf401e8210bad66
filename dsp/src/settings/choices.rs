//! The settings that are one of a few words.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::value::{Field, Value};
use crate::{Error, Refusal, Result};

/// An enum with one name for each variant, shared by flags, files and messages. The first is the default.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $text:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* #[serde(rename = $text)] $variant,)+
        }

        impl $name {
            /// Every choice, the default first.
            pub const ALL: &[Self] = &[$(Self::$variant),+];
            pub(super) const NAMES: &[&str] = &[$($text),+];

            /// Its spelling in flags and files.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)+
                }
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self::ALL[0]
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                let found = Self::ALL.iter().find(|choice| choice.name().eq_ignore_ascii_case(text.trim()));
                found.copied().ok_or_else(|| Refusal::UnknownChoice { found: text.into(), expected: Self::NAMES }.into())
            }
        }

        impl Field for $name {
            fn to_value(&self) -> Value {
                Value::Choice(self.name())
            }

            fn from_value(value: Value) -> Option<Self> {
                Self::ALL.iter().copied().find(|choice| choice.to_value() == value)
            }
        }
    };
}

choice! {
    /// What the input channels hold.
    Input {
        /// The microphones of an array.
        Mics = "mics",
        /// Ambisonics in ACN order and SN3D.
        Ambix = "ambix",
        /// Furse-Malham B-format, up to third order.
        Fuma = "fuma",
        /// The left ear's AmbiX channels, then the right ear's.
        Bilateral = "bilateral",
        /// Ambisonics in ACN order and N3D.
        N3d = "n3d",
    }
}

choice! {
    /// What the output channels hold.
    Output {
        /// The left and the right ear.
        Binaural = "binaural",
        /// Ambisonics in ACN order and SN3D.
        Ambix = "ambix",
        /// The left ear's AmbiX channels, then the right ear's.
        Bilateral = "bilateral",
        /// Ambisonics in ACN order and N3D.
        N3d = "n3d",
    }
}

choice! {
    /// The way from the microphones to the output.
    Method {
        /// Binaural signal matching: straight to the ears, solved for the head's orientation.
        Bsm = "bsm",
        /// Ambisonics, bent by `alpha` towards what the binaural decoder needs.
        Joint = "joint",
        /// Ambisonics signal matching: the most faithful Ambisonics.
        Asm = "asm",
        /// Ambisonics about each ear.
        Bilateral = "bilateral",
    }
}

choice! {
    /// What the filters are asked to match.
    Fit {
        /// Level and phase below the cutoff, level alone above it.
        MagLs = "magls",
        /// Level and phase everywhere: the textbook solution, with no equalisation.
        Ls = "ls",
        /// As `MagLs`, and the level difference between the ears as well.
        IMagLs = "imagls",
    }
}

choice! {
    /// How the joint encoder mixes its two aims.
    Blend {
        /// The true minimiser of the joint loss.
        Optimal = "optimal",
        /// The published straight line between the two encoders.
        Linear = "linear",
    }
}

choice! {
    /// How a binaural fit is found.
    Solver {
        /// Closed forms, and a quasi-Newton search for iMagLS.
        Direct = "direct",
        /// The two-layer network of Berebi et al., fitted by Adam.
        Network = "network",
    }
}

choice! {
    /// A signal-dependent stage added to the linear filters.
    Enhance {
        /// The linear filters alone.
        Off = "off",
        /// Finds the sources, and corrects the filters' error in their directions.
        Adaptive = "adaptive",
        /// A trained residual on the first-order encoder.
        Neural = "neural",
    }
}

choice! {
    /// Where the sound is kept, while the rest is lowered.
    Focus {
        /// All directions alike.
        Off = "off",
        /// At the focus's azimuth and elevation.
        Direction = "direction",
        /// Where the listener looks.
        Head = "head",
    }
}

choice! {
    /// Several settings at once.
    Profile {
        /// The recording as it was, through fixed filters.
        Faithful = "faithful",
        /// The best sound for a worn device: adaptive, with the own voice in the middle, and wind and rumble control.
        Everyday = "everyday",
        /// The same, with a focus where the listener looks, and less ambience.
        Conversation = "conversation",
    }
}
