//! The families and sizes of networks.

use serde::{Deserialize, Serialize};

use super::bands::Bands;

/// A family of networks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Architecture {
    /// One GRU shared by 48 bands, fed with spatial statistics. It learns the fastest.
    BandNet,
    /// The attention-GRU network of Deppisch et al., with real encoding weights.
    AmbiNet,
    /// A causal UNet over the spectrum, after Heikkinen et al., with complex encoding weights.
    UNet,
}

/// Everything that fixes a network but its weights.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shape {
    /// Its family.
    pub architecture: Architecture,
    /// The size of its GRUs, or the channels of a UNet's first level.
    pub width: usize,
    /// The microphones that it hears.
    pub microphones: usize,
    /// Whether its output is added to the linear encoder's, or stands alone.
    pub residual: bool,
}

impl Shape {
    /// Whether the front end whitens its input, and finds plane waves for it.
    pub(super) fn is_guided(self) -> bool {
        self.architecture == Architecture::BandNet
    }

    /// The bands that share a weight of the mix.
    pub fn bands(self) -> Bands {
        if self.is_guided() { Bands::COARSE } else { Bands::FINE }
    }
}
