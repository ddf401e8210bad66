//! The one description of a rendering. Flags, plugin parameters and settings files are spellings of it.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::math::Orientation;
use crate::{Error, Result};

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
                let refusal = || format!("\"{text}\" is not one of: {}", [$($text),+].join(", "));
                found.copied().ok_or_else(|| Error::Settings(refusal()))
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

/// Everything that describes a rendering, but for the array, the HRTF and the model themselves.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// What the input holds.
    pub from: Input,
    /// What to make of it.
    pub to: Output,
    /// `None` takes the best for the `from` and `to` pair.
    pub method: Option<Method>,
    /// What the filters match.
    pub fit: Fit,
    /// How the fit is found.
    pub solver: Solver,
    /// The joint encoder's aim: 1 is faithful Ambisonics, 0 is the best binaural sound.
    pub alpha: f64,
    /// How `alpha` mixes the two.
    pub blend: Blend,
    /// Where phase stops being matched.
    pub cutoff_hz: f64,
    /// The Ambisonics order. `None` takes the input's, or the highest that the array supports.
    pub order: Option<usize>,
    /// The microphones' assumed signal-to-noise ratio. The regulariser is 10^(−snr/10).
    pub snr_db: f64,
    /// The most that any output may amplify the microphones' noise.
    pub gain_cap_db: f64,
    /// How much iMagLS cares for the level difference between the ears, against each ear's own level.
    pub ild_weight: f64,
    /// The distance from the centre of the head to each ear.
    pub head_radius_m: f64,
    /// Keeps the HRTF's own level, where it is otherwise brought to 0 dB at low frequencies.
    pub raw_hrtf_level: bool,
    /// The listener's head: positive is nose left.
    pub yaw_deg: f64,
    /// Positive is nose up.
    pub pitch_deg: f64,
    /// Positive is right ear down.
    pub roll_deg: f64,
    /// The signal-dependent stage.
    pub enhance: Enhance,
    /// How much of that stage is heard: 0 is exactly the linear output.
    pub amount: f64,
    /// The output's level.
    pub gain_db: f64,
    /// The input channel of each microphone or Ambisonics channel, counted from 1. Empty takes the
    /// array's own map, or the channels in order.
    pub channels: Vec<usize>,
    /// A gain for each microphone. Those past the end get 0 dB.
    pub trim_db: Vec<f64>,
    /// Microphones to leave out, counted from 1. The filters are designed for those that remain.
    pub mute: Vec<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            from: Input::default(),
            to: Output::default(),
            method: None,
            fit: Fit::default(),
            solver: Solver::default(),
            alpha: 0.03,
            blend: Blend::default(),
            cutoff_hz: 1500.0,
            order: None,
            snr_db: 20.0,
            gain_cap_db: 20.0,
            ild_weight: 1.0,
            head_radius_m: 0.0875,
            raw_hrtf_level: false,
            yaw_deg: 0.0,
            pitch_deg: 0.0,
            roll_deg: 0.0,
            enhance: Enhance::default(),
            amount: 1.0,
            gain_db: 0.0,
            channels: Vec::new(),
            trim_db: Vec::new(),
            mute: Vec::new(),
        }
    }
}

/// The range of each numeric setting.
pub mod range {
    #![expect(missing_docs, reason = "each is named after its field")]

    use super::RangeInclusive;

    pub const ALPHA: RangeInclusive<f64> = 0.0..=1.0;
    pub const CUTOFF_HZ: RangeInclusive<f64> = 200.0..=20_000.0;
    pub const SNR_DB: RangeInclusive<f64> = 0.0..=80.0;
    pub const GAIN_CAP_DB: RangeInclusive<f64> = 0.0..=60.0;
    pub const ILD_WEIGHT: RangeInclusive<f64> = 0.0..=10.0;
    pub const HEAD_RADIUS_M: RangeInclusive<f64> = 0.05..=0.15;
    pub const ANGLE_DEG: RangeInclusive<f64> = -3600.0..=3600.0;
    pub const AMOUNT: RangeInclusive<f64> = 0.0..=1.0;
    pub const GAIN_DB: RangeInclusive<f64> = -60.0..=40.0;
    pub const TRIM_DB: RangeInclusive<f64> = -24.0..=24.0;
    pub const RATE_HZ: RangeInclusive<f64> = 16_000.0..=192_000.0;
}

impl Settings {
    /// The part that may change while sound plays.
    pub fn controls(&self) -> Controls {
        Controls {
            head: Orientation::from_degrees(self.yaw_deg, self.pitch_deg, self.roll_deg),
            alpha: self.alpha,
            amount: self.amount,
            gain_db: self.gain_db,
        }
    }

    /// Refuses the first number that is out of its range.
    #[doc(hidden)]
    pub fn check_ranges(&self) -> Result<()> {
        let numbers = [
            ("alpha", self.alpha, range::ALPHA),
            ("cutoff (hertz)", self.cutoff_hz, range::CUTOFF_HZ),
            ("snr (decibels)", self.snr_db, range::SNR_DB),
            ("the gain cap (decibels)", self.gain_cap_db, range::GAIN_CAP_DB),
            ("the ILD weight", self.ild_weight, range::ILD_WEIGHT),
            ("the head radius (metres)", self.head_radius_m, range::HEAD_RADIUS_M),
            ("yaw (degrees)", self.yaw_deg, range::ANGLE_DEG),
            ("pitch (degrees)", self.pitch_deg, range::ANGLE_DEG),
            ("roll (degrees)", self.roll_deg, range::ANGLE_DEG),
            ("amount", self.amount, range::AMOUNT),
            ("gain (decibels)", self.gain_db, range::GAIN_DB),
        ];
        let trims = self.trim_db.iter().map(|&trim_db| ("trim (decibels)", trim_db, range::TRIM_DB));
        match numbers.into_iter().chain(trims).find(|(_, value, range)| !range.contains(value)) {
            Some((name, value, range)) => Err(Error::Settings(format!(
                "{name} is {value}; give a value from {} to {}",
                range.start(),
                range.end()
            ))),
            None => Ok(()),
        }
    }
}

/// The settings that a renderer follows while it plays, with no new design.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Controls {
    /// The listener's head, relative to the recording's axes.
    pub head: Orientation,
    /// See [`Settings::alpha`].
    pub alpha: f64,
    /// See [`Settings::amount`].
    pub amount: f64,
    /// See [`Settings::gain_db`].
    pub gain_db: f64,
}
